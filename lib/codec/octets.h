/* SPDX-License-Identifier: BSD-3-Clause */

/* Views of bytes that someone else owns, and big-endian access at any alignment. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Text in a view has no terminator and, when it was received, may hold any byte. */
struct octets {
	const uint8_t *data;
	size_t length;
};

static inline struct octets octets_of(const char *text)
{
	return (struct octets){(const uint8_t *)text, strlen(text)};
}

static inline bool octets_equal(struct octets a, struct octets b)
{
	return a.length == b.length && (a.length == 0 || memcmp(a.data, b.data, a.length) == 0);
}

/* What follows the first `count` bytes, which must exist. */
static inline struct octets octets_after(struct octets view, size_t count)
{
	return (struct octets){view.data + count, view.length - count};
}

/* Copies a view that may be empty and null. Returns the end of the copy. */
static inline uint8_t *octets_copy(uint8_t *to, struct octets view)
{
	if (view.length > 0)
		memcpy(to, view.data, view.length);
	return to + view.length;
}

static inline uint16_t load_be16(const uint8_t *from)
{
	return (uint16_t)(from[0] << 8 | from[1]);
}

static inline uint32_t load_be32(const uint8_t *from)
{
	return (uint32_t)from[0] << 24 | (uint32_t)from[1] << 16 | (uint32_t)from[2] << 8 | from[3];
}

static inline void store_be16(uint8_t *to, uint16_t value)
{
	to[0] = (uint8_t)(value >> 8);
	to[1] = (uint8_t)value;
}

static inline void store_be32(uint8_t *to, uint32_t value)
{
	store_be16(to, (uint16_t)(value >> 16));
	store_be16(to + 2, (uint16_t)value);
}
