/* SPDX-License-Identifier: BSD-3-Clause */

/* What every daemon reports about itself. */
#include "lib/metrics/process.h"

#include <jemalloc/jemalloc.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/clock.h"

/* A sanitized build has no jemalloc. */
#pragma weak mallctl

static void refresh_heap_figures(void)
{
	uint64_t epoch = 1;

	if (mallctl != NULL)
		mallctl("epoch", NULL, NULL, &epoch, sizeof(epoch));
}

static size_t heap_figure(const char *state)
{
	size_t bytes = 0, size = sizeof(bytes);
	char name[32];

	snprintf(name, sizeof(name), "stats.%s", state);
	if (mallctl != NULL)
		mallctl(name, &bytes, &size, NULL, 0);
	return bytes;
}

static void write_heap(struct metrics_page *page)
{
	static const char *const states[] = {"allocated", "active", "metadata", "resident",
					     "mapped"};

	refresh_heap_figures();
	metrics_family(page, "floorplane_heap_bytes", METRICS_GAUGE,
		       "Memory as jemalloc counts it.");
	for (size_t i = 0; i < sizeof(states) / sizeof(states[0]); i++)
		metrics_sample(page, METRICS_LABELS("state", states[i]),
			       (double)heap_figure(states[i]));
}

static double resident_bytes(void)
{
	FILE *file = fopen("/proc/self/statm", "re");
	char line[128], *rest = NULL;

	if (file == NULL)
		return 0;
	if (fgets(line, sizeof(line), file) != NULL)
		strtod(line, &rest);
	fclose(file);
	return rest == NULL ? 0 : strtod(rest, NULL) * (double)sysconf(_SC_PAGESIZE);
}

void metrics_process(struct metrics_page *page)
{
	metrics_family(page, "floorplane_build_info", METRICS_GAUGE, "The running version.");
	metrics_sample(page, METRICS_LABELS("version", FLOORPLANE_VERSION), 1);
	metrics_counter(page, "process_cpu_seconds_total", "CPU time, polling included.",
			(double)clock_read_ns(CLOCK_PROCESS_CPUTIME_ID) / NS_PER_SECOND);
	metrics_gauge(page, "process_resident_memory_bytes", "Resident memory, without hugepages.",
		      resident_bytes());
	write_heap(page);
}
