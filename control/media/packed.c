/* SPDX-License-Identifier: BSD-3-Clause */
/* A message without its trailing zeros. */
#include "control/media/packed.h"

#include <glib.h>
#include <string.h>

struct packed *packed_new(const struct fp_header *message)
{
	static const uint64_t zero;
	const uint8_t *bytes = (const uint8_t *)message;
	size_t length = message->size;
	struct packed *packed;

	while (length > sizeof(*message) &&
	       memcmp(bytes + length - sizeof(zero), &zero, sizeof(zero)) == 0)
		length -= sizeof(zero);
	packed = g_malloc(sizeof(*packed) + length);
	packed->length = length;
	memcpy(packed->bytes, bytes, length);
	return packed;
}

void packed_free(struct packed *packed)
{
	if (packed != NULL)
		explicit_bzero(packed->bytes, packed->length);
	g_free(packed);
}

void packed_expand(const struct packed *packed, void *message)
{
	memcpy(message, packed->bytes, packed->length);
	memset((uint8_t *)message + packed->length, 0,
	       packed_header(packed)->size - packed->length);
}
