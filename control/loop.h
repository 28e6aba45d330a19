/* SPDX-License-Identifier: BSD-3-Clause */
/* The event loop. All of control runs on its one thread, so nothing here takes a lock. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef void loop_fn(void *context);

/* Embed one where it is needed. A zeroed timer is valid and stopped. */
struct loop_timer {
	void *handle;
	loop_fn *expired;
	void *context;
};

struct loop_watch;

enum loop_event {
	LOOP_READ = 1 << 0, /* also reported for an error or a hang-up */
	LOOP_WRITE = 1 << 1,
};

typedef void loop_watch_fn(void *context, unsigned int events);

int loop_open(void);
void loop_close(void);

/* Runs until loop_break(). */
void loop_run(void);
void loop_break(void);

/* Runs what is due, waiting up to timeout_ms for something to be. For tests and for draining. */
void loop_step(unsigned int timeout_ms);

/*
 * Calls `expired` once after delay_ms, replacing what the timer was set to. Delays above 24 days
 * count as 24 days. A timer that restarts itself with a delay of 0 lets descriptors in between.
 */
void loop_timer_start(struct loop_timer *timer, uint64_t delay_ms, loop_fn *expired, void *context);

/* Needed before a running timer's memory is freed; harmless otherwise. */
void loop_timer_stop(struct loop_timer *timer);
bool loop_timer_running(const struct loop_timer *timer);

/* Calls `ready` while `fd` is ready for any of `events`. Returns NULL if it cannot be watched. */
struct loop_watch *loop_watch_add(int fd, unsigned int events, loop_watch_fn *ready, void *context);
void loop_watch_change(struct loop_watch *watch, unsigned int events);

/* Call it before closing the descriptor. NULL is allowed, and so is a call from `ready`. */
void loop_watch_remove(struct loop_watch *watch);

/* For control/sip alone. */
struct su_root_s *loop_root(void);
