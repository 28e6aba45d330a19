/* SPDX-License-Identifier: BSD-3-Clause */

/* Making a load, feeding it and checking what comes out. */

#include "bench/harness/load.h"

#include <rte_random.h>

#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/worker/receive.h"

#define COMMANDS_PER_COMMIT 512
#define COPIES_PER_STEP 2048
#define BURSTS_PER_SAMPLE 1024
#define WATCH_US 20000

struct fp_participant load_member(const struct load *load, unsigned int call, unsigned int member)
{
	struct fp_participant radio =
		rig_radio((uint64_t)member * load->calls + call + 1, call + 1, load->family);

	radio.cell = (member + call) % load->cells + 1;
	return radio;
}

/* Members join all calls in turn, as they would over a day, so a call's memory is scattered. */
static void join_everyone(const struct load *load)
{
	unsigned int commands = 0;

	for (unsigned int member = 0; member <= load->listeners + 1; member++) {
		for (unsigned int call = 0; call < load->calls; call++) {
			struct fp_participant radio = load_member(load, call, member);
			struct fp_call settings = rig_call(call + 1);

			if (member == 0)
				rig_apply(&settings.header);
			if (member <= load->listeners)
				rig_apply(&radio.header);
			else
				rig_grant(call + 1);
			if (++commands % COMMANDS_PER_COMMIT == 0)
				rig_settle();
		}
	}
	rig_settle();
	reclaim_all();
}

static void write_frames(struct load *load)
{
	unsigned int *order = heap_new(load->calls * sizeof(*order));

	rte_srand(1);
	for (unsigned int i = 0; i < load->calls; i++) {
		unsigned int other = rte_rand_max(i + 1);

		order[i] = order[other];
		order[other] = i;
	}
	for (unsigned int i = 0; i < load->calls; i++) {
		struct fp_participant talker = load_member(load, order[i], 0);
		uint8_t voice[FP_DATAGRAM_MAX], frame[WIRE_FRAME_MAX];

		load->frame_size = wire_write(frame, &talker, CHANNEL_MEDIA,
					      wire_voice(voice, load->payload_size, talker.id, 1));
		if (i == 0)
			load->frames = heap_new(load->calls * load->frame_size);
		memcpy(load->frames + i * load->frame_size, frame, load->frame_size);
	}
	free(order);
}

void load_create(struct load *load)
{
	RTE_VERIFY(load->calls > 0);
	load->family = load->family ?: FP_IPV4;
	load->payload_size = load->payload_size ?: VOICE_SIZE;
	load->cells = load->cells ?: 1;
	load->frames_per_queue = load->calls / worker_count;
	memset(load->queues, 0, sizeof(load->queues));
	join_everyone(load);
	write_frames(load);
	load_verify(load);
}

void load_destroy(struct load *load)
{
	rig_feed(NULL, NULL);
	rig_tap(NULL, NULL);
	rig_settle();
	load_require_no_drops();
	for (unsigned int call = 0; call < load->calls; call++)
		rig_apply(&(struct fp_remove){FP_MESSAGE(fp_remove, FP_REMOVE), .what = FP_CALL,
					      .id = call + 1}
				   .header);
	rig_settle();
	reclaim_all();
	free(load->frames);
}

/* A talker always comes by one queue, as under RSS, which need not be that of its call's home. */
unsigned int load_take(struct load *load, unsigned int queue, struct rte_mbuf **frames,
		       unsigned int count)
{
	unsigned int share = load->frames_per_queue;
	unsigned int *next = &load->queues[queue].next;

	if (count == 0 || rte_pktmbuf_alloc_bulk(packet_pool, frames, count) != 0)
		return 0;
	for (unsigned int i = 0; i < count; i++) {
		memcpy(rte_pktmbuf_mtod(frames[i], void *),
		       load->frames + (queue * share + *next) * load->frame_size, load->frame_size);
		buffer_resize(frames[i], load->frame_size);
		*next = *next + 1 < share ? *next + 1 : 0;
	}
	return count;
}

static unsigned int feed_allowance(unsigned int worker, struct rte_mbuf **frames, unsigned int room,
				   void *context)
{
	struct load *load = context;
	unsigned int *allowance = &load->queues[worker].allowance;
	unsigned int count = load_take(load, worker, frames, RTE_MIN(room, *allowance));

	*allowance -= count;
	return count;
}

