/* SPDX-License-Identifier: BSD-3-Clause */

/* One talker and 2,000 listeners: the cost of a copy, over the bare loop's. */

#include <rte_ethdev.h>

#include "bench/harness/bare.h"
#include "bench/harness/figures.h"
#include "bench/harness/load.h"
#include "bench/harness/testpmd.h"

static struct side bare = {.name = "bare loop", .step = bare_step};

/* Leaves the bare loop's figures of the same rounds in `bare`. */
static struct series measure(struct load *load, unsigned int rounds, double seconds)
{
	struct side ours = {.name = "floorplane", .step = load_step, .context = load};

	load->calls = 1;
	load_create(load);
	sides_interleave(&ours, &bare, rounds, seconds);
	load_verify(load);
	load_destroy(load);
	return ours.ns;
}

static double measure_briefly(struct load *load)
{
	return series_median(measure(load, 3, 0.03));
}

static void sweep_listeners(json_t *figures)
{
	static const unsigned int counts[] = {2, 5, 20, 50, 200, 500, 2000, 20000};
	json_t *plot =
		figures_plot(figures, "listeners", "Cost of a copy against the size of the call",
			     "listeners", "ns per copy");

	for (const unsigned int *count = counts; count < counts + RTE_DIM(counts); count++) {
		progress("%u listeners", *count);
		plot_add(plot, "IPv6", json_integer(*count),
			 measure_briefly(&(struct load){.listeners = *count, .family = FP_IPV6}));
		plot_add(plot, "IPv4", json_integer(*count),
			 measure_briefly(&(struct load){.listeners = *count}));
		plot_add(plot, "bare loop, 2,000 listeners", json_integer(*count),
			 series_median(bare.ns));
	}
}

static void sweep_payloads(json_t *figures)
{
	static const unsigned int sizes[] = {32, VOICE_SIZE, 172, 512, 1200};
	json_t *plot =
		figures_plot(figures, "payloads", "Cost of a copy against the size of the packet",
			     "bytes of UDP payload", "ns per copy");

	for (const unsigned int *size = sizes; size < sizes + RTE_DIM(sizes); size++) {
		progress("%u-byte packets", *size);
		plot_add(plot, "IPv4", json_integer(*size),
			 measure_briefly(&(struct load){.listeners = BARE_LISTENERS,
							.payload_size = *size}));
	}
}

static void sweep_stampers(json_t *figures)
{
	json_t *plot = figures_plot(figures, "stampers", "Cost of a copy with each vector width",
				    "variant", "ns per copy");
	const struct stamper *stampers;
	unsigned int count = stampers_list(&stampers);

	for (unsigned int i = 0; i < count; i++) {
		progress("%s code", stampers[i].name);
		workers[0]->stamp = stampers[i].stamp;
		plot_add(plot, "IPv4", json_string(stampers[i].name),
			 measure_briefly(&(struct load){.listeners = BARE_LISTENERS}));
	}
}

int main(void)
{
	struct series ours;
	json_t *figures;
	double testpmd_ns;

	rig_open((struct rig_options){.hugepages = true});
	rig_pin(0);
	bare_prepare();
	progress("2,000 listeners, beside the bare loop");
	ours = measure(&(struct load){.listeners = BARE_LISTENERS}, 11, 0.2);
	figures = figures_start(
		series_over(ours, bare.ns),
		"A null port is not a NIC: no descriptors, no DMA, and the same few buffers stay in the cache.");
	figures_add(figures, "floorplane_ns_per_copy", series_median(ours));
	figures_add(figures, "bare_ns_per_copy", series_median(bare.ns));
	figures_add(
		figures, "ipv6_ns_per_copy",
		measure_briefly(&(struct load){.listeners = BARE_LISTENERS, .family = FP_IPV6}));
	sweep_listeners(figures);
	sweep_payloads(figures);
	sweep_stampers(figures);
	rig_close();
	progress("dpdk-testpmd");
	testpmd_ns = testpmd_measure();
	json_object_set_new(figures, "testpmd_ns_per_packet",
			    testpmd_ns > 0 ? json_real(testpmd_ns) : json_null());
	figures_print(figures);
	return 0;
}
