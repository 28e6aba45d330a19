/* SPDX-License-Identifier: BSD-3-Clause */

/* Two cells on two workers, over both on one. Every call has listeners in both. */

#include <pthread.h>

#include "bench/harness/bare.h"
#include "bench/harness/figures.h"
#include "bench/harness/load.h"
#include "lib/base/clock.h"

#define ROUNDS 15
#define SECONDS 0.15

/* Returns millions of copies a second. */
static double measure(const struct load *shape, unsigned int count)
{
	struct load load = *shape;
	double ns;

	rig_open((struct rig_options){.workers = count, .hugepages = true});
	load.cells = 2;
	load_create(&load);
	rig_feed(load_saturate, &load);
	rig_tap(load_sample, &load);
	if (crew_start(&rig_config) != 0)
		rig_fail("the workers cannot start");
	ns = shim_measure("workers", load_watch, &load, SECONDS);
	crew_stop();
	load_destroy(&load);
	rig_close();
	return 1000 / ns;
}

static struct {
	bool runs;
	double ns; /* per copy */
} rival;

static void *run_rival(void *argument __rte_unused)
{
	uint64_t start = clock_ns(), copies = 0;
	uint16_t queue = 1;

	rig_pin(1);
	rte_thread_register();
	do
		copies += bare_step(&queue);
	while (__atomic_load_n(&rival.runs, __ATOMIC_RELAXED));
	rival.ns = (double)(clock_ns() - start) / (double)copies;
	rte_mempool_cache_flush(NULL, packet_pool);
	rte_thread_unregister();
	return NULL;
}

/*
 * What the machine allows: two bare loops that share nothing, over one. Workers that share each
 * call go at the pace of the slower CPU, so that pace counts for both loops.
 */
static double measure_ceiling(void)
{
	double alone, together;
	pthread_t thread;

	rig_open((struct rig_options){.workers = 2, .hugepages = true});
	rig_pin(0);
	bare_prepare();
	alone = shim_measure("one bare loop", bare_step, NULL, SECONDS);
	rival.runs = true;
	if (pthread_create(&thread, NULL, run_rival, NULL) != 0)
		rig_fail("no thread for a second bare loop");
	together = shim_measure("two bare loops", bare_step, NULL, SECONDS);
	__atomic_store_n(&rival.runs, false, __ATOMIC_RELAXED);
	pthread_join(thread, NULL);
	rig_close();
	rig_pin(1);
	return 2 * alone / RTE_MAX(together, rival.ns);
}

int main(void)
{
	const struct load large = {.calls = 16, .listeners = BARE_LISTENERS};
	const struct load small = {.calls = 1000, .listeners = 20};
	struct series one = {0}, two = {0}, small_one = {0}, small_two = {0}, ceiling = {0};
	json_t *figures;

	for (unsigned int round = 0; round < ROUNDS; round++) {
		progress("round %u of %u", round + 1, ROUNDS);
		series_add(&one, measure(&large, 1));
		series_add(&two, measure(&large, 2));
		series_add(&ceiling, measure_ceiling());
		series_add(&small_one, measure(&small, 1));
		series_add(&small_two, measure(&small, 2));
	}
	figures =
		figures_start(series_over(two, one),
			      "A null port is not a NIC. The table writer shares a worker's CPU.");
	figures_add(figures, "one_worker_mpps", series_median(one));
	figures_add(figures, "two_workers_mpps", series_median(two));
	figures_add(figures, "calls_of_21_one_worker_mpps", series_median(small_one));
	figures_add(figures, "calls_of_21_two_workers_mpps", series_median(small_two));
	figures_add(figures, "two_bare_loops_over_one", series_median(ceiling));
	figures_print(figures);
	return 0;
}
