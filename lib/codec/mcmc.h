/* SPDX-License-Identifier: BSD-3-Clause */

/* MBMS subchannel control messages (TS 24.380 clause 8.4). */
#pragma once

#include "lib/codec/rtcp.h"

#define MCMC_SIZE_MAX 320

enum mcmc_type {
	MCMC_MAP = 0, /* group, TMGI and subchannel */
	MCMC_UNMAP = 1, /* group */
	MCMC_PAGING = 2, /* group */
	MCMC_BEARER_ANNOUNCEMENT = 3, /* TMGI and monitoring state */
};

/* Bits of mcmc_message.fields. A bit's number is the field's ID. */
enum mcmc_field {
	MCMC_SUBCHANNEL = 1 << 0,
	MCMC_TMGI = 1 << 1,
	MCMC_GROUP = 1 << 2,
	MCMC_MONITORING = 1 << 3,
};

struct mcmc_subchannel {
	uint8_t audio_line; /* m-lines of the bearer announcement's SDP, from 1 to 15 */
	uint8_t floor_line; /* 0: there is no floor port, and control shares the media port */
	bool ipv6;
	uint16_t floor_port;
	uint16_t media_port;
	uint8_t address[16]; /* IPv4 takes the first 4 bytes */
};

/* A member means something only if its bit is in `fields`. Views point into the packet. */
struct mcmc_message {
	enum mcmc_type type;
	uint32_t ssrc;
	uint32_t fields; /* enum mcmc_field */

	struct mcmc_subchannel subchannel;
	struct octets tmgi; /* 3 or 6 octets; of several, the first */
	struct octets group;
	uint8_t monitoring; /* 1 is active */
};

/* Decodes an RTCP_MCMC packet. Returns 0, -EBADMSG, or -ENOMSG for an unknown subtype. */
int mcmc_decode(const struct rtcp_packet *packet, struct mcmc_message *message);

/* Returns the size of the encoded message, or -EMSGSIZE. */
int mcmc_encode(const struct mcmc_message *message, uint8_t *buffer, size_t size);
