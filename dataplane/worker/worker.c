/* SPDX-License-Identifier: BSD-3-Clause */

/* The worker loop. */

#include "dataplane/worker/worker.h"

#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"
#include "dataplane/worker/dispatch.h"
#include "dataplane/worker/obey.h"
#include "dataplane/worker/receive.h"
#include "dataplane/worker/sink.h"

/* Copies between two looks at the RX queues. */
#define SLICE_COPIES 128

/* And so many more for each packet that has just come, so that small calls are done at once. */
#define COPIES_PER_PACKET 32

#define TIMERS_PER_POLL 32
#define CHORES_INTERVAL_US 100000
#define PARKING_US 700000
#define PAUSE_US 100000

/* Talkers and queued requests on one worker, beyond one for each call that the server allows. */
#define SPARE_CLAIMS 65536

static void start_floors(struct worker *worker, const struct config *config)
{
	uint32_t claims = config->max_calls + SPARE_CLAIMS;

	worker->floor_memory = heap_new(floor_pool_size(claims));
	floor_pool_init(&worker->floor_pool, worker->floor_memory, claims);
	worker->floor_env =
		(struct floor_env){uptime_ms(), &worker->floor_pool, &worker_floor_sink, worker};
	timers_init(&worker->timers, worker->floor_env.now);
}

struct worker *worker_create(const struct config *config, unsigned int index)
{
	struct worker *worker = heap_new_aligned(sizeof(*worker));
	const struct stamper *stampers;
	unsigned int widest = stampers_list(&stampers) - 1;

	if (reassembly_init(&worker->reassembly, &worker->counters) != 0) {
		free(worker);
		return NULL;
	}
	worker->index = index;
	worker->stamp = stampers[widest].stamp;
	worker->interval_us[CHANNEL_MEDIA] = US_PER_S / config->media_rate;
	worker->interval_us[CHANNEL_FLOOR] = US_PER_S / config->floor_rate;
	for (enum traffic_class class = 0; class < TRAFFIC_CLASSES; class ++)
		worker->dscp[class] = config->dscp[class];
	for (unsigned int port = 0; port < port_count; port++)
		worker->tx[port].port_id = ports[port].id;
	CDS_INIT_LIST_HEAD(&worker->holding);
	backlog_init(&worker->backlog);
	start_floors(worker, config);
	return worker;
}

void worker_destroy(struct worker *worker)
{
	for (unsigned int i = 0; i < worker->parking.count; i++)
		rte_pktmbuf_free(worker->parking.frames[i].mbuf);
	for (unsigned int i = 0; i < worker->deferral.count; i++)
		rte_pktmbuf_free(worker->deferral.arrivals[i].mbuf);
	for (unsigned int port = 0; port < port_count; port++)
		rte_pktmbuf_free_bulk(worker->tx[port].frames, worker->tx[port].count);
	reassembly_free(&worker->reassembly);
	free(worker->floor_memory);
	free(worker);
}

bool worker_is_congested(struct worker *worker)
{
	return worker->backlog.length > BACKLOG_JOBS * 7 / 8 || peers_are_congested(worker);
}

static void run_timers(struct worker *worker)
{
	for (unsigned int i = 0; i < TIMERS_PER_POLL && !worker_is_congested(worker); i++) {
		struct call *call = timers_next(&worker->timers, worker->floor_env.now);

		if (call == NULL)
			return;
		floor_expire(&call->floor, &worker->floor_env);
		timers_arm(&worker->timers, call);
	}
}

static void do_chores(struct worker *worker)
{
	worker->chores_at_us = worker->now_us + CHORES_INTERVAL_US;
	reassembly_expire(&worker->reassembly);
	tx_unpark(worker, worker->now_us - PARKING_US);
}

static void read_clock(struct worker *worker)
{
	uint64_t now_us = uptime_us();

	if (unlikely(now_us - worker->now_us > PAUSE_US))
		__atomic_store_n(&worker->resumed_us, now_us, __ATOMIC_RELAXED);
	__atomic_store_n(&worker->now_us, now_us, __ATOMIC_RELEASE);
	worker->floor_env.now = now_us / 1000;
}

bool worker_poll(struct worker *worker)
{
	uint64_t batches = worker->batches_obeyed;
	unsigned int taken = 0;
	bool worked;

	read_clock(worker);
	worker->epoch = crew_epoch();

	if (worker_obey(worker))
		taken = worker_receive(worker);
	run_timers(worker);
	dispatch_held(worker);
	peers_flush(worker);
	taken += peers_take_jobs(worker);
	worked = backlog_run(worker, (int)(SLICE_COPIES + taken * COPIES_PER_PACKET));
	if (unlikely(worker->now_us >= worker->chores_at_us))
		do_chores(worker);
	tx_flush(worker);
	return worked || taken > 0 || batches != worker->batches_obeyed;
}
