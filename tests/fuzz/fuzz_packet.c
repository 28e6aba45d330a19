/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Sends arbitrary frames through a real worker that holds a call. All UDP that leaves must be sound
 * and for a radio of the call, and in the end every buffer must have come back.
 *
 * The input is a row of records: a byte of the options below, a length, and that many bytes.
 */

#include <rte_ip.h>
#include <sanitizer/asan_interface.h>

#include "bench/rig/wire.h"
#include "dataplane/net/checksum.h"
#include "tests/fuzz/fuzz.h"

#define RADIOS 3
#define RECORD_HEADER 2
#define IP_OFFSET RTE_ETHER_HDR_LEN

enum option {
	RADIO_MASK = 3,
	FLOOR_CHANNEL = 1 << 2,
	OVERLAY =
		1 << 3, /* the bytes are XORed over a sound frame; otherwise they are its payload */
	AS_ICMP = 1 << 4,
	AS_ARP = 1 << 5,
	MEND_CHECKSUMS = 1 << 6,
	LONG = 1 << 7, /* the length counts in eights, with zeros for what the record lacks */
};

static struct fp_participant radios[RADIOS];

/* A talker's packet may be of any size, so it may leave in fragments. */
static bool is_whole_udp(const struct rte_mbuf *frame)
{
	const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frame, void *);
	const struct rte_ipv4_hdr *ipv4 = (const void *)(ethernet + 1);
	const struct rte_ipv6_hdr *ipv6 = (const void *)(ethernet + 1);

	if (ethernet->ether_type == RTE_BE16(RTE_ETHER_TYPE_IPV6))
		return ipv6->proto == IPPROTO_UDP;
	return ethernet->ether_type == RTE_BE16(RTE_ETHER_TYPE_IPV4) &&
	       ipv4->next_proto_id == IPPROTO_UDP && !rte_ipv4_frag_pkt_is_fragmented(ipv4);
}

static unsigned int judge(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
			  unsigned int count, void *context __rte_unused)
{
	for (unsigned int i = 0; i < count; i++) {
		struct datagram datagram;

		require(frames[i]->data_len <= RTE_ETHER_HDR_LEN + interfaces[0].mtu);
		if (!is_whole_udp(frames[i]))
			continue;
		/* ARP may have moved the gateway, as on any link. */
		memcpy(rte_pktmbuf_mtod(frames[i], void *), &rig_config.neighbours[0].mac,
		       RTE_ETHER_ADDR_LEN);
		require(wire_read(frames[i], &datagram));
		require(wire_radio(&datagram) >= 1 && wire_radio(&datagram) <= RADIOS);
	}
	return count;
}

static void open_rig(void)
{
	struct fp_call call = rig_call(1);

	rig_open((struct rig_options){.still_clock = true});
	atexit(rig_close);
	call.flags = FP_CALL_QUEUEING;
	call.timers = (struct fp_floor_timers){0};
	rig_apply(&call.header);
	for (unsigned int i = 0; i < RADIOS; i++) {
		radios[i] = rig_radio(i + 1, 1, i == 1 ? FP_IPV6 : FP_IPV4);
		radios[i].flags = FP_PARTICIPANT_QUEUEING;
		radios[i].latching = i;
		rig_apply(&radios[i].header);
	}
	rig_tap(judge, NULL);
	rig_settle();
}

static void change_protocol(uint8_t *frame, enum option options, bool is_ipv4)
{
	struct rte_ether_hdr *ethernet = (struct rte_ether_hdr *)frame;

	if (options & AS_ARP)
		ethernet->ether_type = RTE_BE16(RTE_ETHER_TYPE_ARP);
	else if ((options & AS_ICMP) && is_ipv4)
		((struct rte_ipv4_hdr *)(ethernet + 1))->next_proto_id = IPPROTO_ICMP;
	else if (options & AS_ICMP)
		((struct rte_ipv6_hdr *)(ethernet + 1))->proto = IPPROTO_ICMPV6;
}

