/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's own addresses, and the routes out of them. They never change. */
#pragma once

#include <rte_udp.h>

#include "dataplane/net/port.h"

struct interface {
	struct fp_endpoint address;
	struct rte_ether_addr mac;
	uint16_t address_sum;
	uint16_t vlan; /* 0 for untagged */
	uint16_t mtu;
	uint8_t index;
	uint8_t port; /* index into ports[] */
	uint8_t l2_length;
	uint8_t l3_length;
	bool checksum_offload;
	const struct interface_config *config;
};

extern struct interface interfaces[INTERFACES_MAX];
extern unsigned int interface_count;

/* The ports must have started. */
void interfaces_init(const struct config *config);

/* The interface on a port and VLAN that has `address`, or NULL. */
const struct interface *interface_at(unsigned int port, uint16_t vlan,
				     const struct fp_endpoint *address);

/* The first interface of a family on a port and VLAN, or NULL. */
const struct interface *interface_on(unsigned int port, uint16_t vlan, enum fp_family family);

/*
 * Finds the way to `destination` by the longest prefix, and sets its next hop. Multicast that no
 * route names leaves by the first interface of its family. Returns NULL if there is no way, or if
 * the destination is the dataplane itself.
 */
const struct interface *interface_route(const struct fp_endpoint *destination,
					struct fp_endpoint *next_hop);

/* Whether a UDP payload of that length leaves in one frame. */
static inline bool interface_fits(const struct interface *interface, size_t length)
{
	return interface->l3_length + sizeof(struct rte_udp_hdr) + length <= interface->mtu;
}
