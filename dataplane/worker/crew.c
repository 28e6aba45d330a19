/* SPDX-License-Identifier: BSD-3-Clause */

/* Starting, watching and stopping the workers. */

#include "dataplane/worker/crew.h"

#include <pthread.h>
#include <rte_errno.h>
#include <rte_lcore.h>
#include <semaphore.h>
#include <unistd.h>

#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/reports.h"
#include "lib/base/log.h"

/* An idle worker naps for an eighth of the time that it has been idle, within these bounds. */
#define NAP_MIN_US 20
#define NAP_MAX_US 1000
#define WAIT_US 30

/* A stall is counted in checks, not in time, so that stopping the whole process is none. */
#define WATCH_INTERVAL_US 100000
#define STALLED_CHECKS 50

struct thread {
	pthread_t id;
	struct worker *worker;
	unsigned int cpu;
	int error;
	uint64_t seen_us;
	unsigned int stalled_checks;
};

struct worker *workers[WORKERS_MAX];
unsigned int worker_count;

static struct {
	bool running;
	bool spin;
	uint8_t epoch;
} shared __rte_cache_aligned;

static struct thread threads[WORKERS_MAX] __rte_cache_aligned;
static unsigned int thread_count;
static sem_t started;

/* On the heap, since memzones are too few for a ring between every two workers. */
static struct rte_ring *ring_create(unsigned int item_size, unsigned int count)
{
	struct rte_ring *ring = heap_new_aligned(rte_ring_get_memsize_elem(item_size, count));

	rte_ring_init(ring, "worker", count, RING_F_SP_ENQ | RING_F_SC_DEQ);
	return ring;
}

static void connect_worker(struct worker *worker)
{
	worker->orders = ring_create(sizeof(void *), ORDER_RING_SIZE);
	worker->reports = ring_create(sizeof(struct report), REPORT_RING_SIZE);
	for (unsigned int i = 0; i < worker_count; i++) {
		struct peer *there = &workers[i]->peers[worker->index];
		struct peer *here = &worker->peers[i];

		if (i == worker->index)
			continue;
		here->jobs_in = there->jobs_out = ring_create(sizeof(struct job), PEER_RING_SIZE);
		here->arrivals_in = there->arrivals_out =
			ring_create(sizeof(struct arrival), PEER_RING_SIZE);
	}
}

int crew_create(const struct config *config)
{
	for (worker_count = 0; worker_count < config->worker_count; worker_count++) {
		workers[worker_count] = worker_create(config, worker_count);
		if (workers[worker_count] == NULL) {
			log_error("%s: no room for the workers: raise eal.memory", config->path);
			return -ENOMEM;
		}
	}
	for (unsigned int i = 0; i < worker_count; i++)
		connect_worker(workers[i]);
	return 0;
}

static void disconnect_worker(struct worker *worker)
{
	for (struct peer *peer = worker->peers; peer < worker->peers + worker_count; peer++) {
		struct arrival arrival;

		while (peer->arrivals_in != NULL &&
		       rte_ring_sc_dequeue_elem(peer->arrivals_in, &arrival, sizeof(arrival)) == 0)
			rte_pktmbuf_free(arrival.mbuf);
		free(peer->jobs_in);
		free(peer->arrivals_in);
	}
	free(worker->orders);
	free(worker->reports);
}

void crew_destroy(void)
{
	for (unsigned int i = 0; i < worker_count; i++) {
		disconnect_worker(workers[i]);
		worker_destroy(workers[i]);
	}
	worker_count = 0;
}

static void nap(uint64_t us)
{
	rcu_thread_offline();
	rte_delay_us_sleep(us);
	rcu_thread_online();
}

static void work(struct worker *worker)
{
	uint64_t worked_us = 0;
	bool worked = false;

	while (__atomic_load_n(&shared.running, __ATOMIC_RELAXED)) {
		uint64_t before_us = worker->now_us;
		bool was_busy = worked;

		worked = worker_poll(worker);
		rcu_quiescent_state();
		if (was_busy) {
			statistic_add(&worker->busy_us, worker->now_us - before_us);
			worked_us = worker->now_us;
		}
		if (!worked && !shared.spin && worker->now_us - worked_us >= NAP_MIN_US)
			nap(RTE_MIN((worker->now_us - worked_us) / 8 + NAP_MIN_US,
				    (uint64_t)NAP_MAX_US));
	}
}

