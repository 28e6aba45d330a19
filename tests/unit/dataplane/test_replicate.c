/* SPDX-License-Identifier: BSD-3-Clause */
/* Copies are right: in every size, family and vector width, and with checksum offload. */

#include <rte_ip.h>
#include <rte_random.h>

#include "lib/codec/rtp.h"
#include "tests/unit/dataplane/ear.h"

#define KEPT_MAX 8

static struct {
	unsigned int count;
	struct rte_mbuf mbufs[KEPT_MAX];
	uint8_t frames[KEPT_MAX][WIRE_FRAME_MAX];
} kept;

static unsigned int keep(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
			 unsigned int count, void *context __rte_unused)
{
	for (unsigned int i = 0; i < count; i++, kept.count++) {
		assert_in_range(kept.count, 0, KEPT_MAX - 1);
		octets_copy(kept.frames[kept.count], buffer_octets(frames[i]));
		kept.mbufs[kept.count] = *frames[i];
		kept.mbufs[kept.count].buf_addr = kept.frames[kept.count];
		kept.mbufs[kept.count].data_off = 0;
	}
	return count;
}

/* Radio 1 talks, and the listeners alternate between the families. */
static void make_mixed_call(unsigned int listeners)
{
	scene_call(1, FP_RANK_NORMAL, 1, 1);
	for (uint64_t id = 2; id <= listeners + 1; id++) {
		struct fp_participant radio = rig_radio(id, 1, id % 2 ? FP_IPV6 : FP_IPV4);

		rig_apply(&radio.header);
	}
	scene_grant(1);
}

static void send_and_keep(struct octets packet)
{
	struct fp_participant talker = rig_radio(1, 1, FP_IPV4);

	memset(&kept, 0, sizeof(kept));
	rig_tap(keep, NULL);
	wire_send(0, &talker, CHANNEL_MEDIA, packet);
	rig_settle();
}

static void assert_kept(unsigned int count, struct octets packet)
{
	struct datagram datagram;

	assert_int_equal(kept.count, count);
	for (unsigned int i = 0; i < count; i++) {
		assert_true(wire_read(&kept.mbufs[i], &datagram));
		assert_true(octets_equal(datagram.payload, packet));
	}
}

static void each_listener_gets_one_copy_and_the_talker_none(void **state __rte_unused)
{
	static const unsigned int sizes[] = {0, 1, 127, 128, 129, 255, 256, 257, 20000};

	for (const unsigned int *size = sizes; size < sizes + RTE_DIM(sizes); size++) {
		make_mixed_call(*size);
		scene_talk(1, 1, 7);
		rig_settle();
		for (unsigned int id = 1; id <= *size + 1; id++)
			assert_int_equal(ear.radios[id].voice, id != 1);
		assert_int_equal(ear.frames, *size);
		scene_remove(FP_CALL, 1);
	}
	assert_int_equal(rig_drops(), 0);
}

static void every_vector_width_gives_the_scalar_bytes_at_every_length(void **state __rte_unused)
{
	static typeof(kept.frames) scalar;
	const struct stamper *stampers;
	unsigned int count = stampers_list(&stampers);
	uint8_t buffer[FP_DATAGRAM_MAX];

	make_mixed_call(4);
	for (size_t size = RTP_HEADER_SIZE + 1; size <= 1452; size++) {
		struct octets packet = wire_voice(buffer, size, 1, size);

		for (unsigned int i = 0; i < count; i++) {
			workers[0]->stamp = stampers[i].stamp;
			send_and_keep(packet);
			assert_kept(4, packet);
			if (i == 0)
				memcpy(scalar, kept.frames, sizeof(scalar));
			assert_int_equal(memcmp(scalar, kept.frames, sizeof(scalar)), 0);
		}
	}
}

