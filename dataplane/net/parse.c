/* SPDX-License-Identifier: BSD-3-Clause */

/* From an Ethernet frame to a UDP payload. */
#include "dataplane/net/parse.h"

#include <rte_udp.h>

#include "dataplane/net/checksum.h"

#define VLAN_ID_MASK 0x0fff
#define IPV6_EXTENSIONS_MAX 4

/* A frame, and how far it has been read. */
struct cursor {
	const uint8_t *frame;
	unsigned int offset;
	unsigned int end;
	unsigned int port;
	uint16_t vlan;
};

static const void *cursor_peek(const struct cursor *cursor, size_t length)
{
	return cursor->offset + length <= cursor->end ? cursor->frame + cursor->offset : NULL;
}

static void keep(struct rte_mbuf *mbuf, unsigned int offset, unsigned int end)
{
	mbuf->data_off += offset;
	mbuf->data_len = end - offset;
	mbuf->pkt_len = end - offset;
}

static bool udp_checksum_is_valid(const struct packet *packet, const struct rte_udp_hdr *udp,
				  uint16_t length)
{
	if (udp->dgram_cksum == 0)
		return packet->source.family == FP_IPV4;
	if ((packet->mbuf->ol_flags & RTE_MBUF_F_RX_L4_CKSUM_MASK) == RTE_MBUF_F_RX_L4_CKSUM_GOOD)
		return true;
	return checksum_is_valid(checksum_of(udp, length) + checksum_of_address(&packet->source) +
				 packet->interface->address_sum +
				 checksum_of_pseudo(IPPROTO_UDP, length));
}

static enum counter parse_udp(struct packet *packet, const struct cursor *cursor)
{
	const struct rte_udp_hdr *udp = cursor_peek(cursor, sizeof(*udp));
	uint16_t length;

	if (udp == NULL)
		return DROP_UDP_MALFORMED;
	length = rte_be_to_cpu_16(udp->dgram_len);
	if (length < sizeof(*udp) || cursor_peek(cursor, length) == NULL || udp->src_port == 0)
		return DROP_UDP_MALFORMED;
	if (length - sizeof(*udp) > FP_DATAGRAM_MAX)
		return DROP_TOO_LONG;
	if (!udp_checksum_is_valid(packet, udp, length))
		return DROP_UDP_CHECKSUM;
	packet->kind = PACKET_UDP;
	packet->source.port = rte_be_to_cpu_16(udp->src_port);
	packet->destination.port = rte_be_to_cpu_16(udp->dst_port);
	packet->header_length = cursor->offset + sizeof(*udp);
	keep(packet->mbuf, packet->header_length, cursor->offset + length);
	return COUNTER_NONE;
}

static enum counter parse_transport(struct packet *packet, const struct cursor *cursor,
				    uint8_t protocol)
{
	if (likely(protocol == IPPROTO_UDP))
		return parse_udp(packet, cursor);
	if (protocol != (packet->source.family == FP_IPV4 ? IPPROTO_ICMP : IPPROTO_ICMPV6))
		return DROP_UNKNOWN_PROTOCOL;
	packet->kind = PACKET_ICMP;
	keep(packet->mbuf, cursor->offset, cursor->end);
	return COUNTER_NONE;
}

static enum counter keep_fragment(struct packet *packet, const struct cursor *cursor,
				  unsigned int l3_length)
{
	if (cursor->offset + l3_length >= cursor->end)
		return DROP_IP_MALFORMED;
	packet->kind = PACKET_FRAGMENT;
	packet->mbuf->l2_len = cursor->offset;
	packet->mbuf->l3_len = l3_length;
	keep(packet->mbuf, 0, cursor->end);
	return COUNTER_NONE;
}

static enum counter parse_ipv4(struct packet *packet, struct cursor *cursor)
{
	const struct rte_ipv4_hdr *ip = cursor_peek(cursor, sizeof(*ip));
	unsigned int header_length;
	unsigned int length;

