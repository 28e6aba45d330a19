/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Forwarding with 100,000 participant updates a second, over forwarding with none.
 *
 * A client thread sends the updates through the real rings, and they fall on listeners of the calls
 * that are talking. Give a number of seconds to run with churn for that long and watch the memory.
 */

#include <floorplane/floorplane.h>
#include <pthread.h>
#include <rte_random.h>
#include <sys/resource.h>

#include "bench/harness/figures.h"
#include "bench/harness/load.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "lib/base/clock.h"

#define UPDATES_PER_SECOND 100000
#define BATCH 100
#define UNANSWERED_MAX (20 * BATCH)
#define ROUNDS 7
#define SECONDS 0.5

static struct load load = {.calls = 100, .listeners = 1000, .cells = 2};

static struct {
	pthread_t thread;
	uint64_t rate; /* updates a second */
	uint64_t answered;
	bool running;
	bool stopped;
} client;

/* Each group of four is a departure, a join, a handover and a change of priority. */
static void submit_batch(struct fp_client *connection)
{
	static struct fp_participant radios[BATCH];
	static struct fp_remove removals[BATCH];
	const struct fp_header *commands[BATCH];

	for (unsigned int i = 0; i < BATCH; i++) {
		radios[i] = load_member(&load, rte_rand_max(load.calls),
					1 + rte_rand_max(load.listeners));
		commands[i] = &radios[i].header;
		/* These differ from whatever the radio had before, so no update is a repeat. */
		radios[i].location_length = 8;
		memcpy(radios[i].location, &(uint64_t){rte_rand()}, radios[i].location_length);
		if (i % 4 == 1) {
			removals[i] =
				(struct fp_remove){FP_MESSAGE(fp_remove, FP_REMOVE),
						   .what = FP_PARTICIPANT, .id = radios[i].id};
			commands[i - 1] = &removals[i].header;
		}
		radios[i].cell += i % 4 == 2 ? 2 : 0;
		radios[i].priority = i % 4 == 3;
	}
	if (fp_submit(connection, commands, BATCH) != 0)
		rig_fail("a batch was not taken: %s", fp_error(connection));
}

static void take_results(struct fp_client *connection, int timeout_ms)
{
	const struct fp_header *message;

	for (; fp_receive(connection, &message, timeout_ms) == 1; timeout_ms = 0) {
		const struct fp_result *result = (const struct fp_result *)message;

		if (result->error != 0)
			rig_fail("an update was refused: %s", result->text);
		statistic_add(&client.answered, 1);
	}
}

static void *run_client(void *argument __rte_unused)
{
	uint64_t start_us = uptime_us(), sent = 0;
	struct fp_client *connection;

	if (fp_connect(&connection, rig_config.socket, 0) != 0)
		rig_fail("the client cannot connect");
	while (__atomic_load_n(&client.running, __ATOMIC_RELAXED) || client.answered < sent) {
		bool may_send = __atomic_load_n(&client.running, __ATOMIC_RELAXED) &&
				sent - client.answered < UNANSWERED_MAX &&
				sent <= (uptime_us() - start_us) * client.rate / US_PER_S;

		if (may_send)
			submit_batch(connection);
		sent += may_send ? BATCH : 0;
		take_results(connection, may_send ? 0 : 1);
	}
	fp_close(connection);
	__atomic_store_n(&client.stopped, true, __ATOMIC_RELEASE);
	return NULL;
}

static void start_client(uint64_t rate)
{
	client.rate = rate;
	client.answered = 0;
	client.running = true;
	client.stopped = false;
	if (pthread_create(&client.thread, NULL, run_client, NULL) != 0)
		rig_fail("no thread for the client");
}

static void stop_client(void)
{
	__atomic_store_n(&client.running, false, __ATOMIC_RELAXED);
	while (!__atomic_load_n(&client.stopped, __ATOMIC_ACQUIRE))
		dataplane_poll(true);
	pthread_join(client.thread, NULL);
	reclaim_all();
}

