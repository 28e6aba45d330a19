/* SPDX-License-Identifier: BSD-3-Clause */

/* The API's status records and counters, as Prometheus metrics. */
#include "dataplane/metrics/prometheus.h"

#include <inttypes.h>

#include "dataplane/api/api.h"
#include "dataplane/api/status.h"
#include "dataplane/bearer/bearer.h"
#include "dataplane/metrics/counters.h"
#include "dataplane/worker/crew.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/metrics/server.h"

/* A family whose samples are one integer field of each of several records. */
struct column {
	const char *name;
	enum metrics_type type;
	size_t offset;
	size_t size;
	double units; /* of the field, in one unit of the metric */
	const char *help;
};

#define FIELD(record, field) offsetof(struct record, field), RTE_SIZEOF_FIELD(struct record, field)

static const struct column process_columns[] = {
	{FAMILY("uptime_seconds"), METRICS_GAUGE, FIELD(fp_status, uptime_ms), 1000,
	 "Time since the start."},
	{FAMILY("calls"), METRICS_GAUGE, FIELD(fp_status, calls), 1, "Calls."},
	{FAMILY("participants"), METRICS_GAUGE, FIELD(fp_status, participants), 1, "Participants."},
	{FAMILY("cells"), METRICS_GAUGE, FIELD(fp_status, cells), 1, "Cells configured or in use."},
	{FAMILY("buffers"), METRICS_GAUGE, FIELD(fp_status, buffers), 1, "Packet buffers in all."},
	{FAMILY("buffers_free"), METRICS_GAUGE, FIELD(fp_status, buffers_free), 1,
	 "Packet buffers that nothing holds."},
	{FAMILY("api_clients"), METRICS_GAUGE, FIELD(fp_status, clients), 1, "Attached clients."},
	{0},
};

static const struct column worker_columns[] = {
	{FAMILY("worker_busy_seconds_total"), METRICS_COUNTER, FIELD(fp_worker_status, busy_ns),
	 NS_PER_SECOND, "Time in polls that found work."},
	{FAMILY("worker_run_seconds_total"), METRICS_COUNTER, FIELD(fp_worker_status, total_ns),
	 NS_PER_SECOND, "Time in all, busy or not."},
	{FAMILY("worker_calls"), METRICS_GAUGE, FIELD(fp_worker_status, calls), 1,
	 "Calls whose floor it keeps."},
	{FAMILY("worker_participants"), METRICS_GAUGE, FIELD(fp_worker_status, participants), 1,
	 "Participants whose copies it makes."},
	{FAMILY("worker_backlog_packets"), METRICS_GAUGE, FIELD(fp_worker_status, backlog), 1,
	 "Packets that wait to be copied."},
	{0},
};

static const struct column bearer_columns[] = {
	{FAMILY("bearer_packets_total"), METRICS_COUNTER, FIELD(fp_bearer_status, packets), 1,
	 "Voice packets sent on the bearer."},
	{FAMILY("bearer_copies_saved_total"), METRICS_COUNTER,
	 FIELD(fp_bearer_status, copies_saved), 1, "Unicast copies that those replaced."},
	{FAMILY("bearer_calls"), METRICS_GAUGE, FIELD(fp_bearer_status, calls), 1,
	 "Calls mapped to the bearer."},
	{0},
};

static struct metrics_server *server;

static double column_value(const struct column *column, const void *record)
{
	const void *field = RTE_PTR_ADD(record, column->offset);
	uint64_t value = column->size == sizeof(uint64_t) ? *(const uint64_t *)field
							  : *(const uint32_t *)field;

	return (double)value / column->units;
}

static void write_numbered(struct metrics_page *page, const char *label, uint64_t number,
			   double value)
{
	char text[NUMBER_TEXT_SIZE];

	snprintf(text, sizeof(text), "%" PRIu64, number);
	metrics_sample(page, METRICS_LABELS(label, text), value);
}

static void write_process(struct metrics_page *page)
{
	struct fp_status status;

	status_of_process(&status);
	for (const struct column *column = process_columns; column->name != NULL; column++)
		metrics_gauge(page, column->name, column->help, column_value(column, &status));
}

static void write_workers(struct metrics_page *page)
{
	struct fp_worker_status statuses[WORKERS_MAX];
	unsigned int count = worker_count;

	for (unsigned int i = 0; i < count; i++)
		status_of_worker(i, &statuses[i]);
	for (const struct column *column = worker_columns; column->name != NULL; column++) {
		metrics_family(page, column->name, column->type, column->help);
		for (unsigned int i = 0; i < count; i++)
			write_numbered(page, "worker", i, column_value(column, &statuses[i]));
	}
}

