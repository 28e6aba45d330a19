/* SPDX-License-Identifier: BSD-3-Clause */

/* Many small allocations that are freed together. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A zeroed arena is empty and ready. */
struct arena {
	struct arena_block *blocks;
	bool exhausted; /* an allocation has failed, so that callers may check once, at the end */
};

/* Returns zeroed memory, aligned for pointers and 64-bit numbers, or NULL. */
void *arena_alloc(struct arena *arena, size_t size);

/* Copies `length` bytes and adds a NUL. Returns NULL if there is no memory. */
char *arena_text(struct arena *arena, const char *text, size_t length);

/* Copies a string. NULL gives NULL. */
char *arena_strdup(struct arena *arena, const char *text);

/* Wipes and frees everything, since it may hold keys. The arena can be used again. */
void arena_free(struct arena *arena);
