/* SPDX-License-Identifier: BSD-3-Clause */

/* ICMP echo on both families, and neighbour discovery (RFC 4861). */
#include <netinet/icmp6.h>
#include <rte_icmp.h>

#include "dataplane/net/checksum.h"
#include "dataplane/net/frame.h"
#include "dataplane/net/host.h"

#define DISCOVERY_HOP_LIMIT 255
#define OPTION_UNIT 8
#define FLAG_SOLICITED 0x40
#define FLAG_OVERRIDE 0x20

/* A solicitation or an advertisement. */
struct discovery {
	uint8_t type;
	uint8_t code;
	uint16_t checksum;
	uint8_t flags;
	uint8_t reserved[3];
	uint8_t target[IPV6_ADDRESS_SIZE];
} __rte_packed;

struct mac_option {
	uint8_t type;
	uint8_t units;
	uint8_t mac[RTE_ETHER_ADDR_LEN];
};

static const struct fp_endpoint all_nodes = {{0xff, 0x02, [15] = 1}, .family = FP_IPV6};

static uint32_t icmp_sum(const struct rte_mbuf *mbuf, const struct fp_endpoint *source,
			 const struct fp_endpoint *destination)
{
	uint32_t sum = checksum_of(rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);

	if (source->family == FP_IPV4)
		return sum;
	return sum + checksum_of_address(source) + checksum_of_address(destination) +
	       checksum_of_pseudo(IPPROTO_ICMPV6, mbuf->data_len);
}

/* Makes a frame of the message in `mbuf`. A unicast one goes to `mac`. */
static void icmp_wrap(struct rte_mbuf *mbuf, const struct interface *interface,
		      const struct fp_endpoint *destination, const uint8_t *mac)
{
	struct rte_icmp_hdr *icmp = rte_pktmbuf_mtod(mbuf, void *);
	struct ip_fields fields = {
		.interface = interface,
		.destination = destination,
		.protocol = destination->family == FP_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6,
		.hop_limit = DISCOVERY_HOP_LIMIT,
	};
	struct rte_ether_addr next_hop = frame_multicast_mac(destination);

	if (!address_is_multicast(destination) && mac != NULL)
		memcpy(&next_hop, mac, sizeof(next_hop));
	icmp->icmp_cksum = 0;
	icmp->icmp_cksum =
		(uint16_t)~checksum_fold(icmp_sum(mbuf, &interface->address, destination));
	mbuf->ol_flags = 0;
	frame_push_ip(mbuf, &fields);
	frame_push_ethernet(mbuf, interface);
	frame_set_destination(mbuf, &next_hop);
}

static void discovery_write(struct rte_mbuf *mbuf, const struct interface *interface, uint8_t type,
			    uint8_t flags, const struct fp_endpoint *target)
{
	struct discovery *message;
	struct mac_option *option;

	rte_pktmbuf_reset(mbuf);
	message = (void *)rte_pktmbuf_append(mbuf, sizeof(*message) + sizeof(*option));
	*message = (struct discovery){.type = type, .flags = flags};
	memcpy(message->target, target->address, sizeof(message->target));
	option = (struct mac_option *)(message + 1);
	option->type =
		type == ND_NEIGHBOR_SOLICIT ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR;
	option->units = 1;
	memcpy(option->mac, &interface->mac, sizeof(option->mac));
}

struct fp_endpoint icmp_solicited_node(const struct fp_endpoint *address)
{
	struct fp_endpoint group = {{0xff, 0x02, [11] = 1, [12] = 0xff}, .family = FP_IPV6};

	memcpy(&group.address[13], &address->address[13], 3);
	return group;
}

void icmp_solicit(struct rte_mbuf *mbuf, const struct interface *interface,
		  const struct fp_endpoint *target)
{
	struct fp_endpoint group = icmp_solicited_node(target);

	if (address_equal(target, &interface->address)) {
		discovery_write(mbuf, interface, ND_NEIGHBOR_ADVERT, FLAG_OVERRIDE, target);
		group = all_nodes;
	} else {
		discovery_write(mbuf, interface, ND_NEIGHBOR_SOLICIT, 0, target);
	}
	icmp_wrap(mbuf, interface, &group, NULL);
}

