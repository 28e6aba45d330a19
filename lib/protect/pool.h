/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The memory of one libsrtp2 session.
 *
 * libsrtp2 allocates for every new SSRC, through two functions that it exports and calls by name.
 * pool.c supplies both, so that a session reuses its own blocks, lies close together in memory and
 * is wiped whole. A libsrtp2 that binds those names to itself still works, from the heap.
 */
#pragma once

#include <stddef.h>

/* A zeroed pool is empty. */
struct pool {
	struct pool_block *spare;
	struct pool_chunk *chunks;
	char *unused;
	size_t unused_size;
};

/* Where this thread's allocations come from; NULL for the heap. */
extern _Thread_local struct pool *pool_current;

/* Zeroed memory, or NULL. */
void *pool_alloc(size_t size);

/* Wipes a block and gives it back to where it came from. NULL is allowed. */
void pool_free(void *memory);

/* Wipes and frees all that the pool ever handed out. */
void pool_clear(struct pool *pool);
