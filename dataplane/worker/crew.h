/* SPDX-License-Identifier: BSD-3-Clause */

/* All the workers, and their threads. */
#pragma once

#include "dataplane/worker/worker.h"

extern struct worker *workers[WORKERS_MAX];
extern unsigned int worker_count;

/* Makes the workers and the rings between them. On failure it logs the cause. */
int crew_create(const struct config *config);

/* Frees them. Everything must have been reclaimed. */
void crew_destroy(void);

/* Starts a thread for each worker, on its CPU. On failure it logs the cause. */
int crew_start(const struct config *config);

/* Ends the threads. */
void crew_stop(void);

/* The CPU that a worker runs on. */
unsigned int crew_cpu(unsigned int worker);

/*
 * Lets the workers get on for a moment, while the writer waits for them. Where there are no
 * threads, as during start and stop, it polls them itself.
 */
void crew_wait(void);

/* Ends the process if a worker's thread has stalled, so that it can be started again. */
void crew_watch(void);

/* The epoch that new jobs belong to. */
uint8_t crew_epoch(void);

/* Starts a new epoch and returns the old, in which no job begins after a grace period. */
unsigned int crew_end_epoch(void);

/* After that grace period: whether every job of the epoch has finished. */
bool crew_finished_epoch(unsigned int epoch);
