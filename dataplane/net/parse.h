/* SPDX-License-Identifier: BSD-3-Clause */

/* Checking and unwrapping incoming frames. */
#pragma once

#include "dataplane/net/interface.h"
#include "dataplane/stats/counters.h"

enum packet_kind {
	PACKET_UDP,
	PACKET_FRAGMENT,
	PACKET_ARP,
	PACKET_ICMP,
};

struct packet {
	struct rte_mbuf *mbuf;
	const struct interface *interface;
	struct fp_endpoint source;
	struct fp_endpoint destination;
	const uint8_t *sender_mac; /* lies in the buffer's headroom */
	enum packet_kind kind;
	uint16_t header_length; /* of a PACKET_UDP: what lies before its payload */
	uint8_t hop_limit;
};

/*
 * Checks the frame in packet->mbuf, from ports[port], and fills in the rest. The buffer is left
 * holding the UDP payload, the ARP or ICMP message, or, for a fragment, the frame with l2_len and
 * l3_len set; never any padding. Returns why to drop it, or COUNTER_NONE.
 */
enum counter packet_parse(struct packet *packet, unsigned int port);
