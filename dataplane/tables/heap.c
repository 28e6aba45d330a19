/* SPDX-License-Identifier: BSD-3-Clause */

/* Allocation, on jemalloc. */

#include "dataplane/tables/heap.h"

#include <rte_common.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/log.h"

#define ARRAY_START 16

/* Weak, because a sanitizer brings its own heap. */
int mallctl(const char *name, void *value, size_t *size, void *new_value, size_t new_size)
	__attribute__((weak));

/*
 * Workers read the tables at random, so small pages would cost a TLB miss at every step. Free
 * memory is kept for reuse: giving it back would split the huge pages, and interrupt the workers'
 * CPUs.
 */
const char *malloc_conf = "thp:always,narenas:1,dirty_decay_ms:-1";

void *heap_require(void *memory)
{
	if (memory == NULL) {
		log_error("out of memory: lower limits.participants and limits.calls");
		abort();
	}
	return memory;
}

void *heap_new(size_t size)
{
	return heap_require(calloc(1, size));
}

void *heap_new_aligned(size_t size)
{
	size = RTE_CACHE_LINE_ROUNDUP(size);
	return memset(heap_require(aligned_alloc(RTE_CACHE_LINE_SIZE, size)), 0, size);
}

void *heap_resize(void *memory, size_t size)
{
	return heap_require(realloc(memory, size));
}

void *heap_copy(const void *original, size_t length, size_t size)
{
	return memcpy(heap_require(malloc(size)), original, length);
}

void *heap_grow(void *array, size_t count, size_t *capacity, size_t item_size)
{
	if (count < *capacity)
		return array;
	*capacity = count > 0 ? 2 * count : ARRAY_START;
	return heap_resize(array, *capacity * item_size);
}

uint64_t heap_in_use(void)
{
	uint64_t refresh = 1;
	size_t allocated = 0;
	size_t size = sizeof(allocated);

	if (mallctl == NULL)
		return 0;
	mallctl("epoch", NULL, NULL, &refresh, sizeof(refresh));
	mallctl("stats.allocated", &allocated, &size, NULL, 0);
	return allocated;
}
