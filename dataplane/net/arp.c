/* SPDX-License-Identifier: BSD-3-Clause */

/* ARP (RFC 826). */
#include <rte_arp.h>

#include "dataplane/net/address.h"
#include "dataplane/net/frame.h"
#include "dataplane/net/host.h"

static const struct rte_ether_addr broadcast = {{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};

static void arp_write(struct rte_mbuf *mbuf, const struct interface *interface, uint16_t opcode,
		      const struct fp_endpoint *target, const struct rte_ether_addr *target_mac)
{
	struct rte_arp_hdr arp = {
		.arp_hardware = RTE_BE16(RTE_ARP_HRD_ETHER),
		.arp_protocol = RTE_BE16(RTE_ETHER_TYPE_IPV4),
		.arp_hlen = RTE_ETHER_ADDR_LEN,
		.arp_plen = IPV4_ADDRESS_SIZE,
		.arp_opcode = rte_cpu_to_be_16(opcode),
		.arp_data.arp_sha = interface->mac,
	};
	char *frame;

	if (target_mac != NULL)
		arp.arp_data.arp_tha = *target_mac;
	memcpy(&arp.arp_data.arp_sip, interface->address.address, IPV4_ADDRESS_SIZE);
	memcpy(&arp.arp_data.arp_tip, target->address, IPV4_ADDRESS_SIZE);
	rte_pktmbuf_reset(mbuf);
	frame = rte_pktmbuf_append(mbuf, interface->l2_length + sizeof(arp));
	frame_write_ethernet(frame, interface, RTE_ETHER_TYPE_ARP);
	memcpy(frame + interface->l2_length, &arp, sizeof(arp));
	frame_set_destination(mbuf, target_mac != NULL ? target_mac : &broadcast);
}

void arp_solicit(struct rte_mbuf *mbuf, const struct interface *interface,
		 const struct fp_endpoint *target)
{
	arp_write(mbuf, interface, RTE_ARP_OP_REQUEST, target, NULL);
}

static bool arp_is_valid(const struct rte_arp_hdr *arp)
{
	return arp->arp_hardware == RTE_BE16(RTE_ARP_HRD_ETHER) &&
	       arp->arp_protocol == RTE_BE16(RTE_ETHER_TYPE_IPV4) &&
	       arp->arp_hlen == RTE_ETHER_ADDR_LEN && arp->arp_plen == IPV4_ADDRESS_SIZE &&
	       rte_is_valid_assigned_ether_addr(&arp->arp_data.arp_sha);
}

enum counter arp_receive(const struct packet *packet, struct host_outcome *outcome)
{
	const struct rte_arp_hdr *arp = rte_pktmbuf_mtod(packet->mbuf, void *);
	struct sighting *sender = &outcome->sighting;
	const struct interface *asked;
	struct fp_endpoint target;

	if (packet->mbuf->data_len < sizeof(*arp) || !arp_is_valid(arp))
		return DROP_FRAME_MALFORMED;
	*sender = (struct sighting){address_from(FP_IPV4, &arp->arp_data.arp_sip),
				    arp->arp_data.arp_sha, packet->interface->index};
	outcome->sighted = true;
	target = address_from(FP_IPV4, &arp->arp_data.arp_tip);
	asked = interface_at(packet->interface->port, packet->interface->vlan, &target);
	if (asked != NULL && arp->arp_opcode == RTE_BE16(RTE_ARP_OP_REQUEST)) {
		arp_write(packet->mbuf, asked, RTE_ARP_OP_REPLY, &sender->address, &sender->mac);
		outcome->replied = true;
	}
	return COUNT_NEIGHBOUR_MESSAGES;
}
