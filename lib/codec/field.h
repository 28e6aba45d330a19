/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The field coding that all TS 24.380 messages share (clause 8.1): ID, length, value, padding.
 * A protocol describes its plain fields in a table, and codes only the odd ones by hand.
 */
#pragma once

#include "lib/codec/octets.h"

#define FIELD_ACK_BIT 0x10 /* in the subtype */

enum field_form {
	FIELD_UNKNOWN = 0,
	FIELD_U8, /* uint8_t, then a spare octet */
	FIELD_U16, /* uint16_t */
	FIELD_PAIR, /* two adjacent uint8_t */
	FIELD_SSRC, /* uint32_t, then two spare octets */
	FIELD_OCTETS, /* struct octets */
};

/* Where a field's value lives in a decoded message. */
struct field_layout {
	enum field_form form;
	size_t offset;
};

struct field {
	uint8_t id;
	struct octets value;
};

/* Builds one message. After an overflow it writes no more, and field_finish() reports it. */
struct field_writer {
	uint8_t *buffer;
	size_t size;
	size_t used;
	bool overflow;
};

/* Takes the first field off `rest`. Returns 1, or 0 at the end, or -EBADMSG if it is cut. */
int field_next(struct octets *rest, struct field *field);

/* Stores a value in a decoded message. Returns false if it is unknown or has the wrong length. */
bool field_load(void *message, struct field_layout layout, struct octets value);

struct field_writer field_start(uint8_t *buffer, size_t size);

/* Appends a field whose value is `head` and then `tail`. */
void field_put(struct field_writer *writer, uint8_t id, struct octets head, struct octets tail);

/* Appends a field from a decoded message. */
void field_store(struct field_writer *writer, uint8_t id, const void *message,
		 struct field_layout layout);

/* Writes the APP header. Returns the size of the message, or -EMSGSIZE. */
int field_finish(struct field_writer *writer, const char *name, uint8_t subtype, uint32_t ssrc);