/* Registering gives the thread an lcore, and with that a cache of the pool. */
static int settle_in(const struct thread *thread)
{
	char name[16];
	cpu_set_t cpus;

	snprintf(name, sizeof(name), "fp-worker-%u", thread->worker->index % WORKERS_MAX);
	pthread_setname_np(pthread_self(), name);
	CPU_ZERO(&cpus);
	CPU_SET(thread->cpu, &cpus);
	if (sched_setaffinity(0, sizeof(cpus), &cpus) != 0)
		return errno;
	return rte_thread_register() == 0 ? 0 : rte_errno;
}

static void *thread_main(void *argument)
{
	struct thread *thread = argument;
	int error = settle_in(thread);

	thread->error = error;
	sem_post(&started);
	if (error != 0)
		return NULL;
	rcu_register_thread();
	work(thread->worker);
	rcu_unregister_thread();
	rte_mempool_cache_flush(NULL, packet_pool);
	rte_thread_unregister();
	return NULL;
}

int crew_start(const struct config *config)
{
	shared.running = true;
	shared.spin = config->spin;
	sem_init(&started, 0, 0);
	for (thread_count = 0; thread_count < worker_count;) {
		struct thread *thread = &threads[thread_count];
		int error;

		*thread = (struct thread){.worker = workers[thread_count],
					  .cpu = config->cpus[thread_count]};
		error = pthread_create(&thread->id, NULL, thread_main, thread);
		if (error == 0) {
			thread_count++;
			(void)TEMP_FAILURE_RETRY(sem_wait(&started));
			error = thread->error;
		}
		if (error != 0) {
			log_error("%s: worker %u cannot run on CPU %u: %s", config->path,
				  thread->worker->index, thread->cpu, strerror(error));
			return -error;
		}
	}
	return 0;
}

void crew_stop(void)
{
	__atomic_store_n(&shared.running, false, __ATOMIC_RELAXED);
	rcu_thread_offline();
	for (; thread_count > 0; thread_count--)
		pthread_join(threads[thread_count - 1].id, NULL);
	rcu_thread_online();
}

unsigned int crew_cpu(unsigned int worker)
{
	return threads[worker].cpu;
}

void crew_watch(void)
{
	static uint64_t next_us;

	if (uptime_us() < next_us)
		return;
	next_us = uptime_us() + WATCH_INTERVAL_US;
	for (struct thread *thread = threads; thread < threads + thread_count; thread++) {
		uint64_t polled_us = statistic_read(&thread->worker->now_us);

		thread->stalled_checks =
			polled_us == thread->seen_us ? thread->stalled_checks + 1 : 0;
		thread->seen_us = polled_us;
		if (thread->stalled_checks == STALLED_CHECKS) {
			log_error("watchdog: worker %u has stalled for %d s", thread->worker->index,
				  STALLED_CHECKS * WATCH_INTERVAL_US / US_PER_S);
			abort();
		}
	}
}

void crew_wait(void)
{
	bool worked = false;

	for (unsigned int i = 0; thread_count == 0 && i < worker_count; i++)
		worked |= worker_poll(workers[i]);
	if (worked)
		rcu_quiescent_state();
	else
		nap(WAIT_US);
	crew_watch();
}

uint8_t crew_epoch(void)
{
	return __atomic_load_n(&shared.epoch, __ATOMIC_ACQUIRE);
}

unsigned int crew_end_epoch(void)
{
	return __atomic_fetch_xor(&shared.epoch, 1, __ATOMIC_SEQ_CST);
}

bool crew_finished_epoch(unsigned int epoch)
{
	uint64_t unfinished = 0;

	for (unsigned int i = 0; i < worker_count; i++)
		unfinished += statistic_read(&workers[i]->jobs_begun[epoch]) -
			      __atomic_load_n(&workers[i]->jobs_finished[epoch], __ATOMIC_ACQUIRE);
	return unfinished == 0;
}
