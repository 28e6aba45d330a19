/* SPDX-License-Identifier: BSD-3-Clause */

/* The bare loop. */

#include "bench/harness/bare.h"

#include <rte_ethdev.h>

#include "bench/rig/wire.h"

#define HEADER_SIZE (RTE_ETHER_HDR_LEN + sizeof(struct rte_ipv4_hdr) + sizeof(struct rte_udp_hdr))
#define BURST 32

static uint8_t headers[BARE_LISTENERS][HEADER_SIZE];
static uint8_t payload[VOICE_SIZE];

uint64_t bare_step(void *queue)
{
	for (unsigned int first = 0; first < BARE_LISTENERS; first += BURST) {
		unsigned int count = RTE_MIN(BARE_LISTENERS - first, (unsigned int)BURST);
		struct rte_mbuf *frames[BURST];

		if (rte_pktmbuf_alloc_bulk(packet_pool, frames, count) != 0)
			rig_fail("the bare loop found no buffers");
		for (unsigned int i = 0; i < count; i++) {
			uint8_t *frame = rte_pktmbuf_mtod(frames[i], uint8_t *);

			memcpy(frame, headers[first + i], HEADER_SIZE);
			memcpy(frame + HEADER_SIZE, payload, VOICE_SIZE);
			buffer_resize(frames[i], HEADER_SIZE + VOICE_SIZE);
		}
		if (rte_eth_tx_burst(ports[0].id, queue != NULL ? *(uint16_t *)queue : 0, frames,
				     count) != count)
			rig_fail("the null port refused a frame");
	}
	return BARE_LISTENERS;
}

static unsigned int check(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
			  unsigned int count, void *seen)
{
	for (unsigned int i = 0; i < count; i++) {
		struct octets frame = buffer_octets(frames[i]);

		if (memcmp(frame.data, headers[(*(unsigned int *)seen)++], HEADER_SIZE) != 0 ||
		    !octets_equal(octets_after(frame, HEADER_SIZE),
				  (struct octets){payload, VOICE_SIZE}))
			rig_fail("the bare loop made a wrong frame");
	}
	return count;
}

void bare_prepare(void)
{
	struct octets voice = wire_voice(payload, VOICE_SIZE, 1, 1);
	unsigned int seen = 0;

	for (unsigned int i = 0; i < BARE_LISTENERS; i++) {
		struct fp_participant radio = rig_radio(i + 1, 1, FP_IPV4);
		uint8_t frame[WIRE_FRAME_MAX];

		wire_write(frame, &radio, CHANNEL_MEDIA, voice);
		memcpy(headers[i], frame, HEADER_SIZE);
	}
	rig_tap(check, &seen);
	bare_step(NULL);
	rig_tap(NULL, NULL);
	if (seen != BARE_LISTENERS)
		rig_fail("the bare loop made %u frames", seen);
}
