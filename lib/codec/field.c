/* SPDX-License-Identifier: BSD-3-Clause */

/* Reads and writes the fields of TS 24.380 messages. */
#include "lib/codec/field.h"

#include <errno.h>

#include "lib/codec/rtcp.h"
#include "lib/codec/rtp.h"

#define FIRST_LONG_ID 192 /* from here on, the length takes two octets */

static size_t header_size(uint8_t id)
{
	return id < FIRST_LONG_ID ? 2 : 3;
}

static size_t padded(size_t size)
{
	return (size + 3) & ~(size_t)3;
}

int field_next(struct octets *rest, struct field *field)
{
	if (rest->length == 0)
		return 0;

	const uint8_t *data = rest->data;
	size_t header = header_size(data[0]);

	if (rest->length < header)
		return -EBADMSG;

	size_t length = header == 2 ? data[1] : load_be16(data + 1);
	size_t size = padded(header + length);

	if (size > rest->length)
		return -EBADMSG;
	*field = (struct field){data[0], {data + header, length}};
	*rest = octets_after(*rest, size);
	return 1;
}

bool field_load(void *message, struct field_layout layout, struct octets value)
{
	void *member = (uint8_t *)message + layout.offset;

	if (layout.form != FIELD_OCTETS && value.length != (layout.form == FIELD_SSRC ? 6 : 2))
		return false;

	switch (layout.form) {
	case FIELD_U8:
		*(uint8_t *)member = value.data[0];
		return true;
	case FIELD_U16:
		*(uint16_t *)member = load_be16(value.data);
		return true;
	case FIELD_PAIR:
		memcpy(member, value.data, 2);
		return true;
	case FIELD_SSRC:
		*(uint32_t *)member = load_be32(value.data);
		return true;
	case FIELD_OCTETS:
		*(struct octets *)member = value;
		return true;
	default:
		return false;
	}
}

struct field_writer field_start(uint8_t *buffer, size_t size)
{
	return (struct field_writer){buffer, size, RTCP_APP_HEADER_SIZE,
				     size < RTCP_APP_HEADER_SIZE};
}

void field_put(struct field_writer *writer, uint8_t id, struct octets head, struct octets tail)
{
	size_t header = header_size(id);
	size_t length = head.length + tail.length;
	size_t size = padded(header + length);

	if (length > (header == 2 ? UINT8_MAX : UINT16_MAX) || writer->used + size > writer->size)
		writer->overflow = true;
	if (writer->overflow)
		return;

	uint8_t *field = writer->buffer + writer->used;

	memset(field + size - 4, 0, 4);
	field[0] = id;
	if (header == 2)
		field[1] = (uint8_t)length;
	else
		store_be16(field + 1, (uint16_t)length);
	octets_copy(octets_copy(field + header, head), tail);
	writer->used += size;
}

void field_store(struct field_writer *writer, uint8_t id, const void *message,
		 struct field_layout layout)
{
	const void *member = (const uint8_t *)message + layout.offset;
	uint8_t number[6] = {0};
	struct octets value = {number, 2};

	switch (layout.form) {
	case FIELD_U8:
		number[0] = *(const uint8_t *)member;
		break;
	case FIELD_U16:
		store_be16(number, *(const uint16_t *)member);
		break;
	case FIELD_PAIR:
		value.data = member;
		break;
	case FIELD_SSRC:
		store_be32(number, *(const uint32_t *)member);
		value.length = sizeof(number);
		break;
	case FIELD_OCTETS:
		value = *(const struct octets *)member;
		break;
	default:
		return;
	}
	field_put(writer, id, value, (struct octets){0});
}

int field_finish(struct field_writer *writer, const char *name, uint8_t subtype, uint32_t ssrc)
{
	uint8_t *header = writer->buffer;

	if (writer->overflow)
		return -EMSGSIZE;
	header[0] = RTP_VERSION_2 | subtype;
	header[1] = RTCP_TYPE_APP;
	store_be16(header + 2, (uint16_t)(writer->used / 4 - 1));
	store_be32(header + RTCP_SSRC_OFFSET, ssrc);
	store_be32(header + 8, load_be32((const uint8_t *)name));
	return (int)writer->used;
}
