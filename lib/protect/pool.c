/* SPDX-License-Identifier: BSD-3-Clause */
/* The memory of one libsrtp2 session. */
#include "lib/protect/pool.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#define CHUNK_SIZE 1520
#define ALIGNMENT 16

struct pool_block {
	union {
		struct pool *pool; /* while in use */
		struct pool_block *next; /* while spare */
	};
	size_t size;
	alignas(ALIGNMENT) char data[];
};

struct pool_chunk {
	struct pool_chunk *next;
	size_t size;
	alignas(ALIGNMENT) char data[];
};

_Thread_local struct pool *pool_current;

static struct pool_block *take_spare(struct pool *pool, size_t size)
{
	for (struct pool_block **link = &pool->spare; *link; link = &(*link)->next) {
		struct pool_block *block = *link;

		if (block->size == size) {
			*link = block->next;
			return block;
		}
	}
	return NULL;
}

static void *add_chunk(struct pool *pool, size_t size)
{
	struct pool_chunk *chunk = calloc(1, sizeof(*chunk) + size);

	if (!chunk)
		return NULL;
	chunk->size = size;
	chunk->next = pool->chunks;
	pool->chunks = chunk;
	return chunk->data;
}

static void *carve(struct pool *pool, size_t size)
{
	/* Key schedules get chunks of their own, which leaves the small blocks side by side. */
	if (size > CHUNK_SIZE)
		return add_chunk(pool, size);
	if (size > pool->unused_size) {
		char *fresh = add_chunk(pool, CHUNK_SIZE);

		if (!fresh)
			return NULL;
		pool->unused = fresh;
		pool->unused_size = CHUNK_SIZE;
	}
	pool->unused += size;
	pool->unused_size -= size;
	return pool->unused - size;
}

void *pool_alloc(size_t size)
{
	struct pool *pool = pool_current;
	struct pool_block *block;

	size = (size + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1);
	block = pool ? take_spare(pool, size) : calloc(1, sizeof(*block) + size);
	if (!block && pool)
		block = carve(pool, sizeof(*block) + size);
	if (!block)
		return NULL;
	block->pool = pool;
	block->size = size;
	return block->data;
}

void pool_free(void *memory)
{
	if (!memory)
		return;

	struct pool_block *block = (struct pool_block *)memory - 1;
	struct pool *pool = block->pool;

	explicit_bzero(memory, block->size);
	if (!pool) {
		free(block);
		return;
	}
	block->next = pool->spare;
	pool->spare = block;
}

void pool_clear(struct pool *pool)
{
	while (pool->chunks) {
		struct pool_chunk *chunk = pool->chunks;

		pool->chunks = chunk->next;
		explicit_bzero(chunk->data, chunk->size);
		free(chunk);
	}
	*pool = (struct pool){0};
}

#define REPLACES(function) __attribute__((alias(#function), used, visibility("default")))

void *srtp_crypto_alloc(size_t size) REPLACES(pool_alloc);
void srtp_crypto_free(void *memory) REPLACES(pool_free);
