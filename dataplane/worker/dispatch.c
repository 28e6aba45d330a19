/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Dispatching jobs.
 *
 * After a handover, a listener's old worker may still have earlier packets for it in its backlog.
 * So the home sends a fence behind the call's jobs to every worker that has been given any, and
 * holds back new ones until all the fences have been reached. That also keeps two workers from ever
 * using one SRTP context at once.
 */

#include "dataplane/worker/dispatch.h"

#include "dataplane/worker/worker.h"

static bool give(struct worker *worker, unsigned int to, const struct job *job)
{
	struct queued_job *queued;

	if (to != worker->index)
		return peer_send_job(worker, to, job);
	queued = backlog_reserve(&worker->backlog, job);
	if (likely(queued != NULL))
		backlog_add(&worker->backlog, queued);
	return queued != NULL;
}

static void give_or_shed(struct worker *worker, struct call *call, unsigned int to,
			 const struct job *job)
{
	call->touched |= RTE_BIT32(to);
	if (unlikely(!give(worker, to, job)))
		job_abandon(worker, job, (struct progress){0}, DROP_OVERLOAD);
}

/* Held jobs leave some room in the backlog, which their own fences need. */
static void hold(struct worker *worker, struct call *call, unsigned int to, const struct job *job)
{
	struct queued_job *queued = worker->backlog.length < BACKLOG_JOBS - PEER_BURST
					    ? backlog_reserve(&worker->backlog, job)
					    : NULL;

	if (queued == NULL) {
		job_abandon(worker, job, (struct progress){0}, DROP_OVERLOAD);
		return;
	}
	queued->worker = to;
	queued->after_fence = call->needs_fence;
	call->needs_fence = false;
	if (call->held == NULL) {
		call->held = queued;
		cds_list_add_tail(&call->in_holding, &worker->holding);
	} else {
		call->last_held->next = queued;
	}
	call->last_held = queued;
}

static void dispatch(struct worker *worker, struct call *call, unsigned int to, struct job *job)
{
	job->call = call->serial;
	job->born_us = worker->now_us;
	job->epoch = worker_begin_job(worker);
	if (unlikely(call->needs_fence || call->held != NULL))
		hold(worker, call, to, job);
	else
		give_or_shed(worker, call, to, job);
}

void dispatch_to_audience(struct worker *worker, struct call *call, struct rte_mbuf *payload,
			  struct delivery delivery)
{
	const struct plan *plan = call->plan;
	const struct share *share = &plan->shares[plan->first[delivery.first]];
	const struct share *end = &plan->shares[plan->first[delivery.last + 1]];

	if (share == end) {
		rte_pktmbuf_free(payload);
		return;
	}
	rte_mbuf_refcnt_set(payload, end - share);
	for (; share < end; share++) {
		struct job job = {payload, .share = share, .except = delivery.except,
				  .kind = JOB_SHARE, .class = delivery.class};

		dispatch(worker, call, share->worker, &job);
	}
}

void dispatch_to_leg(struct worker *worker, struct call *call, struct rte_mbuf *payload,
		     const struct leg *leg, uint16_t port, bool is_grant)
{
	struct job job = {payload,
			  .leg = leg,
			  .port = port,
			  .kind = JOB_SINGLE,
			  .class = CLASS_FLOOR,
			  .is_grant = is_grant};

	dispatch(worker, call, leg->worker, &job);
}

/* Sends the fences that are still owed, and returns whether all have been reached. */
static bool fences_reached(struct worker *worker, struct call *call)
{
	struct job fence = {.fences = &call->fences,
			    .call = call->serial,
			    .kind = JOB_FENCE,
			    .class = CLASS_FLOOR};

	while (call->touched != 0) {
		__atomic_fetch_add(&call->fences, 1, __ATOMIC_RELAXED);
		if (!give(worker, rte_bsf32(call->touched), &fence)) {
			__atomic_fetch_sub(&call->fences, 1, __ATOMIC_RELAXED);
			return false;
		}
		call->touched &= call->touched - 1;
	}
	return __atomic_load_n(&call->fences, __ATOMIC_ACQUIRE) == 0;
}

static void release(struct worker *worker, struct call *call)
{
	while (call->held != NULL && (!call->held->after_fence || fences_reached(worker, call))) {
		struct queued_job queued = *call->held;

		backlog_unreserve(&worker->backlog, call->held);
		call->held = queued.next;
		if (call->held == NULL)
			cds_list_del(&call->in_holding);
		/* If the call has ended, it may be freed as soon as its last job has. */
		give_or_shed(worker, call, queued.worker, &queued.job);
		if (queued.next == NULL)
			return;
	}
}

void dispatch_held(struct worker *worker)
{
	struct call *call, *next;

	cds_list_for_each_entry_safe(call, next, &worker->holding, in_holding)
		release(worker, call);
}
