/* SPDX-License-Identifier: BSD-3-Clause */

/* Passing work between workers, in bursts. */

#include "dataplane/worker/peer.h"

#include "dataplane/worker/crew.h"

/* The part of a ring that each class must leave to those above it. */
static const unsigned int class_reserves[TRAFFIC_CLASSES] = {
	[CLASS_EMERGENCY] = PEER_RING_SIZE * 2 / 8,
	[CLASS_IMMINENT_PERIL] = PEER_RING_SIZE * 3 / 8,
	[CLASS_VOICE] = PEER_RING_SIZE * 4 / 8,
};

static void flush_jobs(struct peer *peer)
{
	rte_ring_sp_enqueue_bulk_elem(peer->jobs_out, peer->jobs, sizeof(struct job),
				      peer->job_count, NULL);
	peer->job_count = 0;
}

/* It looks at the ring, whose other end is in another core's cache, only when it must. */
static bool has_room(struct peer *peer, unsigned int reserve)
{
	if (unlikely(peer->job_room <= reserve))
		peer->job_room = rte_ring_free_count(peer->jobs_out) - peer->job_count;
	return peer->job_room > reserve;
}

bool peer_send_job(struct worker *worker, unsigned int to, const struct job *job)
{
	struct peer *peer = &worker->peers[to];

	if (!has_room(peer, class_reserves[job->class]))
		return false;
	peer->job_room--;
	peer->jobs[peer->job_count++] = *job;
	worker->staged |= RTE_BIT32(to);
	if (peer->job_count == PEER_BURST)
		flush_jobs(peer);
	return true;
}

static void flush_arrivals(struct worker *worker, struct peer *peer)
{
	unsigned int sent =
		rte_ring_sp_enqueue_burst_elem(peer->arrivals_out, peer->arrivals,
					       sizeof(struct arrival), peer->arrival_count, NULL);

	counter_add(&worker->counters, COUNT_HANDED_OVER, sent);
	while (sent < peer->arrival_count)
		worker_drop(worker, peer->arrivals[sent++].mbuf, DROP_HANDOVER_FULL);
	peer->arrival_count = 0;
}

void peer_send_arrival(struct worker *worker, unsigned int to, const struct arrival *arrival)
{
	struct peer *peer = &worker->peers[to];

	peer->arrivals[peer->arrival_count++] = *arrival;
	worker->staged |= RTE_BIT32(to);
	if (peer->arrival_count == PEER_BURST)
		flush_arrivals(worker, peer);
}

void peers_flush(struct worker *worker)
{
	for (; worker->staged != 0; worker->staged &= worker->staged - 1) {
		struct peer *peer = &worker->peers[rte_bsf32(worker->staged)];

		if (peer->job_count > 0)
			flush_jobs(peer);
		if (peer->arrival_count > 0)
			flush_arrivals(worker, peer);
	}
}

/* It takes no more than fit as floor messages, so that a fence is never lost. */
static unsigned int take_jobs(struct worker *worker, struct peer *peer)
{
	struct job jobs[PEER_BURST];
	unsigned int room = RTE_MIN(BACKLOG_JOBS - worker->backlog.length, (uint64_t)PEER_BURST);
	unsigned int count =
		rte_ring_sc_dequeue_burst_elem(peer->jobs_in, jobs, sizeof(*jobs), room, NULL);

	for (unsigned int i = 0; i < count; i++) {
		rte_prefetch0(jobs[i].share);
		rte_prefetch0(jobs[i].payload);
	}
	for (unsigned int i = 0; i < count; i++) {
		struct queued_job *queued = backlog_reserve(&worker->backlog, &jobs[i]);

		if (likely(queued != NULL))
			backlog_add(&worker->backlog, queued);
		else
			job_abandon(worker, &jobs[i], (struct progress){0}, DROP_OVERLOAD);
	}
	return count;
}

unsigned int peers_take_jobs(struct worker *worker)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < worker_count; i++) {
		if (i != worker->index)
			count += take_jobs(worker, &worker->peers[i]);
	}
	return count;
}

bool peers_are_congested(struct worker *worker)
{
	for (unsigned int i = 0; i < worker_count; i++) {
		if (i != worker->index && !has_room(&worker->peers[i], PEER_RING_SIZE / 8))
			return true;
	}
	return false;
}
