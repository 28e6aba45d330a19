/* SPDX-License-Identifier: BSD-3-Clause */
/* Control's Prometheus metrics. */
#include "control/report/report.h"

#include "control/admin/admin.h"
#include "control/calls/calls.h"
#include "control/cluster/cluster.h"
#include "control/loop.h"
#include "control/media/media.h"
#include "control/report/journal.h"
#include "control/sip/sip.h"
#include "control/store/store.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/metrics/server.h"

#include <string.h>

#define PREFIX "floorplane_control_"

static struct settings {
	struct fp_endpoint listen;
} settings = {.listen = {.address = {127, 0, 0, 1}, .port = 9465, .family = FP_IPV4}};

static const uint64_t setup_bounds_ns[] = {
	1 * NS_PER_MS,	    3 * NS_PER_MS,	10 * NS_PER_MS,	   30 * NS_PER_MS,
	100 * NS_PER_MS,    300 * NS_PER_MS,	1 * NS_PER_SECOND, 3 * NS_PER_SECOND,
	10 * NS_PER_SECOND, 30 * NS_PER_SECOND,
};

static struct {
	struct metrics_server *server;
	struct loop_watch *watch;
	struct metrics_histogram setup;
	uint64_t calls_started, setups_failed;
} metrics = {.setup = {.bounds_ns = setup_bounds_ns, .bound_count = G_N_ELEMENTS(setup_bounds_ns)}};

static void call_started(struct call *call G_GNUC_UNUSED)
{
	metrics.calls_started++;
}

static void caller_answered(const struct leg *leg, bool accepted)
{
	if (accepted)
		metrics_histogram_observe(&metrics.setup, clock_ns() - leg->since_ns);
	else
		metrics.setups_failed++;
}

static void collect_emergencies(struct metrics_page *page)
{
	g_autoptr(GPtrArray) pleas = pleas_list();
	size_t counts[PLEA_KINDS] = {0};

	for (guint i = 0; i < pleas->len; i++)
		counts[((const struct plea *)pleas->pdata[i])->kind]++;
	metrics_family(page, PREFIX "emergencies", METRICS_GAUGE,
		       "Emergencies, imminent perils and alerts that stand.");
	for (int kind = 0; kind < PLEA_KINDS; kind++)
		metrics_sample(page, METRICS_LABELS("state", plea_names[kind]),
			       (double)counts[kind]);
}

static void collect_service(struct metrics_page *page)
{
	metrics_gauge(page, PREFIX "registrations", "Registered devices.",
		      (double)service_device_count());
	metrics_counter(page, PREFIX "calls_started_total", "Calls that started.",
			(double)metrics.calls_started);
	metrics_counter(page, PREFIX "call_setup_failures_total",
			"Callers who were admitted, but whose call did not come about.",
			(double)metrics.setups_failed);
	metrics_family(page, PREFIX "call_setup_seconds", METRICS_HISTOGRAM,
		       "From a caller's request until its answer is ready to be stored and sent.");
	metrics_histogram_sample(page, NULL, &metrics.setup);
	metrics_counter(page, PREFIX "records_lost_total", "Records that could not be written.",
			(double)journal_lost());
	collect_emergencies(page);
}

static void collect_sip(struct metrics_page *page)
{
	const struct sip_statistics *sip = sip_statistics();

	metrics_counter(page, PREFIX "sip_requests_received_total", "SIP requests that arrived.",
			(double)sip->requests_received);
	metrics_counter(page, PREFIX "sip_requests_sent_total", "SIP requests that were sent.",
			(double)sip->requests_sent);
	metrics_counter(page, PREFIX "sip_refused_total", "Final replies from 400 up.",
			(double)sip->refused);
	metrics_counter(page, PREFIX "sip_overloaded_total", "Requests refused for overload.",
			(double)sip->overloaded);
	metrics_counter(page, PREFIX "sip_timeouts_total", "Requests that nobody answered.",
			(double)sip->timeouts);
	metrics_gauge(page, PREFIX "sip_dialogs", "SIP dialogs.", (double)sip->dialogs);
	metrics_gauge(page, PREFIX "sip_backlog", "Requests that wait to be sent.",
		      (double)sip->backlog);
}

