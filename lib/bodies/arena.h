/* SPDX-License-Identifier: BSD-3-Clause */

/* Many small allocations that are freed together. Like GLib, it aborts when memory runs out. */
#pragma once

#include <stddef.h>

/* A zeroed arena is empty and ready. */
struct arena {
	struct arena_block *blocks;
};

/* Returns zeroed memory, aligned for pointers and 64-bit numbers. */
void *arena_alloc(struct arena *arena, size_t size);

#define arena_new(arena, type, count) ((type *)arena_alloc(arena, sizeof(type) * (count)))

/* Copies `size` bytes, and adds a NUL after them. */
void *arena_copy(struct arena *arena, const void *data, size_t size);

/* Copies a string. NULL gives NULL. */
char *arena_strdup(struct arena *arena, const char *text);

/* Wipes and frees everything, since it may hold keys. The arena can be used again. */
void arena_free(struct arena *arena);
