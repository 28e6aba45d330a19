/* SPDX-License-Identifier: BSD-3-Clause */

/* Writing the Ethernet, IP and UDP headers of outgoing frames. */
#pragma once

#include <rte_udp.h>

#include "dataplane/net/interface.h"

#define HOP_LIMIT 64

/* What goes into an IP header. */
struct ip_fields {
	const struct interface *interface;
	const struct fp_endpoint *destination;
	uint8_t protocol;
	uint8_t dscp;
	uint8_t hop_limit;
};

/* Writes interface->l2_length bytes. The destination is left zero, for the caller. */
void frame_write_ethernet(void *header, const struct interface *interface, uint16_t ether_type);

/* Writes interface->l3_length bytes, for a payload of `length`. For IPv4 it returns their sum. */
uint16_t frame_write_ip(void *header, const struct ip_fields *fields, uint16_t length);

/* The push functions put a header in front of a buffer's data; its headroom is always enough. */
void frame_push_ethernet(struct rte_mbuf *mbuf, const struct interface *interface);

void frame_push_ip(struct rte_mbuf *mbuf, const struct ip_fields *fields);

/* With a complete checksum. */
void frame_push_udp(struct rte_mbuf *mbuf, const struct interface *interface, uint16_t local_port,
		    const struct fp_endpoint *destination);

/*
 * Makes the IP packet that carries the next fragment of `datagram`, from *offset on, and advances
 * *offset. Returns NULL if the pool is empty.
 */
struct rte_mbuf *frame_fragment(const struct rte_mbuf *datagram, const struct ip_fields *fields,
				uint32_t identification, uint16_t *offset);

static inline uint16_t frame_ether_type(const struct interface *interface)
{
	return interface->address.family == FP_IPV4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6;
}

static inline void frame_set_destination(struct rte_mbuf *mbuf, const void *mac)
{
	memcpy(rte_pktmbuf_mtod(mbuf, void *), mac, RTE_ETHER_ADDR_LEN);
}

/* The Ethernet address of an IP multicast group. */
struct rte_ether_addr frame_multicast_mac(const struct fp_endpoint *group);
