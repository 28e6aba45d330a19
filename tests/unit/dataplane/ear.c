/* SPDX-License-Identifier: BSD-3-Clause */
/* What the dataplane's tests share. */

#include "tests/unit/dataplane/ear.h"

#include "lib/codec/rtp.h"

#define RTP_SEQUENCE_OFFSET 2

struct ear ear;

static void hear_voice(struct hearing *hearing, struct octets packet)
{
	uint16_t sequence = load_be16(packet.data + RTP_SEQUENCE_OFFSET);
	uint8_t expected[FP_DATAGRAM_MAX];

	assert_true(octets_equal(
		packet, wire_voice(expected, packet.length, rtp_ssrc(packet.data), sequence)));
	hearing->gaps += hearing->voice > 0 && sequence != (uint16_t)(hearing->sequence + 1);
	hearing->sequence = sequence;
	hearing->voice++;
	ear.voice++;
}

static void hear(const struct rte_mbuf *frame)
{
	struct datagram datagram;
	struct hearing *hearing;
	int type;

	assert_true(wire_read(frame, &datagram));
	assert_int_equal(rte_mbuf_refcnt_read(frame), 1); /* as fast-free needs */
	assert_in_range(wire_radio(&datagram), 1, EAR_RADIOS - 1);
	hearing = &ear.radios[wire_radio(&datagram)];
	type = wire_floor_type(&datagram);
	if (type < 0) {
		hear_voice(hearing, datagram.payload);
	} else {
		hearing->floor[type]++;
		hearing->floor_at = ear.frames;
	}
	ear.frames++;
}

static unsigned int tap(unsigned int worker, struct rte_mbuf *const *frames, unsigned int count,
			void *context __rte_unused)
{
	count = RTE_MIN(count, ear.room[worker]);
	if (ear.room[worker] != EAR_UNLIMITED)
		ear.room[worker] -= count;
	for (unsigned int i = 0; i < count; i++)
		hear(frames[i]);
	return count;
}

void ear_reset(void)
{
	memset(&ear, 0, sizeof(ear));
	ear.room[0] = ear.room[1] = EAR_UNLIMITED;
	rig_tap(tap, NULL);
}

void scene_call(uint64_t id, enum fp_rank rank, uint64_t first, uint64_t last)
{
	struct fp_call call = rig_call(id);

	call.rank = rank;
	rig_apply(&call.header);
	for (uint64_t radio = first; radio <= last; radio++) {
		struct fp_participant settings = rig_radio(radio, id, FP_IPV4);

		rig_apply(&settings.header);
	}
	rig_settle();
}

void scene_grant(uint64_t radio)
{
	rig_grant(radio);
	rig_settle();
	ear_reset();
}

void scene_remove(enum fp_type what, uint64_t id)
{
	rig_apply(&(struct fp_remove){FP_MESSAGE(fp_remove, FP_REMOVE), .what = what, .id = id}
			   .header);
}

void scene_talk(uint64_t radio, uint64_t call, uint16_t sequence)
{
	struct fp_participant talker = rig_radio(radio, call, FP_IPV4);
	uint8_t packet[VOICE_SIZE];

	wire_send(0, &talker, CHANNEL_MEDIA, wire_voice(packet, VOICE_SIZE, radio, sequence));
}

void scene_floor(uint64_t radio, uint64_t call, enum mcpt_type type)
{
	struct fp_participant sender = rig_radio(radio, call, FP_IPV4);
	uint8_t packet[RTCP_APP_HEADER_SIZE];

	wire_send(0, &sender, CHANNEL_FLOOR, wire_floor(packet, radio, type));
}

int scene_open(void **state __rte_unused)
{
	rig_open((struct rig_options){.still_clock = true});
	ear_reset();
	return 0;
}

int scene_open_two_workers(void **state __rte_unused)
{
	rig_open((struct rig_options){.workers = 2, .still_clock = true});
	ear_reset();
	return 0;
}

int scene_close(void **state __rte_unused)
{
	rig_close();
	return 0;
}
