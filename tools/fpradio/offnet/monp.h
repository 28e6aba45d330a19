/* SPDX-License-Identifier: BSD-3-Clause */
/* The MCPTT off-network protocol (TS 24.379 clause 15), and two messages of ours for discovery. */
#pragma once

#include "lib/codec/octets.h"

#define MONP_PORT 8809

enum monp_type {
	MONP_PROBE = 1,
	MONP_ANNOUNCEMENT = 2,
	MONP_ACCEPT = 3,
	MONP_EMERGENCY_END = 4,
	MONP_PERIL_END = 5,
	MONP_BROADCAST = 6,
	MONP_BROADCAST_END = 7,
	MONP_PRIVATE_SETUP = 8,
	MONP_PRIVATE_RINGING = 9,
	MONP_PRIVATE_ACCEPT = 10,
	MONP_PRIVATE_REJECT = 11,
	MONP_PRIVATE_RELEASE = 12,
	MONP_PRIVATE_RELEASE_ACK = 13,
	MONP_PRIVATE_ACCEPT_ACK = 14,
	MONP_PRIVATE_CANCEL = 15, /* of an emergency */
	MONP_PRIVATE_CANCEL_ACK = 16,
	MONP_WHO_IS = 240, /* `group` is the user or group that `user` looks for */
	MONP_HERE_IS = 241, /* `user` is in reach, as a member of `group` if that is not empty */
};

enum monp_call_type {
	MONP_BASIC_CALL = 1,
	MONP_BROADCAST_CALL = 2,
	MONP_EMERGENCY_CALL = 3,
	MONP_PERIL_CALL = 4,
	MONP_PRIVATE_CALL = 5,
	MONP_EMERGENCY_PRIVATE_CALL = 6,
};

enum monp_reason {
	MONP_DECLINED = 0,
	MONP_MEDIA_FAILURE = 1,
	MONP_BUSY = 2,
	MONP_FAILED = 4,
};

/* Each type has only some of these. Decoding leaves the others zero; views point into the packet.
 */
struct monp_message {
	enum monp_type type;
	uint64_t call_id;
	uint64_t call_type; /* enum monp_call_type */
	uint64_t refresh_ms;
	uint64_t started; /* seconds since 1970 */
	uint64_t changed; /* when the call type last did */
	uint64_t manual; /* the commencement mode */
	uint64_t reason; /* enum monp_reason */
	struct octets group;
	struct octets sdp;
	struct octets originator; /* or the caller */
	struct octets user; /* who last changed the type, or the sender, or the callee */
	bool confirm;
	bool probe_response;
};

/* Whether a datagram is MONP, where RTP and RTCP may come the same way. */
static inline bool monp_is_signalling(struct octets datagram)
{
	return datagram.length > 0 && datagram.data[0] >> 6 != 2;
}

/* Returns 0, -EBADMSG if it is cut, or -ENOMSG for an unknown type. */
int monp_decode(struct octets datagram, struct monp_message *message);

/* Returns the size, or -EMSGSIZE. */
int monp_encode(const struct monp_message *message, uint8_t *buffer, size_t size);
