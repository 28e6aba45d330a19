/* SPDX-License-Identifier: BSD-3-Clause */
/* The one event loop that all radios share: sofia-sip's, with plain timers and descriptors. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef void loop_callback(void *context);

/* Returns 0 or a negative errno. */
int loop_open(void);
void loop_close(void);

/* Handles what is due, waiting at most `timeout_ms` for it. */
void loop_step(unsigned int timeout_ms);

struct su_root_s *loop_root(void);

struct watch {
	loop_callback *readable;
	void *context;
	int index; /* 0 when not watching */
};

/* Returns 0, or a negative errno for a descriptor that cannot be polled, such as a file. */
int watch_start(struct watch *watch, int fd, loop_callback *readable, void *context);
void watch_stop(struct watch *watch);

/* A zeroed timer is stopped. Stop a timer before freeing it; its callback may do both. */
struct timer {
	struct su_timer_s *pending;
	loop_callback *expired;
	void *context;
};

/* Starts or restarts a timer, which runs once. */
void timer_start(struct timer *timer, uint64_t ms, loop_callback *expired, void *context);
void timer_stop(struct timer *timer);

static inline bool timer_running(const struct timer *timer)
{
	return timer->pending;
}
