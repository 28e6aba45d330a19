/* SPDX-License-Identifier: BSD-3-Clause */

/* From floor actions to jobs and reports. */

#include "dataplane/worker/sink.h"

#include "dataplane/worker/dispatch.h"
#include "dataplane/worker/reports.h"
#include "dataplane/worker/worker.h"

static struct call *call_of(struct floor *floor)
{
	return container_of(floor, struct call, floor);
}

/* Returns NULL if the pool is empty, and counts the `copies` that are then lost. */
static struct rte_mbuf *encode(struct worker *worker, const struct mcpt_message *message,
			       enum mcpt_profile profile, unsigned int copies)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(packet_pool);
	int length;

	if (mbuf == NULL) {
		counter_add(&worker->counters, DROP_NO_BUFFER, copies);
		return NULL;
	}
	length = mcpt_encode(message, profile, rte_pktmbuf_mtod(mbuf, uint8_t *), FP_DATAGRAM_MAX);
	if (length < 0) {
		counter_add(&worker->counters, DROP_TOO_LONG, copies);
		rte_pktmbuf_free(mbuf);
		return NULL;
	}
	buffer_resize(mbuf, length);
	return mbuf;
}

static void send_to_leg(struct worker *worker, struct call *call, const struct leg *leg,
			uint16_t port, const struct mcpt_message *message)
{
	bool release_13 = leg->floor.flags & FP_PARTICIPANT_RELEASE_13;
	struct rte_mbuf *mbuf;

	if (!leg_has(leg, CHANNEL_FLOOR))
		return;
	mbuf = encode(worker, message, release_13 ? MCPT_RELEASE_13 : MCPT_CURRENT, 1);
	if (mbuf != NULL)
		dispatch_to_leg(worker, call, mbuf, leg, port, message->type == MCPT_GRANTED);
}

static void send_one(void *worker, struct floor *floor, struct floor_member *to,
		     const struct mcpt_message *message)
{
	const struct participant *participant = participant_of(to);

	send_to_leg(worker, call_of(floor), participant->leg,
		    participant->latch.ports[CHANNEL_FLOOR], message);
}

static unsigned int audience_size(const struct plan *plan, enum audience audience)
{
	unsigned int size = 0;

	for (unsigned int i = plan->first[audience]; i < plan->first[audience + 1]; i++)
		size += plan->shares[i].listeners;
	return size;
}

static void send_all(void *worker, struct floor *floor, struct floor_member *except,
		     const struct mcpt_message *message)
{
	struct call *call = call_of(floor);

	for (enum audience audience = AUDIENCE_FLOOR; audience < AUDIENCES; audience++) {
		enum mcpt_profile profile =
			audience == AUDIENCE_FLOOR ? MCPT_CURRENT : MCPT_RELEASE_13;
		unsigned int size = audience_size(call->plan, audience);
		struct rte_mbuf *mbuf = size > 0 ? encode(worker, message, profile, size) : NULL;
		struct delivery delivery = {audience, audience, CLASS_FLOOR,
					    except != NULL ? participant_of(except)->serial : 0};

		if (mbuf != NULL)
			dispatch_to_audience(worker, call, mbuf, delivery);
	}
}

static void report_event(void *worker, struct floor *floor, struct floor_member *member,
			 struct fp_floor_event *event)
{
	struct participant *participant = member != NULL ? participant_of(member) : NULL;
	struct report report = {.kind = REPORT_FLOOR, .floor = *event};

	if (participant != NULL &&
	    (event->change == FP_FLOOR_GRANTED || event->change == FP_FLOOR_ENDED))
		__atomic_store_n(&participant->talking, event->change == FP_FLOOR_GRANTED,
				 __ATOMIC_RELAXED);
	report.floor.call = call_of(floor)->name.id;
	report_send(worker, participant, &report);
}

static void report_pause(void *worker, struct floor *floor __rte_unused,
			 struct floor_member *member, bool paused)
{
	report_send(worker, participant_of(member),
		    &(struct report){.kind = REPORT_PAUSE, .paused = paused});
}

const struct floor_sink worker_floor_sink = {send_one, send_all, report_event, report_pause};

struct announcement {
	struct worker *worker;
	const struct leg *bearer;
};

static void send_announcement(void *context, struct floor *floor,
			      struct floor_member *except __rte_unused,
			      const struct mcpt_message *message)
{
	const struct announcement *to = context;

	send_to_leg(to->worker, call_of(floor), to->bearer,
		    to->bearer->paths[CHANNEL_FLOOR].remote.port, message);
}

void sink_announce(struct worker *worker, struct call *call, const struct leg *bearer)
{
	static const struct floor_sink sink = {.send_all = send_announcement};
	struct floor_env env = worker->floor_env;

	env.sink = &sink;
	env.context = &(struct announcement){worker, bearer};
	floor_announce(&call->floor, &env);
}
