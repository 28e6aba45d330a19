/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A worker: it keeps the floors of its calls, and makes the copies for its cells.
 *
 * It takes no lock, makes no system call of its own and uses no heap. Nothing here is shared, but
 * for the rings and what is marked as read by others.
 */
#pragma once

#include "dataplane/net/buffer.h"
#include "dataplane/net/reassembly.h"
#include "dataplane/replicate/stencil.h"
#include "dataplane/replicate/tx.h"
#include "dataplane/stats/histogram.h"
#include "dataplane/tables/neighbour.h"
#include "dataplane/worker/backlog.h"
#include "dataplane/worker/deferral.h"
#include "dataplane/worker/orders.h"
#include "dataplane/worker/peer.h"
#include "dataplane/worker/reports.h"
#include "dataplane/worker/timers.h"

#define ORDER_RING_SIZE 1024
#define REPORT_RING_SIZE 16384

/* The most buffers that a worker holds while it keeps up with its peers. */
#define WORKER_BUFFERS \
	(BACKLOG_JOBS + PEER_RING_SIZE + TX_PARKED_FRAMES + REASSEMBLY_BUFFERS + DEFERRED_MAX)

struct worker {
	uint64_t now_us; /* at the start of this poll; others read it, and the next */
	uint64_t resumed_us; /* when its thread last came back after losing the CPU for long */
	struct floor_env floor_env;
	unsigned int index;
	uint32_t staged; /* a bit for each peer that has something waiting */
	uint32_t fragmented;
	uint32_t interval_us[CHANNELS]; /* of the rate limits */
	uint8_t dscp[TRAFFIC_CLASSES];
	uint8_t epoch;
	bool tx_blocked;
	stamp_fn *stamp;
	uint64_t chores_at_us;
	uint64_t echo_due_us;
	uint64_t neighbour_due_us;
	struct cds_list_head holding; /* calls that have jobs held back */

	struct rte_ring *orders;
	struct rte_ring *reports;
	const struct order_batch *batch; /* that it is in the middle of */
	size_t actions_taken;

	/* Read by others. */
	struct counters counters __rte_cache_aligned;
	struct histogram floor_access; /* from a request's arrival to its Floor Granted leaving */
	uint64_t busy_us;
	uint64_t reports_lost[REPORT_KINDS] __rte_cache_aligned;
	uint64_t jobs_begun[2] __rte_cache_aligned; /* by epoch */
	uint64_t jobs_finished[2];
	uint64_t batches_obeyed __rte_cache_aligned;

	/* The writer's. */
	uint64_t batches_posted __rte_cache_aligned;
	uint64_t losses_told[REPORT_KINDS];

	struct deferral deferral __rte_cache_aligned;
	struct stencil stencil;
	struct tx_queue tx[PORTS_MAX];
	struct peer peers[WORKERS_MAX];
	struct backlog backlog;
	struct timers timers;
	struct parking parking;
	struct reassembly reassembly;
	struct floor_pool floor_pool;
	void *floor_memory;
	uint64_t neighbours[NEIGHBOURS_MAX]; /* the first 8 bytes of a frame to each, or 0 */
};

/* Makes a worker that has no rings yet. Returns NULL if DPDK is out of memory. */
struct worker *worker_create(const struct config *config, unsigned int index);

/* Its backlog must be empty. */
void worker_destroy(struct worker *worker);

/* One turn of the loop, of a bounded length. Returns whether there was anything to do. */
bool worker_poll(struct worker *worker);

/* Whether floor messages could soon be lost, so that what can wait should. */
bool worker_is_congested(struct worker *worker);

static inline void worker_count_one(struct worker *worker, enum counter counter)
{
	counter_add(&worker->counters, counter, 1);
}

static inline void worker_drop(struct worker *worker, struct rte_mbuf *mbuf, enum counter reason)
{
	worker_count_one(worker, reason);
	rte_pktmbuf_free(mbuf);
}

/* Returns the epoch that must be given to worker_finish_job(), on whichever worker. */
static inline uint8_t worker_begin_job(struct worker *worker)
{
	statistic_add(&worker->jobs_begun[worker->epoch], 1);
	return worker->epoch;
}

static inline void worker_finish_job(struct worker *worker, uint8_t epoch)
{
	__atomic_store_n(&worker->jobs_finished[epoch], worker->jobs_finished[epoch] + 1,
			 __ATOMIC_RELEASE);
}
