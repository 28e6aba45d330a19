/* SPDX-License-Identifier: BSD-3-Clause */

/* Writing and reading frames. */

#include "bench/rig/wire.h"

#include <rte_ip.h>

#include "lib/codec/rtp.h"

static void write_ipv4(struct rte_ipv4_hdr *ip, const struct datagram *datagram)
{
	struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(ip + 1);

	*ip = (struct rte_ipv4_hdr){
		.version_ihl = RTE_IPV4_VHL_DEF,
		.total_length =
			rte_cpu_to_be_16(sizeof(*ip) + sizeof(*udp) + datagram->payload.length),
		.time_to_live = 64,
		.next_proto_id = IPPROTO_UDP,
	};
	memcpy(&ip->src_addr, datagram->source.address, IPV4_ADDRESS_SIZE);
	memcpy(&ip->dst_addr, datagram->destination.address, IPV4_ADDRESS_SIZE);
	udp->dgram_cksum = rte_ipv4_udptcp_cksum(ip, udp);
	ip->hdr_checksum = rte_ipv4_cksum(ip);
}

static void write_ipv6(struct rte_ipv6_hdr *ip, const struct datagram *datagram)
{
	struct rte_udp_hdr *udp = (struct rte_udp_hdr *)(ip + 1);

	*ip = (struct rte_ipv6_hdr){.vtc_flow = RTE_BE32(6U << 28),
				    .payload_len = udp->dgram_len,
				    .proto = IPPROTO_UDP,
				    .hop_limits = 64};
	memcpy(&ip->src_addr, datagram->source.address, IPV6_ADDRESS_SIZE);
	memcpy(&ip->dst_addr, datagram->destination.address, IPV6_ADDRESS_SIZE);
	udp->dgram_cksum = rte_ipv6_udptcp_cksum(ip, udp);
}

size_t wire_write(uint8_t *frame, const struct fp_participant *radio, enum channel channel,
		  struct octets payload)
{
	bool is_ipv4 = radio->media.family == FP_IPV4;
	const struct interface *interface = &interfaces[is_ipv4 ? 0 : 1];
	struct datagram datagram = {channel == CHANNEL_MEDIA ? radio->media : radio->floor,
				    interface->address, payload, 0};
	struct rte_ether_hdr *ethernet = (struct rte_ether_hdr *)frame;
	struct rte_udp_hdr *udp = RTE_PTR_ADD(ethernet + 1, interface->l3_length);

	*ethernet = (struct rte_ether_hdr){
		interface->mac, rig_config.neighbours[0].mac,
		rte_cpu_to_be_16(is_ipv4 ? RTE_ETHER_TYPE_IPV4 : RTE_ETHER_TYPE_IPV6)};
	*udp = (struct rte_udp_hdr){
		rte_cpu_to_be_16(datagram.source.port),
		rte_cpu_to_be_16(radio->local_port +
				 (channel == CHANNEL_FLOOR ? FP_PORT_FLOOR : 0)),
		rte_cpu_to_be_16(sizeof(*udp) + payload.length), 0};
	octets_copy((uint8_t *)(udp + 1), payload);
	if (is_ipv4)
		write_ipv4((struct rte_ipv4_hdr *)(ethernet + 1), &datagram);
	else
		write_ipv6((struct rte_ipv6_hdr *)(ethernet + 1), &datagram);
	return RTE_PTR_DIFF(udp + 1, frame) + payload.length;
}

struct octets wire_voice(uint8_t *packet, size_t size, uint64_t radio, uint16_t sequence)
{
	rtp_write_header(packet, &(struct rtp_header){radio, 320U * sequence, sequence, 96, false});
	for (size_t i = RTP_HEADER_SIZE; i < size; i++)
		packet[i] = 7 * i + 13 * radio + 31 * sequence;
	return (struct octets){packet, size};
}

struct octets wire_floor(uint8_t *packet, uint64_t radio, enum mcpt_type type)
{
	store_be32(packet, (uint32_t)(RTP_VERSION_2 | type) << 24 | RTCP_TYPE_APP << 16 | 2);
	store_be32(packet + RTCP_SSRC_OFFSET, radio);
	memcpy(packet + 8, "MCPT", 4);
	return (struct octets){packet, RTCP_APP_HEADER_SIZE};
}

