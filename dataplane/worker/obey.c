/* SPDX-License-Identifier: BSD-3-Clause */

/* Carrying out orders. */

#include "dataplane/worker/obey.h"

#include <rte_random.h>

#include "dataplane/net/address.h"
#include "dataplane/worker/admit.h"
#include "dataplane/worker/dispatch.h"
#include "dataplane/worker/sink.h"
#include "dataplane/worker/worker.h"

#define PREFETCH_ORDERS 4

static void take_leg(struct worker *worker, struct participant *participant, const struct leg *leg)
{
	const struct leg *old = participant->leg;

	participant->leg = leg;
	if (old == NULL)
		return;
	if (old->worker != leg->worker)
		participant->call->needs_fence = true;
	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		if (leg_is_rebound(old, leg, channel))
			admit_unlatch(worker, participant, channel);
	}
}

static void take_routes(struct worker *worker, const struct order_list *list)
{
	const struct order *end = list->orders + list->count;
	bool met_neighbour = false;

	for (const struct order *order = list->orders; order < end; order++) {
		if (order + PREFETCH_ORDERS < end)
			rte_prefetch0(order[PREFETCH_ORDERS].call);
		if (order->kind == ORDER_PLAN) {
			order->call->plan = order->plan;
		} else if (order->kind == ORDER_LEG) {
			take_leg(worker, order->participant, order->leg);
		} else {
			worker->neighbours[order->neighbour.number] = order->neighbour.prefix;
			met_neighbour = true;
		}
	}
	if (met_neighbour)
		tx_unpark(worker, 0);
}

static void take_settings(struct call *call, const struct floor_settings *settings)
{
	call->voice_class = CLASS_VOICE - settings->rank;
	call->is_opaque = settings->mode == FP_FLOOR_OPAQUE;
	call->is_end_to_end = settings->flags & FP_CALL_END_TO_END;
}

static void send_bytes(struct worker *worker, struct call *call, const struct leg *leg,
		       uint16_t port, const struct order *order)
{
	struct rte_mbuf *mbuf = buffer_of((struct octets){order->bytes, order->length});

	if (mbuf != NULL)
		dispatch_to_leg(worker, call, mbuf, leg, port, false);
	else
		worker_count_one(worker, DROP_NO_BUFFER);
}

static void summarise(const struct call *call, struct fp_call_status *status)
{
	struct floor_summary summary = floor_summarise(&call->floor);

	status->talker = summary.talker != NULL ? participant_of(summary.talker)->name.id : 0;
	status->talkers = summary.talkers;
	status->queued = summary.queued;
	rte_strlcpy(status->talker_identity, summary.identity, sizeof(status->talker_identity));
}

static void export(const struct worker *worker, const struct call *call, struct claims *claims)
{
	for (claims->count = 0; claims->count < RTE_DIM(claims->items); claims->count++) {
		struct fp_floor_claim *claim = &claims->items[claims->count];
		struct floor_member *member =
			floor_export(&call->floor, worker->floor_env.now, claims->count, claim);

		if (member == NULL)
			break;
		claim->header = (struct fp_header){sizeof(*claim), FP_FLOOR_CLAIM, 0};
		claim->participant = participant_of(member)->name.id;
	}
}

static void act_on_call(struct worker *worker, const struct order *order)
{
	const struct floor_env *env = &worker->floor_env;
	struct call *call = order->call;

	switch (order->kind) {
	case ORDER_OPEN:
		take_settings(call, order->settings);
		floor_init(&call->floor, env, order->settings, (uint32_t)rte_rand());
		break;
	case ORDER_CONFIGURE:
		take_settings(call, order->settings);
		floor_configure(&call->floor, env, order->settings);
		break;
	case ORDER_CLOSE:
		floor_end(&call->floor, env);
		timers_cancel(call);
		return;
	case ORDER_REVOKE_ALL:
		floor_revoke(&call->floor, env, NULL);
		break;
	case ORDER_SEND_BEARER:
		send_bytes(worker, call, order->leg, order->leg->paths[CHANNEL_FLOOR].remote.port,
			   order);
		break;
	case ORDER_ANNOUNCE:
		sink_announce(worker, call, order->leg);
		break;
	case ORDER_SUMMARISE:
		summarise(call, order->status);
		break;
	default:
		export(worker, call, order->claims);
	}
	timers_arm(&worker->timers, call);
}

static void act_on_member(struct worker *worker, const struct order *order)
{
	const struct floor_env *env = &worker->floor_env;
	struct floor_member *member = &order->participant->member;
	struct call *call = order->participant->call;

	switch (order->kind) {
	case ORDER_JOIN:
		floor_join(&call->floor, env, member, &order->leg->floor);
		break;
	case ORDER_UPDATE:
		floor_update(&call->floor, env, member, &order->leg->floor);
		break;
	case ORDER_LEAVE:
		floor_leave(&call->floor, env, member);
		break;
	case ORDER_REQUEST:
		floor_request(&call->floor, env, member);
		break;
	case ORDER_REVOKE:
		floor_revoke(&call->floor, env, member);
		break;
	default:
		floor_import(&call->floor, env, member, order->claim);
	}
	timers_arm(&worker->timers, call);
}

static void act_on_participant(struct worker *worker, const struct order *order)
{
	struct participant *participant = order->participant;

	participant->joined = true;
	if (order->kind != ORDER_SEND && !participant->call->is_lobby)
		act_on_member(worker, order);
	if (order->kind == ORDER_SEND && leg_has(participant->leg, CHANNEL_FLOOR))
		send_bytes(worker, participant->call, participant->leg,
			   participant->latch.ports[CHANNEL_FLOOR], order);
}

static void solicit(struct worker *worker, const struct order *order)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(packet_pool);

	if (mbuf == NULL) {
		worker_count_one(worker, DROP_NO_BUFFER);
		return;
	}
	if (order->target->family == FP_IPV4)
		arp_solicit(mbuf, order->interface, order->target);
	else
		icmp_solicit(mbuf, order->interface, order->target);
	tx_frame(worker, order->interface->port, mbuf);
}

static bool take_actions(struct worker *worker, const struct order_list *list)
{
	for (; worker->actions_taken < list->count; worker->actions_taken++) {
		const struct order *order = &list->orders[worker->actions_taken];

		if (worker_is_congested(worker))
			return false;
		if (order->kind == ORDER_SOLICIT)
			solicit(worker, order);
		else if (order->kind >= ORDER_JOIN)
			act_on_participant(worker, order);
		else
			act_on_call(worker, order);
	}
	return true;
}

bool worker_obey(struct worker *worker)
{
	for (;;) {
		if (worker->batch == NULL) {
			if (rte_ring_sc_dequeue(worker->orders, (void **)&worker->batch) != 0)
				return true;
			worker->actions_taken = 0;
			take_routes(worker, &worker->batch->routes);
		}
		if (!take_actions(worker, &worker->batch->actions))
			return false;
		worker->batch = NULL;
		__atomic_store_n(&worker->batches_obeyed, worker->batches_obeyed + 1,
				 __ATOMIC_RELEASE);
	}
}
