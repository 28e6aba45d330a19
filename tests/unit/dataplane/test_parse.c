/* SPDX-License-Identifier: BSD-3-Clause */
/* What only a NIC does to a frame: stripping its tag, and judging its checksum. */

#include "dataplane/net/parse.h"
#include "tests/unit/dataplane/ear.h"

#define VLAN 7
#define PRIORITY_SHIFT 13

static uint8_t voice[VOICE_SIZE];

static struct rte_mbuf *make_frame(void)
{
	struct fp_participant radio = rig_radio(1, 1, FP_IPV4);
	uint8_t frame[WIRE_FRAME_MAX];
	size_t length =
		wire_write(frame, &radio, CHANNEL_MEDIA, wire_voice(voice, VOICE_SIZE, 1, 1));

	return buffer_of((struct octets){frame, length});
}

static enum counter parse_and_free(struct rte_mbuf *mbuf)
{
	struct packet packet = {.mbuf = mbuf};
	enum counter drop = packet_parse(&packet, 0);

	if (drop == COUNTER_NONE) {
		assert_ptr_equal(packet.interface, &interfaces[0]);
		assert_true(octets_equal(buffer_octets(mbuf), (struct octets){voice, VOICE_SIZE}));
	}
	rte_pktmbuf_free(mbuf);
	return drop;
}

static enum counter parse_tagged(uint16_t tag, bool stripped)
{
	struct rte_mbuf *mbuf = make_frame();

	mbuf->vlan_tci = tag;
	mbuf->ol_flags = RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
	if (!stripped)
		assert_int_equal(rte_vlan_insert(&mbuf), 0);
	return parse_and_free(mbuf);
}

static void a_tag_is_the_same_in_the_frame_or_stripped(void **state __rte_unused)
{
	interfaces[0].vlan = VLAN;
	for (int stripped = 0; stripped <= 1; stripped++) {
		assert_int_equal(parse_tagged(VLAN, stripped), COUNTER_NONE);
		assert_int_equal(parse_tagged(5 << PRIORITY_SHIFT | VLAN, stripped), COUNTER_NONE);
		assert_int_equal(parse_tagged(VLAN + 1, stripped), DROP_NOT_FOR_US);
	}
	assert_int_equal(parse_and_free(make_frame()), DROP_NOT_FOR_US);
}

static enum counter parse_with_wrong_checksum(uint64_t flags)
{
	struct rte_mbuf *mbuf = make_frame();
	struct rte_udp_hdr *udp = rte_pktmbuf_mtod_offset(
		mbuf, void *, interfaces[0].l2_length + interfaces[0].l3_length);

	udp->dgram_cksum++;
	mbuf->ol_flags = flags;
	return parse_and_free(mbuf);
}

static void only_a_ports_good_verdict_spares_the_udp_checksum(void **state __rte_unused)
{
	assert_int_equal(parse_with_wrong_checksum(RTE_MBUF_F_RX_L4_CKSUM_GOOD), COUNTER_NONE);
	assert_int_equal(parse_with_wrong_checksum(RTE_MBUF_F_RX_L4_CKSUM_BAD), DROP_UDP_CHECKSUM);
	assert_int_equal(parse_with_wrong_checksum(RTE_MBUF_F_RX_L4_CKSUM_UNKNOWN),
			 DROP_UDP_CHECKSUM);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_tag_is_the_same_in_the_frame_or_stripped),
		SCENE_TEST(only_a_ports_good_verdict_spares_the_udp_checksum),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
