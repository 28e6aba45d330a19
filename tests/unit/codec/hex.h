/* SPDX-License-Identifier: BSD-3-Clause */

/* Packets written as hexadecimal text. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "lib/codec/rtcp.h"

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* Spaces are skipped. The bytes last until the next call, and end where ASan sees the end. */
static inline struct octets hex(const char *text)
{
	static uint8_t buffer[512];
	uint8_t parsed[sizeof(buffer)];
	size_t length = 0;

	for (; *text != '\0'; text += *text == ' ' ? 1 : 2)
		if (*text != ' ')
			parsed[length++] =
				(uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
	return (struct octets){memcpy(buffer + sizeof(buffer) - length, parsed, length), length};
}

/* The only packet of a datagram. */
static inline struct rtcp_packet packet_of(struct octets datagram, enum rtcp_kind kind)
{
	struct rtcp_packet packet;

	assert_int_equal(rtcp_next(&datagram, &packet), 1);
	assert_int_equal(datagram.length, 0);
	assert_int_equal(packet.kind, kind);
	return packet;
}

static inline void assert_hex(const uint8_t *data, int length, const char *text)
{
	struct octets expected = hex(text);

	assert_int_equal(length, expected.length);
	assert_memory_equal(data, expected.data, expected.length);
}
