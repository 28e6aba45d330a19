/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * From Floor Request in to Floor Granted out, under load, over the time of one large fan-out.
 *
 * Requests and voice are offered on a fixed schedule, and a request's time runs from when it was
 * due, so a worker that is slow to look at its queue is charged for that.
 */

#include <rte_cycles.h>

#include "bench/harness/bare.h"
#include "bench/harness/figures.h"
#include "bench/harness/load.h"

#define BUSY_CALLS 16
#define QUIET_CALLS 4 /* as large as the busy ones; the requests are made in these */
#define REQUESTS 2000
#define REQUESTS_PER_SECOND 2003 /* out of step with the voice */
#define LOAD 0.8
#define ROUNDS 15

static const struct {
	const char *name;
	double fraction;
} percentiles[] = {{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p99.9", 0.999}};

#define P99 2

struct trial {
	struct load *load;
	uint64_t voice_interval; /* in cycles; 0 for no voice */
	uint64_t voice_due;
	uint64_t request_due;
	uint64_t release_due; /* 0 while no floor is held */
	bool waiting; /* for the Floor Granted */
	unsigned int granted;
	uint64_t cycles[REQUESTS];
};

static struct {
	uint64_t id;
	uint8_t frames[2][WIRE_FRAME_MAX]; /* request, release */
	size_t length;
} requesters[QUIET_CALLS];

static void create_quiet_calls(void)
{
	for (unsigned int i = 0; i < QUIET_CALLS; i++) {
		struct fp_call call = rig_call(BUSY_CALLS + 1 + i);
		struct fp_participant radio;
		uint8_t message[RTCP_APP_HEADER_SIZE];

		rig_apply(&call.header);
		for (unsigned int member = 0; member <= BARE_LISTENERS; member++) {
			radio = rig_radio(call.id * 10000 + member, call.id, FP_IPV4);
			rig_apply(&radio.header);
		}
		rig_settle();
		requesters[i].id = radio.id;
		requesters[i].length = wire_write(requesters[i].frames[0], &radio, CHANNEL_FLOOR,
						  wire_floor(message, radio.id, MCPT_REQUEST));
		wire_write(requesters[i].frames[1], &radio, CHANNEL_FLOOR,
			   wire_floor(message, radio.id, MCPT_RELEASE));
	}
}

static struct rte_mbuf *floor_frame(unsigned int request, bool release)
{
	unsigned int i = request % QUIET_CALLS;
	struct rte_mbuf *mbuf =
		buffer_of((struct octets){requesters[i].frames[release], requesters[i].length});

	if (mbuf == NULL)
		rig_fail("no buffer for a floor message");
	return mbuf;
}

static unsigned int feed(unsigned int worker, struct rte_mbuf **frames, unsigned int room,
			 void *context)
{
	struct trial *trial = context;
	uint64_t now = rte_get_timer_cycles();
	unsigned int count = 0;

	for (; trial->voice_interval != 0 && trial->voice_due <= now && count + 1 < room;
	     trial->voice_due += trial->voice_interval) {
		/* After the machine has stalled, the rest wait in the queue and are not shed. */
		if (workers[worker]->backlog.length < BACKLOG_JOBS / 4)
			count += load_take(trial->load, worker, &frames[count], 1);
		else
			break;
	}
	if (trial->release_due != 0 && now >= trial->release_due) {
		frames[count++] = floor_frame(trial->granted - 1, true);
		trial->release_due = 0;
	} else if (trial->release_due == 0 && !trial->waiting && trial->granted < REQUESTS &&
		   now >= trial->request_due) {
		frames[count++] = floor_frame(trial->granted, false);
		trial->waiting = true;
	}
	return count;
}

static void take_grant(struct trial *trial, const struct rte_mbuf *frame)
{
	uint64_t interval = rte_get_timer_hz() / REQUESTS_PER_SECOND;
	struct datagram datagram;

	trial->cycles[trial->granted] = rte_get_timer_cycles() - trial->request_due;
	if (!wire_read(frame, &datagram) ||
	    wire_radio(&datagram) != requesters[trial->granted % QUIET_CALLS].id)
		rig_fail("a Floor Granted is damaged, or for the wrong radio");
	trial->granted++;
	trial->waiting = false;
	trial->release_due = trial->request_due + interval / 2;
	trial->request_due += interval;
}

static unsigned int tap(unsigned int worker, struct rte_mbuf *const *frames, unsigned int count,
			void *context)
{
	const size_t headers =
		RTE_ETHER_HDR_LEN + interfaces[0].l3_length + sizeof(struct rte_udp_hdr);
	struct trial *trial = context;

	for (unsigned int i = 0; trial->waiting && i < count; i++) {
		const uint8_t *payload = rte_pktmbuf_mtod_offset(frames[i], uint8_t *, headers);

		if (payload[1] == RTCP_TYPE_APP && (payload[0] & 0x0f) == MCPT_GRANTED)
			take_grant(trial, frames[i]);
	}
	return load_sample(worker, frames, count, trial->load);
}

static int compare(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Adds each percentile, in microseconds, to its series. */
static void run_trial(struct load *load, double voice_interval_ns, struct series *results)
{
	static struct trial trial;
	double cycles_per_ns = (double)rte_get_timer_hz() / 1e9;
	uint64_t start = rte_get_timer_cycles();

	trial = (struct trial){load, voice_interval_ns * cycles_per_ns, start,
			       .request_due = start};
	rig_feed(feed, &trial);
	rig_tap(tap, &trial);
	while (trial.granted < REQUESTS || trial.release_due != 0) {
		worker_poll(workers[0]);
		if (rte_get_timer_cycles() - start > 60 * rte_get_timer_hz())
			rig_fail("request %u was never granted", trial.granted);
	}
	rig_feed(NULL, NULL);
	rig_tap(NULL, NULL);
	rig_settle();
	qsort(trial.cycles, REQUESTS, sizeof(*trial.cycles), compare);
	for (unsigned int i = 0; i < RTE_DIM(percentiles); i++)
		series_add(&results[i],
			   (double)trial.cycles[(int)(percentiles[i].fraction * REQUESTS)] /
				   cycles_per_ns / 1000);
}

static void add_percentiles(json_t *figures, json_t *plot, const char *name,
			    const struct series *results)
{
	for (unsigned int i = 0; i < RTE_DIM(percentiles); i++) {
		char key[32];

		snprintf(key, sizeof(key), "%s_%s_us", name, percentiles[i].name);
		figures_add(figures, key, series_median(results[i]));
		plot_add(plot, name, json_string(percentiles[i].name), series_median(results[i]));
	}
}

int main(void)
{
	struct load load = {.calls = BUSY_CALLS, .listeners = BARE_LISTENERS};
	struct series idle[RTE_DIM(percentiles)] = {0}, loaded[RTE_DIM(percentiles)] = {0};
	struct series fanout_us = {0};
	json_t *figures, *plot;

	rig_open((struct rig_options){.hugepages = true});
	rig_pin(0);
	create_quiet_calls();
	load_create(&load);
	for (unsigned int round = 0; round < ROUNDS; round++) {
		double fanout_ns;

		progress("round %u of %u", round + 1, ROUNDS);
		load_verify(&load);
		fanout_ns = shim_measure("full load", load_step, &load, 0.2) * BARE_LISTENERS;
		series_add(&fanout_us, fanout_ns / 1000);
		run_trial(&load, 0, idle);
		run_trial(&load, fanout_ns / LOAD, loaded);
	}
	load_destroy(&load);
	rig_close();
	figures = figures_start(
		series_over(loaded[P99], fanout_us),
		"The queues of a NIC and the network. The worker spins, and is the call's home.");
	figures_add(figures, "fanout_us", series_median(fanout_us));
	plot = figures_plot(figures, "floor", "Floor Request to Floor Granted", "percentile",
			    "microseconds");
	add_percentiles(figures, plot, "idle", idle);
	add_percentiles(figures, plot, "loaded", loaded);
	figures_print(figures);
	return 0;
}
