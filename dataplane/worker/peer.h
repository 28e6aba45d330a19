/* SPDX-License-Identifier: BSD-3-Clause */

/* The rings between two workers: packets go to their call's home, and jobs come from it. */
#pragma once

#include <rte_ring.h>

#include "dataplane/replicate/job.h"
#include "dataplane/tables/sources.h"

#define PEER_RING_SIZE 2048
#define PEER_BURST 32

struct worker;

/* Another worker, as this one sees it. What goes to it is staged, and sent once in each poll. */
struct peer {
	struct rte_ring *jobs_in;
	struct rte_ring *arrivals_in;
	struct rte_ring *jobs_out;
	struct rte_ring *arrivals_out;
	unsigned int job_count;
	unsigned int job_room; /* in the ring, at the least */
	unsigned int arrival_count;
	struct job jobs[PEER_BURST];
	struct arrival arrivals[PEER_BURST];
};

/* Returns false if the ring has no room for a job of that class. */
bool peer_send_job(struct worker *worker, unsigned int to, const struct job *job);

/* Passes on a packet, or drops and counts it. */
void peer_send_arrival(struct worker *worker, unsigned int to, const struct arrival *arrival);

/* Sends all that is staged. */
void peers_flush(struct worker *worker);

/* Moves the jobs that other workers have sent into the backlog. Returns how many. */
unsigned int peers_take_jobs(struct worker *worker);

/* Whether a ring is so full that floor messages might soon be lost. */
bool peers_are_congested(struct worker *worker);
