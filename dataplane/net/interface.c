/* SPDX-License-Identifier: BSD-3-Clause */

/* Interfaces and routing. */
#include "dataplane/net/interface.h"

#include "dataplane/net/checksum.h"

struct interface interfaces[INTERFACES_MAX];
unsigned int interface_count;

void interfaces_init(const struct config *config)
{
	interface_count = config->interface_count;
	for (unsigned int i = 0; i < interface_count; i++) {
		const struct interface_config *settings = &config->interfaces[i];
		const struct fp_endpoint *address = &settings->address.address;
		const struct port *port = &ports[settings->port];

		interfaces[i] = (struct interface){
			.address = *address,
			.mac = port->mac,
			.address_sum = checksum_of_address(address),
			.vlan = settings->vlan,
			.mtu = port->config->mtu,
			.index = i,
			.port = settings->port,
			.l2_length = RTE_ETHER_HDR_LEN + (settings->vlan != 0 ? RTE_VLAN_HLEN : 0),
			.l3_length = address->family == FP_IPV4 ? sizeof(struct rte_ipv4_hdr)
								: sizeof(struct rte_ipv6_hdr),
			.checksum_offload = port->checksum_offload,
			.config = settings,
		};
	}
}

const struct interface *interface_at(unsigned int port, uint16_t vlan,
				     const struct fp_endpoint *address)
{
	for (const struct interface *it = interfaces; it < interfaces + interface_count; it++) {
		if (it->port == port && it->vlan == vlan && address_equal(&it->address, address))
			return it;
	}
	return NULL;
}

const struct interface *interface_on(unsigned int port, uint16_t vlan, enum fp_family family)
{
	for (const struct interface *it = interfaces; it < interfaces + interface_count; it++) {
		if (it->port == port && it->vlan == vlan && it->address.family == family)
			return it;
	}
	return NULL;
}

/* How well an interface leads to a destination, or 0. At equal lengths, its own link wins. */
static unsigned int route_score(const struct interface_config *settings,
				const struct fp_endpoint *destination)
{
	unsigned int best = 0;

	if (settings->address.address.family != destination->family)
		return 0;
	if (address_is_multicast(destination))
		best = 1;
	else if (prefix_contains(&settings->address, destination))
		return 2 * settings->address.length + 3;
	for (unsigned int i = 0; i < settings->route_count; i++) {
		if (prefix_contains(&settings->routes[i], destination))
			best = RTE_MAX(best, 2U * settings->routes[i].length + 2);
	}
	return best;
}

const struct interface *interface_route(const struct fp_endpoint *destination,
					struct fp_endpoint *next_hop)
{
	const struct interface *best = NULL;
	unsigned int best_score = 0;

	for (const struct interface *it = interfaces; it < interfaces + interface_count; it++) {
		unsigned int score = route_score(it->config, destination);

		if (address_equal(&it->address, destination))
			return NULL;
		if (score > best_score) {
			best = it;
			best_score = score;
		}
	}
	if (best == NULL)
		return NULL;
	if (address_is_multicast(destination) ||
	    prefix_contains(&best->config->address, destination))
		*next_hop = *destination;
	else
		*next_hop = best->config->gateway;
	next_hop->port = 0;
	return best;
}