uint64_t load_check(const struct load *load, const struct rte_mbuf *frame)
{
	uint8_t voice[FP_DATAGRAM_MAX];
	struct fp_participant listener;
	struct datagram datagram;
	uint64_t id, call;

	if (!wire_read(frame, &datagram))
		rig_fail("a frame has a wrong header, length or checksum");
	id = wire_radio(&datagram);
	call = (id - 1) % load->calls;
	listener = load_member(load, call, (id - 1) / load->calls);
	if (id <= load->calls || id > (load->listeners + 1ULL) * load->calls ||
	    memcmp(&datagram.destination, &listener.media, sizeof(listener.media)) != 0 ||
	    datagram.source.port != listener.local_port ||
	    !address_equal(&datagram.source, &interfaces[load->family == FP_IPV6].address))
		rig_fail("a frame has wrong addresses");
	if (!octets_equal(datagram.payload, wire_voice(voice, load->payload_size, call + 1, 1)))
		rig_fail("radio %" PRIu64 " got a wrong payload", id);
	return id;
}

struct census {
	const struct load *load;
	uint8_t *heard; /* by ID */
	uint64_t count;
};

static unsigned int take_census(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
				unsigned int count, void *context)
{
	struct census *census = context;

	for (unsigned int i = 0; i < count; i++) {
		if (census->heard[load_check(census->load, frames[i])]++ > 0)
			rig_fail("a listener got a packet twice");
	}
	census->count += count;
	return count;
}

void load_verify(struct load *load)
{
	uint64_t expected = (uint64_t)load->calls * load->listeners;
	struct census census = {load, heap_new(expected + load->calls + 1), 0};

	rig_tap(take_census, &census);
	rig_feed(feed_allowance, load);
	for (unsigned int queue = 0; queue < worker_count; queue++) {
		for (unsigned int i = 0; i < load->frames_per_queue; i++) {
			load->queues[queue].allowance = 1;
			rig_settle();
		}
	}
	rig_tap(NULL, NULL);
	free(census.heard);
	if (census.count != expected)
		rig_fail("%" PRIu64 " of %" PRIu64 " listeners heard", census.count, expected);
}

uint64_t load_step(void *context)
{
	struct load *load = context;
	struct worker *worker = workers[0];
	uint64_t before = counter_read(&worker->counters, COUNT_TX_PACKETS);
	unsigned int packets =
		RTE_MIN(COPIES_PER_STEP / load->listeners ?: 1, (unsigned int)RX_BURST);
	uint64_t copies = (uint64_t)packets * load->listeners;

	load->queues[0].allowance = packets;
	do
		worker_poll(worker);
	while (worker->backlog.length > 0);
	if (counter_read(&worker->counters, COUNT_TX_PACKETS) - before != copies)
		rig_fail("a step did not make its %" PRIu64 " copies", copies);
	return copies;
}

/* Its own backlog and its rings to the others tell a worker how far behind the slowest is. */
unsigned int load_saturate(unsigned int worker, struct rte_mbuf **frames, unsigned int room,
			   void *context)
{
	struct load *load = context;
	unsigned int burst = RTE_MIN(COPIES_PER_STEP / load->listeners ?: 1, room);

	if (workers[worker]->backlog.length > 4 * burst)
		return 0;
	for (unsigned int i = 0; i < worker_count; i++) {
		const struct peer *peer = &workers[worker]->peers[i];

		if (i != worker &&
		    (statistic_read(&workers[i]->backlog.length) > 256 ||
		     rte_ring_count(peer->jobs_out) + rte_ring_count(peer->arrivals_out) > 256))
			return 0;
	}
	return load_take(load, worker, frames, burst);
}

unsigned int load_sample(unsigned int worker __rte_unused, struct rte_mbuf *const *frames,
			 unsigned int count, void *context)
{
	static _Thread_local unsigned int bursts;
	const struct load *load = context;
	const struct rte_mbuf *frame = frames[bursts / BURSTS_PER_SAMPLE % count];

	if (bursts++ % BURSTS_PER_SAMPLE == 0 && frame->data_len == load->frame_size)
		load_check(load, frame);
	return count;
}

uint64_t load_watch(void *context)
{
	const struct load *load = context;
	uint64_t end_us = uptime_us() + WATCH_US;
	uint64_t before = rig_count(COUNT_VOICE_PACKETS);

	while (uptime_us() < end_us)
		dataplane_poll(true);
	return (rig_count(COUNT_VOICE_PACKETS) - before) * load->listeners;
}

void load_require_no_drops(void)
{
	for (enum counter counter = DROP_FIRST; counter < COUNTERS; counter++) {
		if (rig_count(counter) > 0)
			rig_fail("%" PRIu64 " packets were dropped as %s", rig_count(counter),
				 counter_name(counter));
	}
}
