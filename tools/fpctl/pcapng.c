/* SPDX-License-Identifier: BSD-3-Clause */

/* The three kinds of pcapng block that a capture needs. */
#include "tools/fpctl/pcapng.h"

#include <glib.h>
#include <string.h>

#define SECTION_HEADER 0x0a0d0d0a
#define INTERFACE_DESCRIPTION 1
#define ENHANCED_PACKET 6
#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define LINK_ETHERNET 1

enum option {
	END_OF_OPTIONS = 0,
	INTERFACE_NAME = 2,
	PACKET_FLAGS = 2,
	SECTION_APPLICATION = 4,
	INTERFACE_TIME_RESOLUTION = 9,
};

enum direction {
	INBOUND = 1,
	OUTBOUND = 2
};

#define APPEND(body, type, ...) append((body), (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__}))

/* Everything is padded to 32 bits. */
static void append(GByteArray *body, const void *bytes, size_t size)
{
	static const uint8_t padding[3];

	g_byte_array_append(body, bytes, (guint)size);
	g_byte_array_append(body, padding, -size % 4);
}

static void append_option(GByteArray *body, uint16_t code, const void *value, size_t size)
{
	APPEND(body, uint16_t, code, (uint16_t)size);
	append(body, value, size);
}

static void write_block(FILE *file, uint32_t type, GByteArray *body)
{
	uint32_t length;

	APPEND(body, uint16_t, END_OF_OPTIONS, 0);
	length = body->len + 3 * sizeof(uint32_t);
	APPEND(body, uint32_t, length);
	fwrite((uint32_t[]){type, length}, sizeof(uint32_t), 2, file);
	fwrite(body->data, 1, body->len, file);
}

void pcapng_write_header(FILE *file)
{
	static const char application[] = "fpctl " FLOORPLANE_VERSION;
	g_autoptr(GByteArray) body = g_byte_array_new();

	APPEND(body, uint32_t, BYTE_ORDER_MAGIC);
	APPEND(body, uint16_t, 1, 0); /* the format's version */
	APPEND(body, int64_t, -1); /* the section's length is unknown */
	append_option(body, SECTION_APPLICATION, application, strlen(application));
	write_block(file, SECTION_HEADER, body);
}

void pcapng_write_interface(FILE *file, const char *name)
{
	const uint8_t nanoseconds = 9;
	g_autoptr(GByteArray) body = g_byte_array_new();

	APPEND(body, uint16_t, LINK_ETHERNET, 0);
	APPEND(body, uint32_t, 0); /* no snapshot length */
	append_option(body, INTERFACE_NAME, name, strlen(name));
	append_option(body, INTERFACE_TIME_RESOLUTION, &nanoseconds, sizeof(nanoseconds));
	write_block(file, INTERFACE_DESCRIPTION, body);
}

void pcapng_write_packet(FILE *file, const struct fp_packet *packet)
{
	const uint32_t flags = packet->outbound ? OUTBOUND : INBOUND;
	g_autoptr(GByteArray) body = g_byte_array_new();

	APPEND(body, uint32_t, packet->port, (uint32_t)(packet->time_ns >> 32),
	       (uint32_t)packet->time_ns, packet->length, packet->length);
	append(body, packet->data, packet->length);
	append_option(body, PACKET_FLAGS, &flags, sizeof(flags));
	write_block(file, ENHANCED_PACKET, body);
}