static void collect_dataplane(struct metrics_page *page)
{
	struct media_statistics media;

	media_statistics(&media);
	metrics_gauge(page, PREFIX "calls", "Calls.", (double)media.calls);
	metrics_gauge(page, PREFIX "participants", "Participants in calls or idle sessions.",
		      (double)media.participants);
	metrics_gauge(page, PREFIX "dataplane_up", "1 if the dataplane is there and has all calls.",
		      media_is_up());
	metrics_gauge(page, PREFIX "dataplane_backlog", "Commands that wait for their result.",
		      (double)media.waiting);
	metrics_counter(page, PREFIX "dataplane_refused_total", "Commands that failed.",
			(double)media.refused);
	metrics_counter(page, PREFIX "dataplane_replays_total",
			"Times that the calls were put back into a new dataplane.",
			(double)media.replays);
	metrics_counter(page, PREFIX "dataplane_events_lost_total",
			"Events that control was too slow to read.", (double)media.events_lost);
}

static void collect_store(struct metrics_page *page)
{
	struct store_statistics store;

	store_statistics(&store);
	metrics_gauge(page, PREFIX "store_up", "1 while commits succeed.", store_fault() == NULL);
	metrics_gauge(page, PREFIX "store_backlog", "Records that wait for a commit.",
		      (double)store.touched);
	metrics_counter(page, PREFIX "store_commits_total", "Commits that succeeded.",
			(double)store.commits);
	metrics_counter(page, PREFIX "store_failures_total", "Commits that failed.",
			(double)store.failures);
	metrics_counter(page, PREFIX "store_records_written_total", "Records stored or deleted.",
			(double)store.records_written);
	metrics_counter(page, PREFIX "store_records_unreadable_total",
			"Stored records that were skipped.", (double)store.records_unreadable);
}

static void collect(struct metrics_page *page, void *context G_GNUC_UNUSED)
{
	collect_service(page);
	collect_sip(page);
	collect_dataplane(page);
	collect_store(page);
	cluster_metrics(page);
}

static void show_status(struct admin_request *request)
{
	g_autoptr(GPtrArray) pleas = pleas_list();

	admin_reply(request,
		    json_pack("{s:s, s:s*, s:I, s:I, s:I, s:I, s:s, s:s}", "identity",
			      sip_service_identity(), "node", cluster_node_name(), "registrations",
			      (json_int_t)service_device_count(), "calls",
			      (json_int_t)calls_count(), "dialogs",
			      (json_int_t)sip_statistics()->dialogs, "emergencies",
			      (json_int_t)pleas->len, "dataplane", media_is_up() ? "up" : "away",
			      "store", store_fault() ?: "ok"));
}

static void serve(void *context G_GNUC_UNUSED, unsigned int events G_GNUC_UNUSED)
{
	metrics_server_run(metrics.server);
}

static int start(void)
{
	static const struct call_observer observer = {.call_started = call_started,
						      .caller_answered = caller_answered};
	char address[FP_ENDPOINT_TEXT_SIZE];
	int error = metrics_server_create(&metrics.server, &settings.listen, collect, NULL);

	if (error < 0) {
		log_error("metrics: cannot listen on %s: %s",
			  fp_endpoint_format(&settings.listen, address), strerror(-error));
		return error;
	}
	metrics.watch = loop_watch_add(metrics_server_fd(metrics.server), LOOP_READ, serve, NULL);
	calls_observe(&observer);
	admin_register("status", show_status);
	return 0;
}

static void stop(void)
{
	loop_watch_remove(metrics.watch);
	metrics_server_destroy(metrics.server);
}

static const struct conf_field fields[] = {
	{"listen", CONF_AT(struct settings, listen), CONF_ENDPOINT},
	{0},
};

const struct module metrics_module = {
	MODULE_SECTION("metrics", fields, settings),
	.start = start,
	.stop = stop,
};
