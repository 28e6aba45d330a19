/* SPDX-License-Identifier: BSD-3-Clause */
/* Control's Prometheus metrics. */
#include "control/report/report.h"

#include "control/loop.h"
#include "control/media/media.h"
#include "control/sip/sip.h"
#include "control/store/store.h"
#include "lib/base/log.h"
#include "lib/metrics/server.h"

#include <string.h>

#define PREFIX "floorplane_control_"

static struct settings {
	struct fp_endpoint listen;
} settings = {.listen = {.address = {127, 0, 0, 1}, .port = 9465, .family = FP_IPV4}};

static struct {
	struct metrics_server *server;
	struct loop_watch *watch;
} metrics;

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
	collect_sip(page);
	collect_dataplane(page);
	collect_store(page);
}

static void serve(void *context G_GNUC_UNUSED, unsigned int events G_GNUC_UNUSED)
{
	metrics_server_run(metrics.server);
}

static int start(void)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	int error = metrics_server_create(&metrics.server, &settings.listen, collect, NULL);

	if (error < 0) {
		log_error("metrics: cannot listen on %s: %s",
			  fp_endpoint_format(&settings.listen, address), strerror(-error));
		return error;
	}
	metrics.watch = loop_watch_add(metrics_server_fd(metrics.server), LOOP_READ, serve, NULL);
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