static void write_bearers(struct metrics_page *page)
{
	struct fp_bearer_status status;
	struct bearer *bearer;

	for (const struct column *column = bearer_columns; column->name != NULL; column++) {
		metrics_family(page, column->name, column->type, column->help);
		TABLE_FOR_EACH(&bearers, bearer, name.node) {
			status_of_bearer(bearer, &status);
			write_numbered(page, "bearer", status.bearer,
				       column_value(column, &status));
		}
	}
}

static void write_links(struct metrics_page *page)
{
	char text[FP_ENDPOINT_TEXT_SIZE];
	char own[FP_ENDPOINT_TEXT_SIZE];

	metrics_family(page, FAMILY("port_up"), METRICS_GAUGE, "1 if the port has a link.");
	for (unsigned int i = 0; i < port_count; i++)
		metrics_sample(page, METRICS_LABELS("port", ports[i].config->name),
			       ports[i].link_up);

	metrics_family(page, FAMILY("gateway_up"), METRICS_GAUGE,
		       "1 if the gateway answers ARP or neighbour discovery.");
	for (const struct interface *it = interfaces; it < interfaces + interface_count; it++) {
		if (it->config->gateway.family == FP_NO_ADDRESS)
			continue;
		fp_endpoint_format(&it->address, own);
		fp_endpoint_format(&it->config->gateway, text);
		metrics_sample(page, METRICS_LABELS("interface", own, "gateway", text),
			       neighbour_gateway_is_reachable(it));
	}
}

static void write_floor_access(struct metrics_page *page)
{
	uint64_t bounds_ns[HISTOGRAM_BUCKETS - 1];
	struct metrics_histogram sum = {.bounds_ns = bounds_ns, .bound_count = RTE_DIM(bounds_ns)};

	for (unsigned int bucket = 0; bucket < RTE_DIM(bounds_ns); bucket++)
		bounds_ns[bucket] = (uint64_t)NS_PER_US << bucket;
	for (unsigned int i = 0; i < worker_count; i++) {
		const struct histogram *histogram = &workers[i]->floor_access;

		for (unsigned int bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
			sum.counts[bucket] += statistic_read(&histogram->buckets[bucket]);
		sum.sum_ns += statistic_read(&histogram->sum_us) * NS_PER_US;
	}
	metrics_family(page, FAMILY("floor_access_seconds"), METRICS_HISTOGRAM,
		       "From a Floor Request's arrival to its Floor Granted leaving.");
	metrics_histogram_sample(page, NULL, &sum);
}

static double fuller(double ratio, const struct rte_ring *ring)
{
	if (ring == NULL)
		return ratio;
	return RTE_MAX(ratio, (double)rte_ring_count(ring) / rte_ring_get_capacity(ring));
}

static void write_rings(struct metrics_page *page)
{
	struct ipc_usage usage = ipc_server_usage(api_server);
	double jobs = 0, arrivals = 0, orders = 0, reports = 0;

	for (unsigned int i = 0; i < worker_count; i++) {
		orders = fuller(orders, workers[i]->orders);
		reports = fuller(reports, workers[i]->reports);
		for (unsigned int peer = 0; peer < worker_count; peer++) {
			jobs = fuller(jobs, workers[i]->peers[peer].jobs_in);
			arrivals = fuller(arrivals, workers[i]->peers[peer].arrivals_in);
		}
	}
	metrics_family(page, FAMILY("ring_fill_ratio"), METRICS_GAUGE,
		       "How full the fullest ring of a kind is.");
	metrics_sample(page, METRICS_LABELS("ring", "jobs"), jobs);
	metrics_sample(page, METRICS_LABELS("ring", "arrivals"), arrivals);
	metrics_sample(page, METRICS_LABELS("ring", "orders"), orders);
	metrics_sample(page, METRICS_LABELS("ring", "reports"), reports);
	metrics_sample(page, METRICS_LABELS("ring", "commands"),
		       usage.command_ring_percent / 100.0);
	metrics_sample(page, METRICS_LABELS("ring", "events"), usage.event_ring_percent / 100.0);
}

static void write_page(struct metrics_page *page, void *context __rte_unused)
{
	write_process(page);
	write_workers(page);
	write_bearers(page);
	write_links(page);
	write_floor_access(page);
	write_rings(page);
	counters_write(page);
}

static void serve(void *argument __rte_unused)
{
	metrics_server_run(server);
}

int prometheus_open(const struct config *config)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	int error;

	if (config->metrics.family == FP_NO_ADDRESS)
		return 0;
	error = metrics_server_create(&server, &config->metrics, write_page, NULL);
	if (error == 0)
		error = ipc_server_watch(api_server, metrics_server_fd(server), serve, NULL);
	if (error != 0)
		log_error("%s: metrics: cannot listen on %s: %s", config->path,
			  fp_endpoint_format(&config->metrics, address), strerror(-error));
	return error;
}

void prometheus_close(void)
{
	metrics_server_destroy(server);
	server = NULL;
}
