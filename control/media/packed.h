/* SPDX-License-Identifier: BSD-3-Clause */
/* A message without its trailing zeros, which are most of a participant. */
#pragma once

#include <floorplane/floorplane.h>

struct packed {
	size_t length;
	uint8_t bytes[];
};

struct packed *packed_new(const struct fp_header *message);

/* Wipes it, since it may be a key. NULL is allowed. */
void packed_free(struct packed *packed);

/* The header, and whatever of the rest is not zero. */
static inline const struct fp_header *packed_header(const struct packed *packed)
{
	return (const struct fp_header *)packed->bytes;
}

/* Writes packed_header()->size bytes. */
void packed_expand(const struct packed *packed, void *message);
