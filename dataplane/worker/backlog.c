/* SPDX-License-Identifier: BSD-3-Clause */

/* Scheduling and shedding. */

#include "dataplane/worker/backlog.h"

#include "dataplane/replicate/replicate.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/worker/worker.h"

/* Under lasting overload, speech that has waited this long only delays what follows. */
#define LATE_US 500000

static const unsigned int class_limits[TRAFFIC_CLASSES] = {
	[CLASS_FLOOR] = BACKLOG_JOBS,
	[CLASS_EMERGENCY] = BACKLOG_JOBS * 6 / 8,
	[CLASS_IMMINENT_PERIL] = BACKLOG_JOBS * 5 / 8,
	[CLASS_VOICE] = BACKLOG_JOBS * 4 / 8,
};

void backlog_init(struct backlog *backlog)
{
	for (enum traffic_class class = 0; class < TRAFFIC_CLASSES; class ++)
		CDS_INIT_LIST_HEAD(&backlog->turns[class]);
	for (unsigned int i = 0; i + 1 < BACKLOG_JOBS; i++) {
		backlog->jobs[i].next = &backlog->jobs[i + 1];
		backlog->lanes[i].next = &backlog->lanes[i + 1];
	}
	backlog->spare_jobs = backlog->jobs;
	backlog->spare_lanes = backlog->lanes;
}

struct queued_job *backlog_reserve(struct backlog *backlog, const struct job *job)
{
	struct queued_job *queued = backlog->spare_jobs;

	if (unlikely(backlog->length >= class_limits[job->class]))
		return NULL;
	backlog->spare_jobs = queued->next;
	statistic_add(&backlog->length, 1);
	*queued = (struct queued_job){.job = *job};
	return queued;
}

void backlog_unreserve(struct backlog *backlog, struct queued_job *queued)
{
	queued->next = backlog->spare_jobs;
	backlog->spare_jobs = queued;
	statistic_add(&backlog->length, -1);
}

/* The link that leads to a call's lane, or else the end of its bucket. */
static struct lane **lane_link(struct backlog *backlog, uint32_t call)
{
	struct lane **link = &backlog->buckets[call % BACKLOG_BUCKETS];

	while (*link != NULL && (*link)->call != call)
		link = &(*link)->next;
	return link;
}

static void lane_take_turn(struct backlog *backlog, struct lane *lane)
{
	lane->class = 0;
	while (lane->waiting[lane->class] == 0)
		lane->class ++;
	cds_list_add_tail(&lane->in_turn, &backlog->turns[lane->class]);
}

void backlog_add(struct backlog *backlog, struct queued_job *queued)
{
	const struct job *job = &queued->job;
	struct lane **link = lane_link(backlog, job->call);
	struct lane *lane = *link;

	queued->next = NULL;
	replicate_prefetch(job);
	if (lane == NULL) {
		lane = *link = backlog->spare_lanes;
		backlog->spare_lanes = lane->next;
		*lane = (struct lane){.first = queued, .last = queued, .call = job->call};
		lane->waiting[job->class] = 1;
		lane_take_turn(backlog, lane);
		return;
	}
	lane->last = lane->last->next = queued;
	lane->waiting[job->class]++;
	if (job->class < lane->class) {
		cds_list_del(&lane->in_turn);
		lane_take_turn(backlog, lane);
	}
}

static void lane_close(struct backlog *backlog, struct lane *lane)
{
	*lane_link(backlog, lane->call) = lane->next;
	lane->next = backlog->spare_lanes;
	backlog->spare_lanes = lane;
}

static struct lane *next_lane(struct backlog *backlog)
{
	for (enum traffic_class class = 0; class < TRAFFIC_CLASSES; class ++) {
		if (!cds_list_empty(&backlog->turns[class]))
			return cds_list_first_entry(&backlog->turns[class], struct lane, in_turn);
	}
	return NULL;
}

static void job_end(struct worker *worker, const struct job *job)
{
	rte_pktmbuf_free_seg(job->payload);
	worker_finish_job(worker, job->epoch);
}

void job_abandon(struct worker *worker, const struct job *job, struct progress progress,
		 enum counter reason)
{
	counter_add(&worker->counters, reason, replicate_remaining(job, progress));
	job_end(worker, job);
}

/* A worker that was merely paused will catch up, and late speech is better than none. */
static bool is_late(const struct worker *worker, const struct job *job)
{
	return (int32_t)((uint32_t)worker->now_us - job->born_us) > LATE_US &&
	       worker->now_us - worker->resumed_us > LATE_US && job->class != CLASS_FLOOR;
}

/* Someone waits to speak, so a grant does not wait for the rest of its burst. */
static void hasten_grant(struct worker *worker, const struct job *job)
{
	tx_flush(worker);
	histogram_add(&worker->floor_access, (uint32_t)uptime_us() - job->born_us);
}

/* Returns whether the job is over. */
static bool job_advance(struct worker *worker, struct queued_job *queued, int *budget)
{
	const struct job *job = &queued->job;

	if (unlikely(job->kind == JOB_FENCE)) {
		/* Frames that still wait in this worker could otherwise be overtaken. */
		if (!tx_flush(worker)) {
			*budget = 0;
			return false;
		}
		__atomic_fetch_sub(job->fences, 1, __ATOMIC_RELEASE);
		return true;
	}
	if (unlikely(is_late(worker, job))) {
		job_abandon(worker, job, queued->progress, DROP_LATE);
		--*budget;
		return true;
	}
	if (!replicate(worker, job, &queued->progress, budget))
		return false;
	if (unlikely(job->is_grant))
		hasten_grant(worker, job);
	job_end(worker, job);
	return true;
}

bool backlog_run(struct worker *worker, int budget)
{
	struct backlog *backlog = &worker->backlog;
	struct lane *lane;
	bool worked = false;

	while (budget > 0 && !worker->tx_blocked && (lane = next_lane(backlog)) != NULL) {
		struct queued_job *queued = lane->first;

		cds_list_del(&lane->in_turn);
		if (job_advance(worker, queued, &budget)) {
			lane->first = queued->next;
			lane->waiting[queued->job.class]--;
			backlog_unreserve(backlog, queued);
		}
		if (lane->first != NULL)
			lane_take_turn(backlog, lane);
		else
			lane_close(backlog, lane);
		worked = true;
	}
	return worked;
}
