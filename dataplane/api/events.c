/* SPDX-License-Identifier: BSD-3-Clause */

/* Publishing events. */

#include "dataplane/api/events.h"

#include "dataplane/api/api.h"
#include "dataplane/api/capture.h"
#include "dataplane/bearer/delivery.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/worker/crew.h"
#include "dataplane/worker/reports.h"
#include "lib/base/clock.h"

#define REPORTS_PER_ROUND 2048

static bool is_wanted(enum fp_topic topic)
{
	return api_server != NULL && ipc_server_has_subscribers(api_server, topic);
}

static uint64_t wall_ns(uint64_t time_us)
{
	return clock_read_ns(CLOCK_REALTIME) - (uptime_us() - time_us) * NS_PER_US;
}

static void publish_call_event(const struct call *call, enum fp_call_change change,
			       const struct participant *participant, uint64_t bearer)
{
	struct fp_call_event event = {
		FP_MESSAGE(fp_call_event, FP_CALL_EVENT),
		.time_ns = clock_read_ns(CLOCK_REALTIME),
		.call = call->name.id,
		.participant = participant != NULL ? participant->name.id : 0,
		.bearer = bearer,
		.change = change,
		.rank = call->settings.rank,
	};

	rte_strlcpy(event.name,
		    participant != NULL ? participant->newest_leg->floor.identity
					: call->settings.group,
		    sizeof(event.name));
	ipc_server_publish(api_server, FP_TOPIC_CALLS, &event.header);
}

void event_of_call(const struct call *call, enum fp_call_change change, uint64_t bearer)
{
	if (is_wanted(FP_TOPIC_CALLS))
		publish_call_event(call, change, NULL, bearer);
}

void event_of_participant(const struct participant *participant, enum fp_call_change change)
{
	if (is_wanted(FP_TOPIC_CALLS) && !participant->call->is_lobby)
		publish_call_event(participant->call, change, participant, 0);
}

void event_of_delivery(const struct participant *participant)
{
	struct fp_delivery_event event = {
		FP_MESSAGE(fp_delivery_event, FP_DELIVERY_EVENT),
		.call = participant->call->name.id,
		.participant = participant->name.id,
		.media_port = participant->ports[CHANNEL_MEDIA],
		.floor_port = participant->ports[CHANNEL_FLOOR],
		.worker = participant->newest_leg->worker,
		.delivery = participant->delivery,
	};

	if (!is_wanted(FP_TOPIC_DELIVERY))
		return;
	event.time_ns = clock_read_ns(CLOCK_REALTIME);
	ipc_server_publish(api_server, FP_TOPIC_DELIVERY, &event.header);
}

static void take_floor_event(struct report *report)
{
	struct fp_floor_event *event = &report->floor;

	if (!is_wanted(FP_TOPIC_FLOOR))
		return;
	event->header = (struct fp_header){sizeof(*event), FP_FLOOR_EVENT, 0};
	event->time_ns = wall_ns(report->time_us);
	event->participant = report->participant;
	ipc_server_publish(api_server, FP_TOPIC_FLOOR, &event->header);
}

static void take_received(const struct report *report)
{
	struct octets bytes = buffer_octets(report->packet.mbuf);
	struct fp_received event = {FP_MESSAGE(fp_received, FP_RECEIVED),
				    .participant = report->participant, .length = bytes.length};

	memcpy(event.data, bytes.data, bytes.length);
	if (is_wanted(FP_TOPIC_RECEIVED))
		ipc_server_publish(api_server, FP_TOPIC_RECEIVED, &event.header);
	rte_pktmbuf_free(report->packet.mbuf);
}

static void take_frame(const struct report *report)
{
	struct octets frame = buffer_octets(report->packet.mbuf);
	struct fp_packet packet = {
		FP_MESSAGE(fp_packet, FP_PACKET),
		.time_ns = wall_ns(report->time_us),
		.port = report->packet.port,
		.length = RTE_MIN(frame.length, sizeof(packet.data)),
		.outbound = report->packet.outbound,
	};

	memcpy(packet.data, frame.data, packet.length);
	/* Without the unused room, a ring holds ten times as many frames of voice. */
	packet.header.size =
		RTE_ALIGN_CEIL(offsetof(struct fp_packet, data) + packet.length, sizeof(uint64_t));
	capture_deliver(report->packet.call, report->participant, &packet);
	rte_pktmbuf_free(report->packet.mbuf);
}

/* The participant may have gone, or been signalled elsewhere, since the worker reported. */
static void take_change(const struct report *report)
{
	struct participant *participant = participant_find(report->participant);
	const struct leg *leg;

	if (participant == NULL || participant->serial != report->serial)
		return;
	leg = participant->newest_leg;
	if (report->kind == REPORT_PAUSE)
		delivery_pause(participant, report->paused);
	else if (leg->latching != FP_LATCH_NEVER &&
		 memcmp(&leg->paths[report->latch.channel].remote, &report->latch.signalled,
			sizeof(struct fp_endpoint)) == 0)
		delivery_latch(participant, report->latch.channel, report->latch.port);
}

static void take_report(struct report *report)
{
	switch (report->kind) {
	case REPORT_FLOOR:
		return take_floor_event(report);
	case REPORT_SIGHTING:
		return neighbour_sighted(&report->sighting);
	case REPORT_RECEIVED:
		return take_received(report);
	case REPORT_FRAME:
		return take_frame(report);
	default:
		return take_change(report);
	}
}

/* How many reports of a kind the workers have lost since this was last asked. */
static uint64_t newly_lost(enum report_kind kind)
{
	uint64_t count = 0;

	for (unsigned int i = 0; i < worker_count; i++) {
		uint64_t lost = statistic_read(&workers[i]->reports_lost[kind]);

		count += lost - workers[i]->losses_told[kind];
		workers[i]->losses_told[kind] = lost;
	}
	return count;
}

static void tell_losses(void)
{
	if (api_server == NULL)
		return;
	ipc_server_publish_loss(api_server, FP_TOPIC_FLOOR, newly_lost(REPORT_FLOOR));
	ipc_server_publish_loss(api_server, FP_TOPIC_RECEIVED, newly_lost(REPORT_RECEIVED));
	capture_lose(newly_lost(REPORT_FRAME));
}

unsigned int events_take_reports(void)
{
	unsigned int total = 0;

	for (unsigned int i = 0; i < worker_count; i++) {
		struct report report;

		for (unsigned int taken = 0;
		     taken < REPORTS_PER_ROUND &&
		     rte_ring_sc_dequeue_elem(workers[i]->reports, &report, sizeof(report)) == 0;
		     taken++, total++)
			take_report(&report);
	}
	tell_losses();
	return total;
}
