/* SPDX-License-Identifier: BSD-3-Clause */

/* The workers' end of the report rings. */

#include "dataplane/worker/reports.h"

#include "dataplane/worker/worker.h"

/* Reports that carry a buffer stop here, since those come from the pool that voice needs. */
#define BUFFERS_MAX 4096

static void count_loss(struct worker *worker, const struct report *report)
{
	worker_count_one(worker, COUNT_EVENTS_LOST);
	statistic_add(&worker->reports_lost[report->kind], 1);
}

bool report_send(struct worker *worker, const struct participant *participant,
		 struct report *report)
{
	unsigned int needed = report->kind == REPORT_FLOOR ? REPORT_RING_SIZE / 8 : 0;

	if (report->kind >= REPORT_SIGHTING)
		needed = REPORT_RING_SIZE / 2;
	if (rte_ring_free_count(worker->reports) <= needed) {
		count_loss(worker, report);
		return false;
	}
	if (participant != NULL) {
		report->participant = participant->name.id;
		report->serial = participant->serial;
	}
	report->time_us = worker->now_us;
	rte_ring_sp_enqueue_elem(worker->reports, report, sizeof(*report));
	return true;
}

void report_bytes(struct worker *worker, struct report *report, struct octets bytes)
{
	report->packet.mbuf =
		rte_ring_count(worker->reports) < BUFFERS_MAX ? buffer_of(bytes) : NULL;
	if (report->packet.mbuf == NULL)
		count_loss(worker, report);
	else if (!report_send(worker, NULL, report))
		rte_pktmbuf_free(report->packet.mbuf);
}

void report_frame(struct worker *worker, const struct leg *leg, unsigned int port,
		  struct octets frame, bool outbound)
{
	struct report report = {
		.kind = REPORT_FRAME,
		.participant = leg->tailoring->participant,
		.packet = {.call = leg->tailoring->call, .port = port, .outbound = outbound},
	};

	report_bytes(worker, &report, frame);
}
