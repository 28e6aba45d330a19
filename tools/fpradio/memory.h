/* SPDX-License-Identifier: BSD-3-Clause */
/* Allocation for a tool that can do nothing useful without memory, and so exits. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static inline void *must(void *allocated)
{
	if (!allocated) {
		fputs("fpradio: out of memory\n", stderr);
		abort();
	}
	return allocated;
}

/* Returns zeroed memory. */
static inline void *allocate(size_t size)
{
	return must(calloc(1, size ? size : 1));
}

/* NULL gives NULL. */
static inline char *duplicate(const char *text)
{
	return text ? must(strdup(text)) : NULL;
}

/* Frees `*owned` and puts a copy of `text` in its place. */
static inline void replace(char **owned, const char *text)
{
	char *copy = duplicate(text);

	free(*owned);
	*owned = copy;
}