/* Adds the forwarding rate to `mpps`, and returns the rate of updates that was reached. */
static double measure_with_churn(uint64_t rate, struct series *mpps)
{
	uint64_t start_us = uptime_us();
	double reached;

	start_client(rate);
	series_add(mpps, 1000 / shim_measure("with churn", load_watch, &load, SECONDS));
	reached = (double)statistic_read(&client.answered) * 1e6 / (double)(uptime_us() - start_us);
	stop_client();
	return reached;
}

/* The writer's time for one join, published alone, into a call that has `size` - 1 members. */
static double measure_join(unsigned int size)
{
	struct load call = {.calls = 1, .listeners = size - 2};
	struct fp_participant radio = rig_radio(size, 1, FP_IPV4);
	struct fp_remove leave = {FP_MESSAGE(fp_remove, FP_REMOVE), .what = FP_PARTICIPANT,
				  .id = size};
	struct series ns = {0};

	load_create(&call);
	while (ns.count < ROUNDS_MAX) {
		uint64_t total = 0;

		for (unsigned int i = 0; i < 1000; i++) {
			uint64_t start = clock_ns();

			rig_apply(&radio.header);
			api_commit();
			total += clock_ns() - start;
			rig_apply(&leave.header);
			rig_settle();
		}
		series_add(&ns, (double)total / 1000);
	}
	load_destroy(&call);
	return series_median(ns);
}

static void watch_memory(json_t *figures, unsigned int seconds)
{
	json_t *plot = figures_plot(figures, "memory", "Memory under churn", "seconds", "MiB");
	uint64_t start_ms = uptime_ms();

	start_client(UPDATES_PER_SECOND);
	for (unsigned int tenth = 1; tenth <= 10; tenth++) {
		struct rusage usage;
		double heap_mib;

		while (uptime_ms() - start_ms < 100ULL * seconds * tenth)
			load_watch(&load);
		heap_mib = (double)heap_in_use() / (1 << 20);
		getrusage(RUSAGE_SELF, &usage);
		progress("heap %.1f MiB, peak resident %ld MiB", heap_mib, usage.ru_maxrss / 1024);
		plot_add(plot, "heap", json_real(seconds * tenth / 10.0), heap_mib);
		plot_add(plot, "peak resident", json_real(seconds * tenth / 10.0),
			 (double)usage.ru_maxrss / 1024);
	}
	figures_add(figures, "updates_while_watching_memory",
		    (double)statistic_read(&client.answered));
	stop_client();
}

static json_t *measure_forwarding(void)
{
	struct series quiet = {0}, churned = {0}, reached = {0}, flooded = {0};
	json_t *figures;

	for (unsigned int round = 0; round < ROUNDS; round++) {
		progress("round %u of %u", round + 1, ROUNDS);
		series_add(&quiet,
			   1000 / shim_measure("without churn", load_watch, &load, SECONDS));
		series_add(&reached, measure_with_churn(UPDATES_PER_SECOND, &churned));
	}
	if (series_median(reached) < 0.95 * UPDATES_PER_SECOND)
		rig_fail("only %.0f updates a second were applied", series_median(reached));
	figures = figures_start(
		series_over(churned, quiet),
		"A null port is not a NIC. The client and the table writer share one CPU.");
	figures_add(figures, "without_churn_mpps", series_median(quiet));
	figures_add(figures, "with_churn_mpps", series_median(churned));
	figures_add(figures, "updates_per_second", series_median(reached));
	figures_add(figures, "top_updates_per_second", measure_with_churn(UINT32_MAX, &flooded));
	return figures;
}

int main(int argc, char **argv)
{
	json_t *figures;

	rig_open((struct rig_options){.hugepages = true});
	rig_pin(1);
	load_create(&load);
	rig_feed(load_saturate, &load);
	rig_tap(load_sample, &load);
	if (crew_start(&rig_config) != 0)
		rig_fail("the worker cannot start");
	figures = measure_forwarding();
	if (argc > 1)
		watch_memory(figures, strtoul(argv[1], NULL, 10));
	crew_stop();
	rig_feed(NULL, NULL);
	rig_settle();
	load_verify(&load);
	load_destroy(&load);
	figures_add(figures, "join_200th_ns", measure_join(200));
	figures_add(figures, "join_20000th_ns", measure_join(20000));
	rig_close();
	figures_print(figures);
	return 0;
}
