/* SPDX-License-Identifier: BSD-3-Clause */

/* What makes the dataplane a host on its link: ARP, neighbour discovery and echo. */
#pragma once

#include "dataplane/net/parse.h"

/* A neighbour's word on its own MAC address. */
struct sighting {
	struct fp_endpoint address;
	struct rte_ether_addr mac;
	uint8_t interface;
};

/* What came of a message. */
struct host_outcome {
	struct sighting sighting;
	bool sighted;
	bool replied; /* the packet's buffer now holds the frame to send */
};

/* Each takes a parsed packet of its kind, and returns the counter that it belongs under. */
enum counter arp_receive(const struct packet *packet, struct host_outcome *outcome);
enum counter icmp_receive(const struct packet *packet, struct host_outcome *outcome);

/*
 * Each writes, into an empty buffer, a frame that asks for the MAC address of `target`. If that is
 * the interface's own address, the frame announces it instead.
 */
void arp_solicit(struct rte_mbuf *mbuf, const struct interface *interface,
		 const struct fp_endpoint *target);
void icmp_solicit(struct rte_mbuf *mbuf, const struct interface *interface,
		  const struct fp_endpoint *target);

/* The group on which an IPv6 address is solicited. */
struct fp_endpoint icmp_solicited_node(const struct fp_endpoint *address);
