/* SPDX-License-Identifier: BSD-3-Clause */

/* Counters come worker by worker and port by port, but a page must give them name by name. */
#include "dataplane/metrics/counters.h"

#include "dataplane/api/status.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"

/* The counters of one scope. Each worker or port has the same ones, in the same order. */
struct sheet {
	struct fp_counter *counters;
	size_t count;
	size_t capacity;
	size_t width; /* how many each has */
};

static void gather(const struct fp_header *record, void *context)
{
	const struct fp_counter *counter = (const struct fp_counter *)record;
	struct sheet *sheet = context;

	sheet->counters =
		heap_grow(sheet->counters, sheet->count, &sheet->capacity, sizeof(*counter));
	sheet->counters[sheet->count++] = *counter;
	sheet->width += counter->index == 0;
}

static void write_sample(struct metrics_page *page, const struct fp_counter *counter)
{
	const char *labels[] = {NULL, NULL, counter->is_drop ? "reason" : NULL, counter->name,
				NULL};
	char number[NUMBER_TEXT_SIZE];

	if (counter->scope == FP_SCOPE_WORKER) {
		snprintf(number, sizeof(number), "%u", counter->index);
		labels[0] = "worker";
		labels[1] = number;
	} else if (counter->scope == FP_SCOPE_PORT) {
		labels[0] = "port";
		labels[1] = ports[counter->index].config->name;
	}
	metrics_sample(page, labels, (double)counter->value);
}

static void write_counts(struct metrics_page *page, const struct sheet *sheet)
{
	char name[METRICS_NAME_SIZE];

	for (size_t column = 0; column < sheet->width; column++) {
		const struct fp_counter *first = &sheet->counters[column];

		if (first->is_drop)
			continue;
		snprintf(name, sizeof(name), FAMILY("%s_total"), first->name);
		metrics_family(page, name, METRICS_COUNTER, first->help);
		for (size_t i = column; i < sheet->count; i += sheet->width)
			write_sample(page, &sheet->counters[i]);
	}
}

static void write_drops(struct metrics_page *page, const struct sheet *sheet, const char *name,
			const char *help)
{
	metrics_family(page, name, METRICS_COUNTER, help);
	for (size_t i = 0; i < sheet->count; i++) {
		if (sheet->counters[i].is_drop)
			write_sample(page, &sheet->counters[i]);
	}
}

void counters_write(struct metrics_page *page)
{
	struct sheet of_workers = {0}, of_ports = {0}, of_process = {0};

	for (unsigned int i = 0; i < worker_count; i++)
		status_of_worker_counters(i, gather, &of_workers);
	for (unsigned int i = 0; i < port_count; i++)
		status_of_port_counters(i, gather, &of_ports);
	status_of_process_counters(gather, &of_process);

	write_counts(page, &of_workers);
	write_drops(page, &of_workers, FAMILY("drops_total"), "Packets that a worker dropped.");
	write_counts(page, &of_ports);
	write_drops(page, &of_ports, FAMILY("port_drops_total"), "Frames that a port lost.");
	write_counts(page, &of_process);

	free(of_workers.counters);
	free(of_ports.counters);
	free(of_process.counters);
}