static void checksums_hold_for_every_value_of_a_word(void **state __rte_unused)
{
	uint8_t buffer[VOICE_SIZE];
	struct octets packet = wire_voice(buffer, VOICE_SIZE, 1, 1);

	make_mixed_call(2);
	for (uint32_t word = 0; word <= UINT16_MAX; word++) {
		store_be16(buffer + RTP_HEADER_SIZE, word);
		send_and_keep(packet);
		assert_kept(2, packet);
	}
}

/* Does what the ethdev API says that a port does with these flags. */
static void offload_checksums(struct rte_mbuf *mbuf)
{
	void *ip = rte_pktmbuf_mtod_offset(mbuf, void *, mbuf->l2_len);
	struct rte_udp_hdr *udp = RTE_PTR_ADD(ip, mbuf->l3_len);

	assert_int_equal(mbuf->ol_flags & RTE_MBUF_F_TX_L4_MASK, RTE_MBUF_F_TX_UDP_CKSUM);
	if (mbuf->ol_flags & RTE_MBUF_F_TX_IPV4) {
		struct rte_ipv4_hdr *ipv4 = ip;

		assert_true(mbuf->ol_flags & RTE_MBUF_F_TX_IP_CKSUM);
		assert_int_equal(ipv4->hdr_checksum, 0);
		assert_int_equal(udp->dgram_cksum, rte_ipv4_phdr_cksum(ip, mbuf->ol_flags));
		ipv4->hdr_checksum = rte_ipv4_cksum(ipv4);
	} else {
		assert_true(mbuf->ol_flags & RTE_MBUF_F_TX_IPV6);
		assert_int_equal(udp->dgram_cksum, rte_ipv6_phdr_cksum(ip, mbuf->ol_flags));
	}
	udp->dgram_cksum =
		(uint16_t)~rte_raw_cksum(udp, rte_be_to_cpu_16(udp->dgram_len)) ?: 0xffff;
}

static void a_port_that_offloads_gets_the_sum_of_the_pseudo_header(void **state __rte_unused)
{
	uint8_t buffer[FP_DATAGRAM_MAX];

	make_mixed_call(KEPT_MAX);
	interfaces[0].checksum_offload = interfaces[1].checksum_offload = true;
	for (size_t size = RTP_HEADER_SIZE + 1; size < 300; size++) {
		struct octets packet = wire_voice(buffer, size, 1, size);

		send_and_keep(packet);
		for (unsigned int i = 0; i < kept.count; i++)
			offload_checksums(&kept.mbufs[i]);
		assert_kept(KEPT_MAX, packet);
	}
}

/* A join or a departure moves others within their block, and a packet falls between any two. */
static void copies_follow_random_joins_and_departures(void **state __rte_unused)
{
	enum {
		RADIOS = 600
	};
	unsigned int expected[RADIOS] = {0};
	bool present[RADIOS] = {false};

	rte_srand(1);
	make_mixed_call(0);
	for (uint16_t sequence = 0; sequence < 500; sequence++) {
		for (unsigned int changes = rte_rand_max(20); changes > 0; changes--) {
			struct fp_participant radio = rig_radio(2 + rte_rand_max(RADIOS - 2), 1,
								rte_rand() % 2 ? FP_IPV6 : FP_IPV4);

			radio.cell = 1 + rte_rand_max(RIG_CELLS);
			present[radio.id] = rte_rand_max(4) > 0;
			if (present[radio.id])
				rig_apply(&radio.header);
			else
				scene_remove(FP_PARTICIPANT, radio.id);
		}
		rig_settle();
		scene_talk(1, 1, sequence);
		rig_settle();
		for (unsigned int id = 0; id < RADIOS; id++) {
			expected[id] += present[id];
			assert_int_equal(ear.radios[id].voice, expected[id]);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(each_listener_gets_one_copy_and_the_talker_none),
		SCENE_TEST(every_vector_width_gives_the_scalar_bytes_at_every_length),
		SCENE_TEST(checksums_hold_for_every_value_of_a_word),
		SCENE_TEST(a_port_that_offloads_gets_the_sum_of_the_pseudo_header),
		SCENE_TEST_ON_TWO_WORKERS(copies_follow_random_joins_and_departures),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