/* Sets *mac to the address in the option `wanted`, if any. Returns false on a bad option. */
static bool discovery_read_options(const struct rte_mbuf *mbuf, uint8_t wanted, uint8_t *mac)
{
	size_t offset = sizeof(struct discovery);

	while (offset + OPTION_UNIT <= mbuf->data_len) {
		const struct mac_option *option = rte_pktmbuf_mtod_offset(mbuf, void *, offset);

		if (option->units == 0)
			return false;
		if (option->type == wanted)
			memcpy(mac, option->mac, sizeof(option->mac));
		offset += (size_t)option->units * OPTION_UNIT;
	}
	return offset == mbuf->data_len;
}

static void discovery_answer(const struct packet *packet, const struct fp_endpoint *target,
			     struct host_outcome *outcome)
{
	const struct interface *asked =
		interface_at(packet->interface->port, packet->interface->vlan, target);
	/* A host that checks for duplicates has no address to be answered at. */
	bool anonymous = address_is_unspecified(&packet->source);

	if (asked == NULL)
		return;
	discovery_write(packet->mbuf, asked, ND_NEIGHBOR_ADVERT,
			FLAG_OVERRIDE | (anonymous ? 0 : FLAG_SOLICITED), target);
	icmp_wrap(packet->mbuf, asked, anonymous ? &all_nodes : &packet->source,
		  outcome->sighting.mac.addr_bytes);
	outcome->replied = true;
}

static enum counter discovery_receive(const struct packet *packet, struct host_outcome *outcome)
{
	const struct discovery *message = rte_pktmbuf_mtod(packet->mbuf, void *);
	bool solicits = message->type == ND_NEIGHBOR_SOLICIT;
	struct sighting *sighting = &outcome->sighting;
	struct fp_endpoint target;

	memcpy(&sighting->mac, packet->sender_mac, sizeof(sighting->mac));
	if (packet->hop_limit != DISCOVERY_HOP_LIMIT || message->code != 0 ||
	    !discovery_read_options(packet->mbuf,
				    solicits ? ND_OPT_SOURCE_LINKADDR : ND_OPT_TARGET_LINKADDR,
				    sighting->mac.addr_bytes) ||
	    !rte_is_valid_assigned_ether_addr(&sighting->mac))
		return DROP_ICMP_MALFORMED;
	target = address_from(FP_IPV6, message->target);
	sighting->address = solicits ? packet->source : target;
	sighting->interface = packet->interface->index;
	outcome->sighted = true;
	if (solicits)
		discovery_answer(packet, &target, outcome);
	return COUNT_NEIGHBOUR_MESSAGES;
}

static enum counter echo(const struct packet *packet, uint8_t reply, struct host_outcome *outcome)
{
	const struct interface *interface = packet->interface;

	if (address_is_multicast(&packet->destination))
		return DROP_NOT_FOR_US;
	if (interface->l3_length + packet->mbuf->data_len > interface->mtu)
		return DROP_TOO_LONG;
	*rte_pktmbuf_mtod(packet->mbuf, uint8_t *) = reply;
	icmp_wrap(packet->mbuf, interface, &packet->source, packet->sender_mac);
	outcome->replied = true;
	return COUNT_ECHO_REPLIES;
}

enum counter icmp_receive(const struct packet *packet, struct host_outcome *outcome)
{
	const struct rte_icmp_hdr *icmp = rte_pktmbuf_mtod(packet->mbuf, void *);

	if (packet->mbuf->data_len < sizeof(*icmp) ||
	    !checksum_is_valid(icmp_sum(packet->mbuf, &packet->source, &packet->destination)))
		return DROP_ICMP_MALFORMED;
	if (packet->source.family == FP_IPV4) {
		if (icmp->icmp_type == RTE_IP_ICMP_ECHO_REQUEST)
			return echo(packet, RTE_IP_ICMP_ECHO_REPLY, outcome);
		return DROP_UNKNOWN_PROTOCOL;
	}
	if (icmp->icmp_type == ICMP6_ECHO_REQUEST)
		return echo(packet, ICMP6_ECHO_REPLY, outcome);
	if (icmp->icmp_type == ND_NEIGHBOR_SOLICIT || icmp->icmp_type == ND_NEIGHBOR_ADVERT)
		return discovery_receive(packet, outcome);
	return DROP_UNKNOWN_PROTOCOL;
}
