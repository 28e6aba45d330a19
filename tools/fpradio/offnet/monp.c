/* SPDX-License-Identifier: BSD-3-Clause */
/* Codes off-network messages from a table of their layouts. */
#include "tools/fpradio/offnet/monp.h"

#include <errno.h>

#define CONFIRM_FLAG 0x80
#define PROBE_RESPONSE_FLAG 0x81
#define DECIMAL_FLAG_OFFSET 0x30 /* some read the specification's 80 and 81 as decimal */
#define ELEMENTS_MAX 9

/* A number of `size` octets, or a text that follows its length. */
struct element {
	size_t offset;
	size_t size;
	bool is_text;
};

#define NUMBER(member, octets)                                         \
	{                                                              \
		offsetof(struct monp_message, member), (octets), false \
	}
#define TEXT(member)                                           \
	{                                                      \
		offsetof(struct monp_message, member), 2, true \
	}
#define ID NUMBER(call_id, 2)
#define TYPE NUMBER(call_type, 1)
#define PARTIES TEXT(originator), TEXT(user)
#define END_OF_STATE ID, NUMBER(changed, 5), TEXT(user), TEXT(group), TEXT(originator)

static const struct layout {
	enum monp_type type;
	struct element elements[ELEMENTS_MAX + 1];
} layouts[] = {
	{MONP_PROBE, {TEXT(group)}},
	{MONP_ANNOUNCEMENT,
	 {ID, TYPE, NUMBER(refresh_ms, 2), NUMBER(started, 5), NUMBER(changed, 5), TEXT(group),
	  TEXT(sdp), PARTIES}},
	{MONP_ACCEPT, {ID, TYPE, TEXT(group), TEXT(user)}},
	{MONP_EMERGENCY_END, {END_OF_STATE}},
	{MONP_PERIL_END, {END_OF_STATE}},
	{MONP_BROADCAST, {ID, TYPE, TEXT(originator), TEXT(group), TEXT(sdp)}},
	{MONP_BROADCAST_END, {ID, TEXT(group), TEXT(originator)}},
	{MONP_PRIVATE_SETUP, {ID, NUMBER(manual, 1), TYPE, PARTIES, TEXT(sdp)}},
	{MONP_PRIVATE_RINGING, {ID, PARTIES}},
	{MONP_PRIVATE_ACCEPT, {ID, PARTIES, TEXT(sdp)}},
	{MONP_PRIVATE_REJECT, {ID, NUMBER(reason, 1), PARTIES}},
	{MONP_PRIVATE_RELEASE, {ID, PARTIES}},
	{MONP_PRIVATE_RELEASE_ACK, {ID, PARTIES}},
	{MONP_PRIVATE_ACCEPT_ACK, {ID, PARTIES}},
	{MONP_PRIVATE_CANCEL, {ID, PARTIES}},
	{MONP_PRIVATE_CANCEL_ACK, {ID, PARTIES}},
	{MONP_WHO_IS, {TEXT(user), TEXT(group)}},
	{MONP_HERE_IS, {TEXT(user), TEXT(group)}},
};

static const struct element *elements_of(unsigned int type)
{
	for (size_t i = 0; i < sizeof(layouts) / sizeof(layouts[0]); i++)
		if (layouts[i].type == type)
			return layouts[i].elements;
	return NULL;
}

static bool load(struct octets *rest, const struct element *element, struct monp_message *message)
{
	void *member = (uint8_t *)message + element->offset;
	uint64_t number = 0;

	if (rest->length < element->size)
		return false;
	for (size_t i = 0; i < element->size; i++)
		number = number << 8 | rest->data[i];
	*rest = octets_after(*rest, element->size);
	if (!element->is_text) {
		*(uint64_t *)member = number;
		return true;
	}
	if (rest->length < number)
		return false;
	*(struct octets *)member = (struct octets){rest->data, number};
	*rest = octets_after(*rest, number);
	return true;
}

static bool has_flag(struct octets rest, uint8_t flag)
{
	return memchr(rest.data, flag, rest.length) ||
	       memchr(rest.data, flag - DECIMAL_FLAG_OFFSET, rest.length);
}

int monp_decode(struct octets datagram, struct monp_message *message)
{
	const struct element *element = datagram.length ? elements_of(datagram.data[0]) : NULL;

	if (!element)
		return -ENOMSG;

	struct octets rest = octets_after(datagram, 1);

	*message = (struct monp_message){.type = datagram.data[0]};
	for (; element->size; element++)
		if (!load(&rest, element, message))
			return -EBADMSG;
	if (message->type == MONP_ANNOUNCEMENT) {
		message->confirm = has_flag(rest, CONFIRM_FLAG);
		message->probe_response = has_flag(rest, PROBE_RESPONSE_FLAG);
	}
	return 0;
}

int monp_encode(const struct monp_message *message, uint8_t *buffer, size_t size)
{
	const size_t fixed = 3; /* the type and the flags */
	uint8_t *at = buffer;

	if (size < fixed)
		return -EMSGSIZE;
	size -= fixed;
	*at++ = message->type;
	for (const struct element *element = elements_of(message->type); element->size; element++) {
		const void *member = (const uint8_t *)message + element->offset;
		struct octets text =
			element->is_text ? *(const struct octets *)member : (struct octets){0};
		uint64_t number = element->is_text ? text.length : *(const uint64_t *)member;

		if (element->size + text.length > size || text.length > UINT16_MAX)
			return -EMSGSIZE;
		size -= element->size + text.length;
		for (size_t i = element->size; i-- > 0;)
			*at++ = (uint8_t)(number >> 8 * i);
		at = octets_copy(at, text);
	}
	if (message->confirm)
		*at++ = CONFIRM_FLAG;
	if (message->probe_response)
		*at++ = PROBE_RESPONSE_FLAG;
	return (int)(at - buffer);
}
