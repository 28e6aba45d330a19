/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The jobs that a worker has yet to finish.
 *
 * Each call's jobs wait in a lane of their own, and keep their order. A lane is as urgent as its
 * most urgent job, and lanes of one class take turns. So a floor message waits for its own call's
 * earlier packets, and for at most one slice of anyone else's.
 */
#pragma once

#include "dataplane/replicate/job.h"
#include "dataplane/stats/counters.h"

#define BACKLOG_JOBS 4096
#define BACKLOG_BUCKETS 1024

struct worker;

struct queued_job {
	struct job job;
	struct queued_job *next;
	struct progress progress;
	uint8_t worker; /* these two are for a job that its home holds back */
	bool after_fence;
};

struct lane {
	struct cds_list_head in_turn;
	struct lane *next; /* in its bucket, or among the spare ones */
	struct queued_job *first;
	struct queued_job *last;
	uint32_t call;
	uint16_t waiting[TRAFFIC_CLASSES];
	uint8_t class;
};

struct backlog {
	struct cds_list_head turns[TRAFFIC_CLASSES];
	struct queued_job *spare_jobs;
	struct lane *spare_lanes;
	uint64_t length;
	struct lane *buckets[BACKLOG_BUCKETS];
	struct queued_job jobs[BACKLOG_JOBS];
	struct lane lanes[BACKLOG_JOBS];
};

void backlog_init(struct backlog *backlog);

/* Room for a job, or NULL if the backlog is too full for its class: the lowest is refused first. */
struct queued_job *backlog_reserve(struct backlog *backlog, const struct job *job);

/* Gives back room that was not used for backlog_add(). */
void backlog_unreserve(struct backlog *backlog, struct queued_job *queued);

void backlog_add(struct backlog *backlog, struct queued_job *queued);

/* Makes about `budget` copies, or fewer if a port is full. Returns whether it did anything. */
bool backlog_run(struct worker *worker, int budget);

/* Ends a job that will not be done, and counts the copies that it still owed under `reason`. */
void job_abandon(struct worker *worker, const struct job *job, struct progress progress,
		 enum counter reason);