/* For headers of the usual length, which is enough to get past the checks. */
static void mend_checksums(uint8_t *frame, size_t length, bool is_ipv4)
{
	struct rte_ipv4_hdr *ipv4 = (struct rte_ipv4_hdr *)(frame + IP_OFFSET);
	struct rte_ipv6_hdr *ipv6 = (struct rte_ipv6_hdr *)(frame + IP_OFFSET);
	uint16_t *words = is_ipv4 ? (uint16_t *)(ipv4 + 1) : (uint16_t *)(ipv6 + 1);
	uint16_t size = length - RTE_PTR_DIFF(words, frame);
	size_t addresses = 2 * address_size(is_ipv4 ? FP_IPV4 : FP_IPV6);
	uint8_t protocol = is_ipv4 ? ipv4->next_proto_id : ipv6->proto;
	uint16_t *checksum = &words[protocol == IPPROTO_UDP ? 3 : 1];
	uint32_t sum = 0;

	if (protocol != IPPROTO_ICMP)
		sum = checksum_of(RTE_PTR_SUB(words, addresses), addresses) +
		      checksum_of_pseudo(protocol, size);
	*checksum = 0;
	*checksum = ~checksum_fold(sum + checksum_of(words, size));
	if (is_ipv4) {
		ipv4->hdr_checksum = 0;
		ipv4->hdr_checksum = rte_ipv4_cksum(ipv4);
	}
}

static size_t make_frame(uint8_t *frame, enum option options, struct octets bytes, size_t size)
{
	const struct fp_participant *radio = &radios[(options & RADIO_MASK) % RADIOS];
	enum channel channel = options & FLOOR_CHANNEL ? CHANNEL_FLOOR : CHANNEL_MEDIA;
	uint8_t payload[FP_DATAGRAM_MAX] = {0};
	size_t length;

	if (!(options & OVERLAY))
		octets_copy(payload, bytes);
	length = wire_write(frame, radio, channel, (struct octets){payload, size});
	change_protocol(frame, options, radio->media.family == FP_IPV4);
	for (size_t i = 0; (options & OVERLAY) && i < bytes.length; i++)
		frame[RTE_ETHER_ADDR_LEN + i] ^= bytes.data[i];
	if (options & MEND_CHECKSUMS)
		mend_checksums(frame, length, radio->media.family == FP_IPV4);
	return length;
}

/* The sanitizer cannot see the end of a frame inside a pool, so each is also parsed outside. */
static void parse_alone(struct octets frame)
{
	struct rte_mbuf mbuf = {.buf_addr = malloc(frame.length + 1), .nb_segs = 1};

	octets_copy(mbuf.buf_addr, frame);
	ASAN_POISON_MEMORY_REGION(RTE_PTR_ADD(mbuf.buf_addr, frame.length), 1);
	buffer_resize(&mbuf, frame.length);
	packet_parse(&(struct packet){.mbuf = &mbuf}, 0);
	require((size_t)mbuf.data_off + mbuf.data_len <= frame.length);
	free(mbuf.buf_addr);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct octets rest = {data, size};

	if (worker_count == 0)
		open_rig();
	while (rest.length >= RECORD_HEADER) {
		enum option options = rest.data[0];
		size_t count = rest.data[1];
		struct octets bytes = {rest.data + RECORD_HEADER,
				       RTE_MIN(count, rest.length - RECORD_HEADER)};
		_Alignas(uint16_t) uint8_t frame[WIRE_FRAME_MAX];
		size_t length = make_frame(
			frame, options, bytes,
			RTE_MIN(options & LONG ? 8 * count : count, (size_t)FP_DATAGRAM_MAX));

		parse_alone((struct octets){frame, count % (length + 1)});
		parse_alone((struct octets){frame, length});
		wire_inject(0, (struct octets){frame, length});
		rest = octets_after(rest, RECORD_HEADER + bytes.length);
	}
	rig_advance(10);
	rig_settle();
	return 0;
}
