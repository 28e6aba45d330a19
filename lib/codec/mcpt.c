/* SPDX-License-Identifier: BSD-3-Clause */

/* Decodes and encodes floor control messages. */
#include "lib/codec/mcpt.h"

#include <errno.h>

#include "lib/codec/field.h"
#include "lib/codec/mcpt_list.h"

#define ID(field) __builtin_ctz(field)

enum {
	FIELD_COUNT = ID(MCPT_REVOKED_USER) + 1
};
#define AT(member) offsetof(struct mcpt_message, member)
#define RELEASE_13_FIELDS (MCPT_GRANTED_USERS - 1)

static const struct field_layout layouts[FIELD_COUNT] = {
	[ID(MCPT_PRIORITY)] = {FIELD_U8, AT(priority)},
	[ID(MCPT_DURATION)] = {FIELD_U16, AT(duration)},
	[ID(MCPT_QUEUE_INFO)] = {FIELD_PAIR, AT(queue_info)},
	[ID(MCPT_GRANTED_PARTY)] = {FIELD_OCTETS, AT(granted_party)},
	[ID(MCPT_PERMISSION)] = {FIELD_U16, AT(permission)},
	[ID(MCPT_USER)] = {FIELD_OCTETS, AT(user)},
	[ID(MCPT_QUEUE)] = {FIELD_U16, AT(queue_size)},
	[ID(MCPT_SEQUENCE)] = {FIELD_U16, AT(sequence)},
	[ID(MCPT_QUEUED_USER)] = {FIELD_OCTETS, AT(queued_user)},
	[ID(MCPT_SOURCE)] = {FIELD_U16, AT(source)},
	[ID(MCPT_TRACK)] = {FIELD_OCTETS, AT(track)},
	[ID(MCPT_ACKED_TYPE)] = {FIELD_U8, AT(acked_type)},
	[ID(MCPT_INDICATOR)] = {FIELD_U16, AT(indicator)},
	[ID(MCPT_AUDIO_SSRC)] = {FIELD_SSRC, AT(audio_ssrc)},
	[ID(MCPT_GRANTED_USERS)] = {FIELD_OCTETS, AT(granted_users)},
	[ID(MCPT_SSRCS)] = {FIELD_OCTETS, AT(ssrcs)},
	[ID(MCPT_ALIAS)] = {FIELD_OCTETS, AT(alias)},
	[ID(MCPT_ALIASES)] = {FIELD_OCTETS, AT(aliases)},
	[ID(MCPT_LOCATION)] = {FIELD_OCTETS, AT(location)},
	[ID(MCPT_LOCATIONS)] = {FIELD_OCTETS, AT(locations)},
	[ID(MCPT_PURPOSE)] = {FIELD_U16, AT(purpose)},
	[ID(MCPT_QUEUED_USERS)] = {FIELD_OCTETS, AT(queued_users)},
	[ID(MCPT_RESULT)] = {FIELD_U16, AT(result)},
	[ID(MCPT_FLOW)] = {FIELD_U16, AT(flow)},
	[ID(MCPT_REVOKED_USER)] = {FIELD_OCTETS, AT(revoked_user)},
};

/* Off the network, these three fields follow Queue Size once for each queued request. */
static const struct field_layout queued_layouts[FIELD_COUNT] = {
	[ID(MCPT_AUDIO_SSRC)] = {FIELD_SSRC, offsetof(struct mcpt_queued, ssrc)},
	[ID(MCPT_QUEUED_USER)] = {FIELD_OCTETS, offsetof(struct mcpt_queued, user)},
	[ID(MCPT_QUEUE_INFO)] = {FIELD_PAIR, offsetof(struct mcpt_queued, info)},
};

static const struct {
	bool known;
	bool may_ask_ack;
} types[FIELD_ACK_BIT] = {
	[MCPT_REQUEST] = {true, false},
	[MCPT_GRANTED] = {true, true},
	[MCPT_TAKEN] = {true, true},
	[MCPT_DENY] = {true, true},
	[MCPT_RELEASE] = {true, true},
	[MCPT_IDLE] = {true, true},
	[MCPT_REVOKE] = {true, false},
	[MCPT_REVOKE_REQUEST] = {true, true},
	[MCPT_POSITION_REQUEST] = {true, false},
	[MCPT_POSITION_INFO] = {true, true},
	[MCPT_ACK] = {true, false},
	[MCPT_FLOW_CONTROL] = {true, true},
	[MCPT_QUEUED_REQUESTS] = {true, true},
	[MCPT_RELEASE_MULTI] = {true, false},
};

/* Release 13.0 numbered the fields from 102, leaving out 107. */
static unsigned int current_id(uint8_t id)
{
	if (id >= 102 && id <= 106)
		return id - 102;
	if (id >= 108 && id <= 116)
		return id - 103;
	return id;
}

static bool load_field(struct mcpt_message *message, unsigned int id, struct octets value)
{
	if (id == ID(MCPT_CAUSE)) {
		if (value.length < 2)
			return false;
		message->cause = load_be16(value.data);
		message->cause_text = octets_after(value, 2);
		return true;
	}
	if (id == ID(MCPT_TRACK) && !mcpt_track_is_valid(value))
		return false;
	return field_load(message, layouts[id], value);
}

