/* SPDX-License-Identifier: BSD-3-Clause */

/* Floor control messages, on and off the network (TS 24.380 clause 8.2). */
#pragma once

#include "lib/codec/rtcp.h"

#define MCPT_SIZE_MAX 1200 /* of any message that the floor server makes */
#define MCPT_VALUE_MAX 255 /* of one field */
#define MCPT_QUEUE_MAX 8 /* requests handed over in an off-network Floor Granted */

enum mcpt_type {
	MCPT_REQUEST = 0,
	MCPT_GRANTED = 1,
	MCPT_TAKEN = 2,
	MCPT_DENY = 3,
	MCPT_RELEASE = 4,
	MCPT_IDLE = 5,
	MCPT_REVOKE = 6,
	MCPT_REVOKE_REQUEST = 7,
	MCPT_POSITION_REQUEST = 8,
	MCPT_POSITION_INFO = 9,
	MCPT_ACK = 10,
	MCPT_FLOW_CONTROL = 11,
	MCPT_QUEUED_REQUESTS = 14,
	MCPT_RELEASE_MULTI = 15,
};

/* A field is one bit of mcpt_message.fields. Its ID on the wire is the number of that bit. */
enum mcpt_field {
	MCPT_PRIORITY = 1 << 0,
	MCPT_DURATION = 1 << 1,
	MCPT_CAUSE = 1 << 2,
	MCPT_QUEUE_INFO = 1 << 3,
	MCPT_GRANTED_PARTY = 1 << 4,
	MCPT_PERMISSION = 1 << 5,
	MCPT_USER = 1 << 6,
	MCPT_QUEUE = 1 << 7, /* Queue Size, and the queued requests that follow it */
	MCPT_SEQUENCE = 1 << 8,
	MCPT_QUEUED_USER = 1 << 9,
	MCPT_SOURCE = 1 << 10,
	MCPT_TRACK = 1 << 11,
	MCPT_ACKED_TYPE = 1 << 12,
	MCPT_INDICATOR = 1 << 13,
	MCPT_AUDIO_SSRC = 1 << 14,
	MCPT_GRANTED_USERS = 1 << 15,
	MCPT_SSRCS = 1 << 16,
	MCPT_ALIAS = 1 << 17,
	MCPT_ALIASES = 1 << 18,
	MCPT_LOCATION = 1 << 19,
	MCPT_LOCATIONS = 1 << 20,
	MCPT_PURPOSE = 1 << 21,
	MCPT_QUEUED_USERS = 1 << 22,
	MCPT_RESULT = 1 << 23,
	MCPT_FLOW = 1 << 24,
	MCPT_REVOKED_USER = 1 << 25,
};

enum mcpt_indicator {
	MCPT_NORMAL_CALL = 0x8000,
	MCPT_BROADCAST_CALL = 0x4000,
	MCPT_SYSTEM_CALL = 0x2000,
	MCPT_EMERGENCY_CALL = 0x1000,
	MCPT_IMMINENT_PERIL_CALL = 0x0800,
	MCPT_QUEUEING = 0x0400,
	MCPT_DUAL_FLOOR = 0x0200,
	MCPT_TEMPORARY_GROUP = 0x0100,
	MCPT_MULTI_TALKER = 0x0080,
};

enum mcpt_deny_cause {
	MCPT_DENY_TAKEN = 1,
	MCPT_DENY_SERVER_ERROR = 2,
	MCPT_DENY_ALONE = 3,
	MCPT_DENY_RETRY_AFTER = 4,
	MCPT_DENY_RECEIVE_ONLY = 5,
	MCPT_DENY_NO_RESOURCES = 6,
	MCPT_DENY_QUEUE_FULL = 7,
	MCPT_DENY_OTHER = 255,
};

enum mcpt_revoke_cause {
	MCPT_REVOKE_ALONE = 1,
	MCPT_REVOKE_TOO_LONG = 2,
	MCPT_REVOKE_NO_PERMISSION = 3,
	MCPT_REVOKE_PREEMPTED = 4,
	MCPT_REVOKE_NO_RESOURCES = 6,
	MCPT_REVOKE_BY_USER = 7,
	MCPT_REVOKE_OTHER = 255,
};

