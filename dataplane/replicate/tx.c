/* SPDX-License-Identifier: BSD-3-Clause */

/* Transmission, with back-pressure. */

#include "dataplane/replicate/tx.h"

#include <rte_ethdev.h>

#include "dataplane/worker/worker.h"

#define STUCK_US 100000

static void keep_rest(struct worker *worker, struct tx_queue *queue, uint16_t sent)
{
	if (sent > 0 || queue->progress_us == 0)
		queue->progress_us = worker->now_us;
	if (worker->now_us - queue->progress_us < STUCK_US) {
		memmove(queue->frames, &queue->frames[sent], queue->count * sizeof(*queue->frames));
		worker->tx_blocked = true;
		return;
	}
	counter_add(&worker->counters, DROP_TX_FULL, queue->count);
	rte_pktmbuf_free_bulk(queue->frames, queue->count);
	queue->count = 0;
}

static void tx_burst(struct worker *worker, struct tx_queue *queue)
{
	uint16_t sent =
		rte_eth_tx_burst(queue->port_id, worker->index, queue->frames, queue->count);

	counter_add(&worker->counters, COUNT_TX_PACKETS, sent);
	queue->count -= sent;
	if (likely(queue->count == 0))
		queue->progress_us = 0;
	else
		keep_rest(worker, queue, sent);
}

void tx_added(struct worker *worker, struct tx_queue *queue, unsigned int count)
{
	queue->count += count;
	if (queue->count >= TX_BURST)
		tx_burst(worker, queue);
}

void tx_frame(struct worker *worker, unsigned int port, struct rte_mbuf *mbuf)
{
	struct tx_queue *queue = &worker->tx[port];

	if (unlikely(queue->count == TX_QUEUE_FRAMES)) {
		worker_drop(worker, mbuf, DROP_TX_FULL);
		return;
	}
	queue->frames[queue->count] = mbuf;
	tx_added(worker, queue, 1);
}

bool tx_flush(struct worker *worker)
{
	worker->tx_blocked = false;
	for (unsigned int port = 0; port < port_count; port++) {
		if (worker->tx[port].count > 0)
			tx_burst(worker, &worker->tx[port]);
	}
	return !worker->tx_blocked;
}

void tx_to_neighbour(struct worker *worker, unsigned int port, uint16_t neighbour,
		     struct rte_mbuf *mbuf)
{
	struct parking *parking = &worker->parking;
	uint64_t prefix = worker->neighbours[neighbour];

	if (likely(prefix != 0)) {
		memcpy(rte_pktmbuf_mtod(mbuf, void *), &prefix, sizeof(prefix));
		tx_frame(worker, port, mbuf);
	} else if (parking->count < TX_PARKED_FRAMES) {
		parking->frames[parking->count++] =
			(struct parked_frame){mbuf, worker->now_us, neighbour, port};
	} else {
		worker_drop(worker, mbuf, DROP_NO_NEIGHBOUR);
	}
}

void tx_unpark(struct worker *worker, uint64_t oldest_us)
{
	struct parking *parking = &worker->parking;
	unsigned int count = parking->count;

	parking->count = 0;
	for (const struct parked_frame *it = parking->frames; it < parking->frames + count; it++) {
		if (worker->neighbours[it->neighbour] != 0)
			tx_to_neighbour(worker, it->port, it->neighbour, it->mbuf);
		else if (it->since_us < oldest_us)
			worker_drop(worker, it->mbuf, DROP_NO_NEIGHBOUR);
		else
			parking->frames[parking->count++] = *it;
	}
}