	if (ip == NULL || ip->version_ihl >> 4 != 4)
		return DROP_IP_MALFORMED;
	header_length = rte_ipv4_hdr_len(ip);
	length = rte_be_to_cpu_16(ip->total_length);
	if (header_length < sizeof(*ip) || length < header_length ||
	    cursor_peek(cursor, length) == NULL)
		return DROP_IP_MALFORMED;
	if (!checksum_is_valid(checksum_of(ip, header_length)))
		return DROP_IP_CHECKSUM;
	packet->source = address_from(FP_IPV4, &ip->src_addr);
	packet->destination = address_from(FP_IPV4, &ip->dst_addr);
	packet->interface = interface_at(cursor->port, cursor->vlan, &packet->destination);
	if (packet->interface == NULL)
		return DROP_NOT_FOR_US;
	if (address_is_multicast(&packet->source))
		return DROP_IP_MALFORMED;
	cursor->end = cursor->offset + length;
	if ((ip->fragment_offset & RTE_BE16(RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) != 0)
		return keep_fragment(packet, cursor, header_length);
	cursor->offset += header_length;
	return parse_transport(packet, cursor, ip->next_proto_id);
}

static enum counter parse_ipv6_extensions(struct packet *packet, struct cursor *cursor,
					  uint8_t protocol)
{
	for (int count = 0; protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_DSTOPTS; count++) {
		const uint8_t *extension = cursor_peek(cursor, 8);

		if (extension == NULL || count == IPV6_EXTENSIONS_MAX)
			return DROP_IP_MALFORMED;
		protocol = extension[0];
		cursor->offset += 8 * (extension[1] + 1);
	}
	if (cursor->offset > cursor->end)
		return DROP_IP_MALFORMED;
	return parse_transport(packet, cursor, protocol);
}

static enum counter parse_ipv6(struct packet *packet, struct cursor *cursor)
{
	const struct rte_ipv6_hdr *ip = cursor_peek(cursor, sizeof(*ip));
	unsigned int length;

	if (ip == NULL || rte_be_to_cpu_32(ip->vtc_flow) >> 28 != 6)
		return DROP_IP_MALFORMED;
	length = sizeof(*ip) + rte_be_to_cpu_16(ip->payload_len);
	packet->source = address_from(FP_IPV6, &ip->src_addr);
	if (cursor_peek(cursor, length) == NULL || address_is_multicast(&packet->source))
		return DROP_IP_MALFORMED;
	packet->destination = address_from(FP_IPV6, &ip->dst_addr);
	packet->hop_limit = ip->hop_limits;
	/* Neighbour discovery comes to a group, and names the interface inside. */
	if (address_is_multicast(&packet->destination) && ip->proto == IPPROTO_ICMPV6)
		packet->interface = interface_on(cursor->port, cursor->vlan, FP_IPV6);
	else
		packet->interface = interface_at(cursor->port, cursor->vlan, &packet->destination);
	if (packet->interface == NULL)
		return DROP_NOT_FOR_US;
	cursor->end = cursor->offset + length;
	if (ip->proto == IPPROTO_FRAGMENT)
		return keep_fragment(packet, cursor, sizeof(*ip) + RTE_IPV6_FRAG_HDR_SIZE);
	cursor->offset += sizeof(*ip);
	return parse_ipv6_extensions(packet, cursor, ip->proto);
}

static enum counter parse_arp(struct packet *packet, const struct cursor *cursor)
{
	packet->interface = interface_on(cursor->port, cursor->vlan, FP_IPV4);
	if (packet->interface == NULL)
		return DROP_NOT_FOR_US;
	packet->kind = PACKET_ARP;
	keep(packet->mbuf, cursor->offset, cursor->end);
	return COUNTER_NONE;
}

enum counter packet_parse(struct packet *packet, unsigned int port)
{
	const struct rte_mbuf *mbuf = packet->mbuf;
	struct cursor cursor = {rte_pktmbuf_mtod(mbuf, uint8_t *), 0, mbuf->data_len, port, 0};
	const struct rte_ether_hdr *ethernet = cursor_peek(&cursor, sizeof(*ethernet));
	rte_be16_t type;

	if (ethernet == NULL || mbuf->nb_segs != 1)
		return DROP_FRAME_MALFORMED;
	if (!rte_is_same_ether_addr(&ethernet->dst_addr, &ports[port].mac) &&
	    !rte_is_multicast_ether_addr(&ethernet->dst_addr))
		return DROP_NOT_FOR_US;
	packet->sender_mac = ethernet->src_addr.addr_bytes;
	cursor.offset = sizeof(*ethernet);
	type = ethernet->ether_type;
	if ((mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0) {
		cursor.vlan = mbuf->vlan_tci & VLAN_ID_MASK;
	} else if (type == RTE_BE16(RTE_ETHER_TYPE_VLAN)) {
		const struct rte_vlan_hdr *tag = cursor_peek(&cursor, sizeof(*tag));

		if (tag == NULL)
			return DROP_FRAME_MALFORMED;
		cursor.vlan = rte_be_to_cpu_16(tag->vlan_tci) & VLAN_ID_MASK;
		cursor.offset += sizeof(*tag);
		type = tag->eth_proto;
	}
	if (type == RTE_BE16(RTE_ETHER_TYPE_IPV4))
		return parse_ipv4(packet, &cursor);
	if (type == RTE_BE16(RTE_ETHER_TYPE_IPV6))
		return parse_ipv6(packet, &cursor);
	if (type == RTE_BE16(RTE_ETHER_TYPE_ARP))
		return parse_arp(packet, &cursor);
	return DROP_UNKNOWN_PROTOCOL;
}
