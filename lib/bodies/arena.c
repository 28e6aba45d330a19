/* SPDX-License-Identifier: BSD-3-Clause */

/* A bump allocator over blocks that double in size. */
#include "lib/bodies/arena.h"

#include <glib.h>
#include <stdint.h>
#include <string.h>

#define FIRST_BLOCK 2048
#define LARGEST_BLOCK (1 << 20)

struct arena_block {
	struct arena_block *next;
	size_t size;
	size_t used;
	uint8_t data[];
};

static struct arena_block *add_block(struct arena *arena, size_t needed)
{
	size_t size = arena->blocks ? MIN(arena->blocks->size * 2, LARGEST_BLOCK) : FIRST_BLOCK;

	size = MAX(size, needed);
	struct arena_block *block = g_malloc0(sizeof(*block) + size);

	block->size = size;
	block->next = arena->blocks;
	arena->blocks = block;
	return block;
}

void *arena_alloc(struct arena *arena, size_t size)
{
	struct arena_block *block = arena->blocks;

	size = (size + sizeof(uint64_t) - 1) & ~(sizeof(uint64_t) - 1);
	if (!block || block->size - block->used < size)
		block = add_block(arena, size);
	block->used += size;
	return block->data + block->used - size;
}

void *arena_copy(struct arena *arena, const void *data, size_t size)
{
	void *copy = arena_alloc(arena, size + 1);

	return size ? memcpy(copy, data, size) : copy;
}

char *arena_strdup(struct arena *arena, const char *text)
{
	return text ? arena_copy(arena, text, strlen(text)) : NULL;
}

void arena_free(struct arena *arena)
{
	while (arena->blocks) {
		struct arena_block *block = arena->blocks;

		arena->blocks = block->next;
		explicit_bzero(block->data, block->used);
		g_free(block);
	}
}
