/* SPDX-License-Identifier: BSD-3-Clause */

/* RTCP (RFC 3550): splitting a datagram into packets, and telling the kinds apart. */
#pragma once

#include "lib/codec/octets.h"

#define RTCP_TYPE_APP 204
#define RTCP_SSRC_OFFSET 4
#define RTCP_APP_HEADER_SIZE 12

enum rtcp_kind {
	RTCP_ORDINARY, /* reports, SDES, BYE, feedback */
	RTCP_MCPT, /* floor control */
	RTCP_MCPC, /* pre-established session control */
	RTCP_MCMC, /* MBMS subchannel control, also under its first name, MCCP */
	RTCP_OTHER_APP,
};

struct rtcp_packet {
	struct octets whole;
	struct octets body; /* of an APP packet: after the name, without padding */
	enum rtcp_kind kind;
	uint32_t ssrc; /* 0 if the packet is too short to have one */
	uint8_t type;
	uint8_t subtype; /* or the count of reports */
};

/*
 * Takes the first packet off `rest`, which starts as a whole datagram.
 * Returns 1, or 0 at the end, or -EBADMSG.
 */
int rtcp_next(struct octets *rest, struct rtcp_packet *packet);

/* Whether a datagram is one or more whole packets. Ask first, so that a cut one changes nothing. */
bool rtcp_is_valid(struct octets datagram);
