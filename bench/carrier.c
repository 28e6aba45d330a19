/* SPDX-License-Identifier: BSD-3-Clause */

/* A million listeners in 50,000 calls that all talk: the cost of a copy, over the bare loop's. */

#include "bench/harness/bare.h"
#include "bench/harness/figures.h"
#include "bench/harness/load.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/sources.h"

#define CALLS 50000
#define LISTENERS 20
#define PACKETS_PER_SECOND 50

struct outcome {
	struct series ours;
	struct series bare;
	double bytes_per_participant;
};

/* The buckets of the hash tables are mapped apart from the heap. */
static uint64_t memory_in_use(void)
{
	return heap_in_use() +
	       (sources.mask + participants.mask + calls.mask) * sizeof(struct cds_lfht_node);
}

static struct outcome measure(unsigned int call_count, unsigned int rounds)
{
	struct load load = {.calls = call_count, .listeners = LISTENERS};
	struct side ours = {.name = "floorplane", .step = load_step, .context = &load};
	struct side bare = {.name = "bare loop", .step = bare_step};
	uint64_t before, used;

	progress("%u calls", call_count);
	rig_open((struct rig_options){.hugepages = true});
	rig_pin(0);
	bare_prepare();
	before = memory_in_use();
	load_create(&load);
	used = memory_in_use() - before - load.calls * load.frame_size;
	sides_interleave(&ours, &bare, rounds, 0.3);
	load_verify(&load);
	load_destroy(&load);
	rig_close();
	return (struct outcome){ours.ns, bare.ns, (double)used / (call_count * (LISTENERS + 1))};
}

int main(void)
{
	struct outcome hundredth = measure(CALLS / 100, 3);
	struct outcome tenth = measure(CALLS / 10, 3);
	struct outcome full = measure(CALLS, 11);
	const struct outcome *outcomes[] = {&hundredth, &tenth, &full};
	json_t *figures = figures_start(
		series_over(full.ours, full.bare),
		"A null port is not a NIC, and a million listeners would need 56 Gbit/s. No floor changes hands.");
	json_t *plot = figures_plot(figures, "carrier", "Cost of a copy in calls of 21",
				    "listeners in all", "ns per copy");

	figures_add(figures, "floorplane_ns_per_copy", series_median(full.ours));
	figures_add(figures, "bare_ns_per_copy", series_median(full.bare));
	figures_add(figures, "tenth_ns_per_copy", series_median(tenth.ours));
	figures_add(figures, "hundredth_ns_per_copy", series_median(hundredth.ours));
	figures_add(figures, "listeners_per_core",
		    1e9 / PACKETS_PER_SECOND / series_median(full.ours));
	figures_add(figures, "bytes_per_participant", full.bytes_per_participant);
	for (unsigned int i = 0, size = CALLS * LISTENERS / 100; i < RTE_DIM(outcomes);
	     i++, size *= 10) {
		plot_add(plot, "floorplane", json_integer(size), series_median(outcomes[i]->ours));
		plot_add(plot, "bare loop, 2,000 listeners", json_integer(size),
			 series_median(outcomes[i]->bare));
	}
	figures_print(figures);
	return 0;
}
