/* SPDX-License-Identifier: BSD-3-Clause */

/* Pre-established session control messages (TS 24.380 clause 8.3). */
#pragma once

#include "lib/codec/rtcp.h"

enum mcpc_type {
	MCPC_CONNECT = 0,
	MCPC_DISCONNECT = 1,
	MCPC_ACKNOWLEDGE = 2,
};

/* Bits of mcpc_message.fields. But for the last, a bit's number is the field's ID. */
enum mcpc_field {
	MCPC_STREAMS = 1 << 0,
	MCPC_SESSION = 1 << 1,
	MCPC_WARNING = 1 << 2,
	MCPC_GROUP = 1 << 3,
	MCPC_ANSWER_STATE = 1 << 4,
	MCPC_INVITING_USER = 1 << 5,
	MCPC_REASON_CODE = 1 << 6,
	MCPC_REASON_CAUSE = 1 << 7,
	MCPC_INVITED_USER = 1 << 8,
	MCPC_KEY_MESSAGE = 1 << 9,
};

enum mcpc_session_type {
	MCPC_NO_SESSION_TYPE = 0,
	MCPC_PRIVATE = 1,
	MCPC_PREARRANGED = 3,
	MCPC_CHAT = 4,
};

enum mcpc_reason_code {
	MCPC_ACCEPTED = 0,
	MCPC_BUSY = 1,
	MCPC_NOT_ACCEPTED = 2,
};

/* Numbers of m-lines in the session's SDP, from 1. A control line of 0 is no floor control. */
struct mcpc_streams {
	uint8_t audio;
	uint8_t control;
};

/* A member means something only if its bit is in `fields`. Views point into the packet. */
struct mcpc_message {
	enum mcpc_type type;
	bool ack_required;
	uint32_t ssrc;
	uint32_t fields; /* enum mcpc_field */

	struct mcpc_streams streams;
	uint8_t session_type; /* enum mcpc_session_type; part of MCPC_SESSION */
	uint16_t answer_state; /* 1 is confirmed */
	uint16_t reason_code; /* enum mcpc_reason_code */
	uint16_t reason_cause;
	struct octets session;
	struct octets warning;
	struct octets group;
	struct octets inviting_user;
	struct octets invited_user;
	struct octets key_message; /* MIKEY-SAKKE I_MESSAGE */
};

/* Decodes an RTCP_MCPC packet. Returns 0, -EBADMSG, or -ENOMSG for an unknown subtype. */
int mcpc_decode(const struct rtcp_packet *packet, struct mcpc_message *message);

/* Returns the size of the encoded message, or -EMSGSIZE. */
int mcpc_encode(const struct mcpc_message *message, uint8_t *buffer, size_t size);
