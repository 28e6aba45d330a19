/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The real dataplane inside a benchmark or a test, on a null port.
 *
 * Frames go in and come out through the port's callbacks, so all of the path from RX to TX is the
 * one that ships. Until crew_start() the caller's one thread is the writer and every worker. Any
 * failure here ends the process.
 */
#pragma once

#include "dataplane/api/api.h"
#include "dataplane/dataplane.h"
#include "dataplane/worker/crew.h"

struct rig_options {
	unsigned int workers; /* [1] */
	unsigned int buffers; /* [8,191] */
	bool hugepages; /* if the machine has some free; the first rig_open() decides */
	bool rate_limits; /* otherwise there are none */
	bool stock_ciphers;
	bool still_clock; /* only rig_advance() moves it, for the rest of the process */
};

/* Cell n is pinned to worker (n - 1) % workers, for n from 1 to RIG_CELLS. */
#define RIG_CELLS 4

extern struct config rig_config;

void rig_open(struct rig_options options);

/* Also checks that every buffer has come back. */
void rig_close(void);

/* Pins the calling thread to the CPU that worker 0 or 1 would have. */
void rig_pin(unsigned int worker);

/* Validates and applies one command, as the IPC server would. Returns its error. */
int rig_try(const struct fp_header *command);

/* The same, for a command that must succeed. */
void rig_apply(const struct fp_header *command);

/* Publishes, then polls until the workers have nothing left to do. Not while threads run. */
void rig_settle(void);

/* Moves the dataplane's clock on. */
void rig_advance(unsigned int ms);

/* A call whose talker is never timed out, and whose floor messages are not repeated. */
struct fp_call rig_call(uint64_t id);

/* A radio with an address of its own, made from its ID, behind the gateway. */
struct fp_participant rig_radio(uint64_t id, uint64_t call, enum fp_family family);

/* Gives a participant the floor. */
void rig_grant(uint64_t participant);

/* Puts up to `room` frames in `frames`, on the worker's thread, and returns how many. */
typedef unsigned int rig_feed_fn(unsigned int worker, struct rte_mbuf **frames, unsigned int room,
				 void *context);

/* Sees frames on their way out, and returns how many of the first the port is to take. */
typedef unsigned int rig_tap_fn(unsigned int worker, struct rte_mbuf *const *frames,
				unsigned int count, void *context);

/* NULL for none. */
void rig_feed(rig_feed_fn *feed, void *context);
void rig_tap(rig_tap_fn *tap, void *context);

/* The sum of a counter over the workers. */
uint64_t rig_count(enum counter counter);

/* The sum of all the drop counters. */
uint64_t rig_drops(void);

/* Prints the message and exits. */
__attribute__((noreturn, format(printf, 1, 2))) void rig_fail(const char *format, ...);
