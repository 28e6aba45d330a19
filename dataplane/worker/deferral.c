/* SPDX-License-Identifier: BSD-3-Clause */

/* Deferring floor messages, a round at a time. */

#include "dataplane/worker/deferral.h"

#include "dataplane/worker/crew.h"

/* An overloaded worker never empties its queues. */
#define ROUND_LIMIT_US 100000

static void begin_round(struct worker *worker)
{
	struct deferral *deferral = &worker->deferral;

	for (unsigned int i = 0; i < worker_count; i++)
		deferral->peer_drains[i] = statistic_read(&workers[i]->deferral.drains);
	deferral->round_start_us = worker->now_us;
	deferral->in_round = deferral->count;
}

bool deferral_add(struct worker *worker, const struct participant *participant,
		  const struct arrival *arrival)
{
	struct deferral *deferral = &worker->deferral;

	/* Once one waits all do, so that a request does not overtake a release. */
	if (!ports[interfaces[arrival->interface].port].splits_flows ||
	    (!participant->talking && deferral->count == 0) || deferral->count == DEFERRED_MAX)
		return false;
	deferral->arrivals[deferral->count++] = *arrival;
	if (deferral->in_round == 0)
		begin_round(worker);
	return true;
}

/* Twice, because the first of those polls may have begun before the round did. */
bool deferral_peers_have_drained(const struct worker *worker)
{
	if (likely(worker->deferral.in_round == 0))
		return false;
	for (unsigned int i = 0; i < worker_count; i++) {
		uint64_t drains = __atomic_load_n(&workers[i]->deferral.drains, __ATOMIC_ACQUIRE);

		if (i != worker->index && drains < worker->deferral.peer_drains[i] + 2)
			return false;
	}
	return true;
}

void deferral_drained(struct worker *worker, bool peers_drained)
{
	struct deferral *deferral = &worker->deferral;

	__atomic_store_n(&deferral->drains, deferral->drains + 1, __ATOMIC_RELEASE);
	if (peers_drained)
		deferral->released = deferral->in_round;
}

/* Time for which a worker has lost its CPU does not count: it will yet empty its queues. */
static bool round_is_overdue(const struct deferral *deferral)
{
	for (unsigned int i = 0; i < worker_count; i++) {
		uint64_t now_us = __atomic_load_n(&workers[i]->now_us, __ATOMIC_ACQUIRE);
		uint64_t resumed_us = __atomic_load_n(&workers[i]->resumed_us, __ATOMIC_RELAXED);

		if (now_us <= RTE_MAX(deferral->round_start_us, resumed_us) + ROUND_LIMIT_US)
			return false;
	}
	return true;
}

unsigned int deferral_take(struct worker *worker, struct arrival *arrivals, unsigned int most)
{
	struct deferral *deferral = &worker->deferral;
	unsigned int count;

	if (round_is_overdue(deferral))
		deferral->released = deferral->in_round;
	count = RTE_MIN(deferral->released, most);
	if (count == 0)
		return 0;
	deferral->count -= count;
	deferral->in_round -= count;
	deferral->released -= count;
	memcpy(arrivals, deferral->arrivals, count * sizeof(*arrivals));
	memmove(deferral->arrivals, &deferral->arrivals[count],
		deferral->count * sizeof(*arrivals));
	if (deferral->in_round == 0 && deferral->count > 0)
		begin_round(worker);
	return count;
}