/* Queue Info ends an entry. Returns the number of whole entries. */
static uint16_t load_queued(struct mcpt_message *message, uint16_t count, unsigned int id,
			    struct octets value)
{
	if (count < MCPT_QUEUE_MAX &&
	    field_load(&message->queue[count], queued_layouts[id], value) &&
	    id == ID(MCPT_QUEUE_INFO))
		count++;
	return count;
}

static int decode_fields(struct octets rest, struct mcpt_message *message)
{
	struct field field;
	uint16_t queued = 0;
	int result;

	while ((result = field_next(&rest, &field)) > 0) {
		unsigned int id = current_id(field.id);

		if (id >= FIELD_COUNT)
			continue;
		if (queued < message->queue_size && queued_layouts[id].form != FIELD_UNKNOWN)
			queued = load_queued(message, queued, id, field.value);
		else if (load_field(message, id, field.value))
			message->fields |= 1U << id;
	}
	message->queue_size = queued;
	/* Some clients repeat the whole subtype in a Floor Ack. */
	message->acked_type &= FIELD_ACK_BIT - 1;
	return result;
}

int mcpt_decode(const struct rtcp_packet *packet, struct mcpt_message *message)
{
	enum mcpt_type type = packet->subtype & (FIELD_ACK_BIT - 1);
	bool ack_required = packet->subtype & FIELD_ACK_BIT;

	if (!types[type].known || (ack_required && !types[type].may_ask_ack))
		return -ENOMSG;
	*message = (struct mcpt_message){
		.type = type,
		.ack_required = ack_required,
		.ssrc = packet->ssrc,
	};
	return decode_fields(packet->body, message);
}

static void store_field(struct field_writer *writer, const struct mcpt_message *message, uint8_t id)
{
	uint8_t cause[2];

	if (id != ID(MCPT_CAUSE)) {
		field_store(writer, id, message, layouts[id]);
		return;
	}
	store_be16(cause, message->cause);
	field_put(writer, id, (struct octets){cause, sizeof(cause)}, message->cause_text);
}

static void store_queue(struct field_writer *writer, const struct mcpt_message *message)
{
	static const uint8_t ids[] = {ID(MCPT_AUDIO_SSRC), ID(MCPT_QUEUED_USER),
				      ID(MCPT_QUEUE_INFO)};

	store_field(writer, message, ID(MCPT_QUEUE));
	for (size_t entry = 0; entry < message->queue_size && entry < MCPT_QUEUE_MAX; entry++)
		for (size_t i = 0; i < sizeof(ids); i++)
			field_store(writer, ids[i], &message->queue[entry], queued_layouts[ids[i]]);
}

static uint32_t fields_to_send(const struct mcpt_message *message, enum mcpt_profile profile)
{
	uint32_t fields = message->fields & ((1U << FIELD_COUNT) - 1);

	if (profile != MCPT_RELEASE_13)
		return fields;
	if (message->type == MCPT_DENY || message->type == MCPT_REVOKE)
		fields &= ~(uint32_t)MCPT_INDICATOR;
	return fields & RELEASE_13_FIELDS;
}

int mcpt_encode(const struct mcpt_message *message, enum mcpt_profile profile, uint8_t *buffer,
		size_t size)
{
	struct field_writer writer = field_start(buffer, size);
	uint32_t fields = fields_to_send(message, profile);

	/* Rising IDs put Permission before SSRC, without which one client's parser hangs. */
	for (uint32_t rest = fields & ~(uint32_t)MCPT_QUEUE; rest != 0; rest &= rest - 1)
		store_field(&writer, message, (uint8_t)ID(rest));
	if (fields & MCPT_QUEUE)
		store_queue(&writer, message);
	return field_finish(&writer, "MCPT",
			    (uint8_t)(message->type | (message->ack_required ? FIELD_ACK_BIT : 0)),
			    message->ssrc);
}

#define CAUSE_COUNT 8

static const char *cause_name(const char *const names[CAUSE_COUNT], unsigned int cause)
{
	return cause < CAUSE_COUNT && names[cause] != NULL ? names[cause] : "other reason";
}

const char *mcpt_deny_cause_name(unsigned int cause)
{
	static const char *const names[CAUSE_COUNT] = {
		[MCPT_DENY_TAKEN] = "another user has the floor",
		[MCPT_DENY_SERVER_ERROR] = "server error",
		[MCPT_DENY_ALONE] = "only one participant",
		[MCPT_DENY_RETRY_AFTER] = "too soon after a revoked burst",
		[MCPT_DENY_RECEIVE_ONLY] = "receive only",
		[MCPT_DENY_NO_RESOURCES] = "no resources",
		[MCPT_DENY_QUEUE_FULL] = "queue full",
	};

	return cause_name(names, cause);
}

const char *mcpt_revoke_cause_name(unsigned int cause)
{
	static const char *const names[CAUSE_COUNT] = {
		[MCPT_REVOKE_ALONE] = "only one participant",
		[MCPT_REVOKE_TOO_LONG] = "talked too long",
		[MCPT_REVOKE_NO_PERMISSION] = "no permission to send",
		[MCPT_REVOKE_PREEMPTED] = "pre-empted",
		[MCPT_REVOKE_NO_RESOURCES] = "no resources",
		[MCPT_REVOKE_BY_USER] = "revoked by another user",
	};

	return cause_name(names, cause);
}
