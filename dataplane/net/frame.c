/* SPDX-License-Identifier: BSD-3-Clause */

/* Headers of outgoing frames. */
#include "dataplane/net/frame.h"

#include "dataplane/net/checksum.h"

#define FRAGMENT_UNIT 8

void frame_write_ethernet(void *header, const struct interface *interface, uint16_t ether_type)
{
	struct rte_ether_hdr *ethernet = header;

	*ethernet = (struct rte_ether_hdr){
		.src_addr = interface->mac,
		.ether_type = rte_cpu_to_be_16(ether_type),
	};
	if (interface->vlan != 0) {
		struct rte_vlan_hdr *tag = (struct rte_vlan_hdr *)(ethernet + 1);

		tag->vlan_tci = rte_cpu_to_be_16(interface->vlan);
		tag->eth_proto = ethernet->ether_type;
		ethernet->ether_type = RTE_BE16(RTE_ETHER_TYPE_VLAN);
	}
}

static uint16_t write_ipv4(struct rte_ipv4_hdr *ip, const struct ip_fields *fields, uint16_t length,
			   uint16_t identification, uint16_t fragment)
{
	uint16_t total_length = sizeof(*ip) + length;
	/* Summing the fields, not the header, saves reading back what has just been stored. */
	uint32_t words = (RTE_IPV4_VHL_DEF << 8 | fields->dscp << 2) + total_length +
			 identification + fragment + (fields->hop_limit << 8 | fields->protocol);
	uint16_t sum = checksum_fold(rte_cpu_to_be_16(checksum_fold(words)) +
				     fields->interface->address_sum +
				     checksum_of(fields->destination->address, IPV4_ADDRESS_SIZE));

	ip->version_ihl = RTE_IPV4_VHL_DEF;
	ip->type_of_service = fields->dscp << 2;
	ip->total_length = rte_cpu_to_be_16(total_length);
	ip->packet_id = rte_cpu_to_be_16(identification);
	ip->fragment_offset = rte_cpu_to_be_16(fragment);
	ip->time_to_live = fields->hop_limit;
	ip->next_proto_id = fields->protocol;
	ip->hdr_checksum = (uint16_t)~sum;
	memcpy(&ip->src_addr, fields->interface->address.address, IPV4_ADDRESS_SIZE);
	memcpy(&ip->dst_addr, fields->destination->address, IPV4_ADDRESS_SIZE);
	return sum;
}

static void write_ipv6(struct rte_ipv6_hdr *ip, const struct ip_fields *fields, uint16_t length)
{
	ip->vtc_flow = rte_cpu_to_be_32(6U << 28 | (uint32_t)fields->dscp << 22);
	ip->payload_len = rte_cpu_to_be_16(length);
	ip->proto = fields->protocol;
	ip->hop_limits = fields->hop_limit;
	memcpy(&ip->src_addr, fields->interface->address.address, IPV6_ADDRESS_SIZE);
	memcpy(&ip->dst_addr, fields->destination->address, IPV6_ADDRESS_SIZE);
}

uint16_t frame_write_ip(void *header, const struct ip_fields *fields, uint16_t length)
{
	/* "Don't fragment" lets every datagram have the same identification (RFC 6864). */
	if (fields->interface->address.family == FP_IPV4)
		return write_ipv4(header, fields, length, 0, RTE_IPV4_HDR_DF_FLAG);
	write_ipv6(header, fields, length);
	return 0;
}

static void *push(struct rte_mbuf *mbuf, uint16_t length)
{
	void *header = rte_pktmbuf_prepend(mbuf, length);

	RTE_VERIFY(header != NULL);
	return header;
}

void frame_push_ethernet(struct rte_mbuf *mbuf, const struct interface *interface)
{
	frame_write_ethernet(push(mbuf, interface->l2_length), interface,
			     frame_ether_type(interface));
}

void frame_push_ip(struct rte_mbuf *mbuf, const struct ip_fields *fields)
{
	uint16_t length = mbuf->data_len;

	frame_write_ip(push(mbuf, fields->interface->l3_length), fields, length);
}

void frame_push_udp(struct rte_mbuf *mbuf, const struct interface *interface, uint16_t local_port,
		    const struct fp_endpoint *destination)
{
	uint32_t sum = checksum_of(rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
	struct rte_udp_hdr *udp = push(mbuf, sizeof(*udp));

	udp->src_port = rte_cpu_to_be_16(local_port);
	udp->dst_port = rte_cpu_to_be_16(destination->port);
	udp->dgram_len = rte_cpu_to_be_16(mbuf->data_len);
	sum += udp->src_port + udp->dst_port + udp->dgram_len + interface->address_sum +
	       checksum_of_address(destination) + checksum_of_pseudo(IPPROTO_UDP, mbuf->data_len);
	udp->dgram_cksum = checksum_for_udp(sum);
}

static void push_ipv6_fragment(struct rte_mbuf *mbuf, const struct ip_fields *fields,
			       uint32_t identification, uint16_t offset, bool more)
{
	struct rte_ipv6_fragment_ext *extension = push(mbuf, sizeof(*extension));
	struct ip_fields outer = *fields;

	*extension = (struct rte_ipv6_fragment_ext){
		.next_header = fields->protocol,
		.frag_data = rte_cpu_to_be_16(offset | more),
		.id = rte_cpu_to_be_32(identification),
	};
	outer.protocol = IPPROTO_FRAGMENT;
	frame_push_ip(mbuf, &outer);
}

/* DPDK's own fragmenter shares buffers between fragments, which rules out fast-free. */
struct rte_mbuf *frame_fragment(const struct rte_mbuf *datagram, const struct ip_fields *fields,
				uint32_t identification, uint16_t *offset)
{
	const struct interface *interface = fields->interface;
	unsigned int room = interface->mtu - interface->l3_length - RTE_IPV6_FRAG_HDR_SIZE;
	uint16_t length = RTE_MIN(RTE_ALIGN_FLOOR(room, FRAGMENT_UNIT),
				  (unsigned int)(datagram->data_len - *offset));
	bool more = *offset + length < datagram->data_len;
	struct rte_mbuf *mbuf = rte_pktmbuf_copy(datagram, packet_pool, *offset, length);

	if (mbuf == NULL)
		return NULL;
	if (interface->address.family == FP_IPV4)
		write_ipv4(push(mbuf, interface->l3_length), fields, length, identification,
			   *offset / FRAGMENT_UNIT | (more ? RTE_IPV4_HDR_MF_FLAG : 0));
	else
		push_ipv6_fragment(mbuf, fields, identification, *offset, more);
	*offset += length;
	return mbuf;
}

struct rte_ether_addr frame_multicast_mac(const struct fp_endpoint *group)
{
	const uint8_t *bytes = group->address;

	if (group->family == FP_IPV4)
		return (struct rte_ether_addr){{1, 0, 0x5e, bytes[1] & 0x7f, bytes[2], bytes[3]}};
	return (struct rte_ether_addr){{0x33, 0x33, bytes[12], bytes[13], bytes[14], bytes[15]}};
}