static const struct rte_udp_hdr *read_ipv4(const struct rte_ipv4_hdr *ip, size_t length,
					   struct datagram *datagram)
{
	datagram->source = address_from(FP_IPV4, &ip->src_addr);
	datagram->destination = address_from(FP_IPV4, &ip->dst_addr);
	datagram->dscp = ip->type_of_service >> 2;
	if (ip->version_ihl != RTE_IPV4_VHL_DEF || ip->next_proto_id != IPPROTO_UDP ||
	    rte_be_to_cpu_16(ip->total_length) != length || rte_ipv4_cksum(ip) != 0 ||
	    rte_ipv4_udptcp_cksum_verify(ip, ip + 1) != 0)
		return NULL;
	return (const struct rte_udp_hdr *)(ip + 1);
}

static const struct rte_udp_hdr *read_ipv6(const struct rte_ipv6_hdr *ip, size_t length,
					   struct datagram *datagram)
{
	datagram->source = address_from(FP_IPV6, &ip->src_addr);
	datagram->destination = address_from(FP_IPV6, &ip->dst_addr);
	datagram->dscp = rte_be_to_cpu_32(ip->vtc_flow) >> 22 & 0x3f;
	if (ip->proto != IPPROTO_UDP || sizeof(*ip) + rte_be_to_cpu_16(ip->payload_len) != length ||
	    rte_ipv6_udptcp_cksum_verify(ip, ip + 1) != 0)
		return NULL;
	return (const struct rte_udp_hdr *)(ip + 1);
}

bool wire_read(const struct rte_mbuf *mbuf, struct datagram *datagram)
{
	const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(mbuf, void *);
	size_t length = mbuf->data_len - sizeof(*ethernet);
	const struct rte_udp_hdr *udp = NULL;

	if (ethernet->ether_type == RTE_BE16(RTE_ETHER_TYPE_IPV4))
		udp = read_ipv4((const void *)(ethernet + 1), length, datagram);
	else if (ethernet->ether_type == RTE_BE16(RTE_ETHER_TYPE_IPV6))
		udp = read_ipv6((const void *)(ethernet + 1), length, datagram);
	if (udp == NULL || udp->dgram_cksum == 0 || mbuf->pkt_len != mbuf->data_len ||
	    !rte_is_same_ether_addr(&ethernet->src_addr, &ports[0].mac) ||
	    !(rte_is_same_ether_addr(&ethernet->dst_addr, &rig_config.neighbours[0].mac) ||
	      address_is_multicast(&datagram->destination)))
		return false;
	datagram->source.port = rte_be_to_cpu_16(udp->src_port);
	datagram->destination.port = rte_be_to_cpu_16(udp->dst_port);
	datagram->payload = (struct octets){(const uint8_t *)(udp + 1),
					    mbuf->data_len - RTE_PTR_DIFF(udp + 1, ethernet)};
	return rte_be_to_cpu_16(udp->dgram_len) == sizeof(*udp) + datagram->payload.length;
}

uint64_t wire_radio(const struct datagram *datagram)
{
	const struct fp_endpoint *to = &datagram->destination;

	return load_be32(to->address + address_size(to->family) - 4) & 0xffffff;
}

int wire_floor_type(const struct datagram *datagram)
{
	struct octets payload = datagram->payload;

	return rtp_is_rtcp(payload.data, payload.length) ? payload.data[0] & 0x0f : -1;
}

static unsigned int feed_one(unsigned int worker __rte_unused, struct rte_mbuf **frames,
			     unsigned int room __rte_unused, void *frame)
{
	rig_feed(NULL, NULL);
	frames[0] = buffer_of(*(const struct octets *)frame);
	return frames[0] != NULL;
}

void wire_inject(unsigned int worker, struct octets frame)
{
	rig_feed(feed_one, &frame);
	worker_poll(workers[worker]);
	rig_feed(NULL, NULL);
}

void wire_send(unsigned int worker, const struct fp_participant *radio, enum channel channel,
	       struct octets payload)
{
	uint8_t frame[WIRE_FRAME_MAX];

	wire_inject(worker, (struct octets){frame, wire_write(frame, radio, channel, payload)});
}
