/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The table writer's heap.
 *
 * Commands are admitted against configured limits, so running out of memory means that those are
 * wrong for the machine. These functions then end the process, and never return NULL.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Zeroed. */
void *heap_new(size_t size);

/* Zeroed, and aligned to a cache line. */
void *heap_new_aligned(size_t size);

/* Like realloc(). */
void *heap_resize(void *memory, size_t size);

/* A new object of `size` bytes that starts with a copy of the `length` at `original`. */
void *heap_copy(const void *original, size_t length, size_t size);

/* Makes room for one more in an array of `count` items, and returns the array. */
void *heap_grow(void *array, size_t count, size_t *capacity, size_t item_size);

/* Returns the result of another library's constructor, unless that is NULL. */
void *heap_require(void *memory);

/* Bytes in use, or 0 under a sanitizer. */
uint64_t heap_in_use(void);
