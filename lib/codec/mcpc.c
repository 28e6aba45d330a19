/* SPDX-License-Identifier: BSD-3-Clause */

/* Decodes and encodes pre-established session control messages. */
#include "lib/codec/mcpc.h"

#include <errno.h>

#include "lib/codec/field.h"

#define ID(field) __builtin_ctz(field)
#define SHORT_FIELD_COUNT ID(MCPC_KEY_MESSAGE)
#define KEY_MESSAGE_ID 192
#define AT(member) offsetof(struct mcpc_message, member)

static const struct field_layout layouts[SHORT_FIELD_COUNT] = {
	[ID(MCPC_STREAMS)] = {FIELD_PAIR, AT(streams)},
	[ID(MCPC_WARNING)] = {FIELD_OCTETS, AT(warning)},
	[ID(MCPC_GROUP)] = {FIELD_OCTETS, AT(group)},
	[ID(MCPC_ANSWER_STATE)] = {FIELD_U16, AT(answer_state)},
	[ID(MCPC_INVITING_USER)] = {FIELD_OCTETS, AT(inviting_user)},
	[ID(MCPC_REASON_CODE)] = {FIELD_U16, AT(reason_code)},
	[ID(MCPC_REASON_CAUSE)] = {FIELD_U16, AT(reason_cause)},
	[ID(MCPC_INVITED_USER)] = {FIELD_OCTETS, AT(invited_user)},
};

/* Returns the field's bit, or 0 if it is skipped. */
static uint32_t load_field(struct mcpc_message *message, const struct field *field)
{
	if (field->id == KEY_MESSAGE_ID) {
		message->key_message = field->value;
		return MCPC_KEY_MESSAGE;
	}
	if (field->id == ID(MCPC_SESSION) && field->value.length > 0) {
		message->session_type = field->value.data[0];
		message->session = octets_after(field->value, 1);
		return MCPC_SESSION;
	}
	if (field->id < SHORT_FIELD_COUNT && field_load(message, layouts[field->id], field->value))
		return 1U << field->id;
	return 0;
}

int mcpc_decode(const struct rtcp_packet *packet, struct mcpc_message *message)
{
	struct octets rest = packet->body;
	struct field field;
	int result;

	*message = (struct mcpc_message){
		.type = packet->subtype & (FIELD_ACK_BIT - 1),
		.ack_required = packet->subtype & FIELD_ACK_BIT,
		.ssrc = packet->ssrc,
	};
	if (message->type > (message->ack_required ? MCPC_DISCONNECT : MCPC_ACKNOWLEDGE))
		return -ENOMSG;
	while ((result = field_next(&rest, &field)) > 0)
		message->fields |= load_field(message, &field);
	return result;
}

int mcpc_encode(const struct mcpc_message *message, uint8_t *buffer, size_t size)
{
	struct field_writer writer = field_start(buffer, size);

	if (message->fields & MCPC_SESSION)
		field_put(&writer, ID(MCPC_SESSION), (struct octets){&message->session_type, 1},
			  message->session);
	for (unsigned int id = 0; id < SHORT_FIELD_COUNT; id++)
		if (message->fields & 1U << id)
			field_store(&writer, id, message, layouts[id]);
	if (message->fields & MCPC_KEY_MESSAGE)
		field_put(&writer, KEY_MESSAGE_ID, message->key_message, (struct octets){0});
	return field_finish(&writer, "MCPC",
			    (uint8_t)(message->type | (message->ack_required ? FIELD_ACK_BIT : 0)),
			    message->ssrc);
}