enum mcpt_source {
	MCPT_FROM_PARTICIPANT = 0,
	MCPT_FROM_PARTICIPATING = 1,
	MCPT_FROM_CONTROLLING = 2,
	MCPT_FROM_NON_CONTROLLING = 3,
};

enum mcpt_purpose {
	MCPT_CANCEL_REQUEST = 0,
	MCPT_CANCEL_RESULT = 1,
	MCPT_CANCEL_NOTIFICATION = 2,
};

enum mcpt_result {
	MCPT_CANCELLED = 0,
	MCPT_NOT_AUTHORISED = 1,
	MCPT_QUEUE_EMPTY = 2,
	MCPT_NO_SUCH_REQUEST = 3,
	MCPT_PARTLY_CANCELLED = 5,
};

#define MCPT_POSITION_MAX 253
#define MCPT_NOT_QUEUED 254
#define MCPT_POSITION_UNKNOWN 255
#define MCPT_FLOW_RESUME 0x8000

enum mcpt_profile {
	MCPT_CURRENT = 0,
	MCPT_RELEASE_13 = 1, /* without the fields that make such a client drop the message */
};

struct mcpt_queue_info {
	uint8_t position; /* the head is 1 */
	uint8_t priority;
};

struct mcpt_queued {
	struct octets user;
	uint32_t ssrc;
	struct mcpt_queue_info info;
};

/*
 * A member means something only if its bit is in `fields`; decoding leaves the others zero.
 * Views point into the packet. Lists and Track Info stay in wire form: see mcpt_list.h.
 */
struct mcpt_message {
	enum mcpt_type type;
	bool ack_required;
	uint32_t ssrc; /* of the sender */
	uint32_t fields; /* enum mcpt_field */

	uint8_t priority;
	uint8_t acked_type; /* enum mcpt_type */
	struct mcpt_queue_info queue_info;
	uint16_t duration; /* seconds */
	uint16_t cause;
	uint16_t permission; /* to request the floor: 0 or 1 */
	uint16_t sequence;
	uint16_t source; /* enum mcpt_source */
	uint16_t indicator; /* enum mcpt_indicator */
	uint16_t purpose; /* enum mcpt_purpose */
	uint16_t result; /* enum mcpt_result */
	uint16_t flow; /* MCPT_FLOW_RESUME or 0 */
	uint16_t queue_size; /* entries in `queue` */
	uint32_t audio_ssrc;

	struct octets cause_text;
	struct octets granted_party;
	struct octets user;
	struct octets queued_user;
	struct octets revoked_user;
	struct octets alias;
	struct octets location; /* type, then data */
	struct octets track;
	struct octets granted_users;
	struct octets ssrcs;
	struct octets aliases;
	struct octets locations;
	struct octets queued_users;
	struct mcpt_queued queue[MCPT_QUEUE_MAX];
};

/*
 * Decodes an RTCP_MCPT packet, skipping fields that are unknown or malformed in themselves.
 * Returns 0, -EBADMSG if a field is cut, or -ENOMSG for an unknown subtype.
 */
int mcpt_decode(const struct rtcp_packet *packet, struct mcpt_message *message);

/* Returns the size of the encoded message, or -EMSGSIZE. */
int mcpt_encode(const struct mcpt_message *message, enum mcpt_profile profile, uint8_t *buffer,
		size_t size);

/* Whether a message for everyone may go on a broadcast bearer. */
static inline bool mcpt_suits_bearer(enum mcpt_type type)
{
	return type == MCPT_TAKEN || type == MCPT_IDLE || type == MCPT_RELEASE_MULTI;
}

/* Names for people, such as "queue full". Never NULL. */
const char *mcpt_deny_cause_name(unsigned int cause);
const char *mcpt_revoke_cause_name(unsigned int cause);
