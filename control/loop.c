/* SPDX-License-Identifier: BSD-3-Clause */
/* The event loop, on sofia-sip's root. */
#include "control/loop.h"

#include <errno.h>
#include <glib.h>
#include <sofia-sip/su_wait.h>

#define DELAY_MAX_MS (UINT64_C(24) * 24 * 3600 * 1000)

struct loop_watch {
	int fd;
	int index;
	loop_watch_fn *ready;
	void *context;
};

static su_root_t *root;

int loop_open(void)
{
	if (su_init() != 0)
		return -ENOMEM;
	root = su_root_create(NULL);
	if (root == NULL)
		return -ENOMEM;
	su_root_threading(root, 0);
	su_root_multishot(root, 1);
	return 0;
}

void loop_close(void)
{
	su_root_destroy(root);
	root = NULL;
	su_deinit();
}

void loop_run(void)
{
	su_root_run(root);
}

void loop_break(void)
{
	su_root_break(root);
}

void loop_step(unsigned int timeout_ms)
{
	su_root_step(root, timeout_ms);
}

struct su_root_s *loop_root(void)
{
	return root;
}

static void timer_expired(su_root_magic_t *magic, su_timer_t *handle, su_timer_arg_t *argument)
{
	struct loop_timer *timer = argument;

	(void)magic;
	(void)handle;
	loop_timer_stop(timer);
	timer->expired(timer->context);
}

void loop_timer_start(struct loop_timer *timer, uint64_t delay_ms, loop_fn *expired, void *context)
{
	if (timer->handle == NULL)
		timer->handle = su_timer_create(su_root_task(root), 0);
	if (timer->handle == NULL)
		g_error("no memory for a timer");
	timer->expired = expired;
	timer->context = context;
	su_timer_set_interval(timer->handle, timer_expired, timer,
			      (su_duration_t)MIN(delay_ms, DELAY_MAX_MS));
}

void loop_timer_stop(struct loop_timer *timer)
{
	su_timer_destroy(timer->handle);
	timer->handle = NULL;
}

bool loop_timer_running(const struct loop_timer *timer)
{
	return timer->handle != NULL;
}

static int wait_mask(unsigned int events)
{
	return (events & LOOP_READ ? SU_WAIT_IN : 0) | (events & LOOP_WRITE ? SU_WAIT_OUT : 0);
}

static int watch_ready(su_root_magic_t *magic, su_wait_t *wait, su_wakeup_arg_t *argument)
{
	const struct loop_watch *watch = argument;
	int mask = su_wait_events(wait, watch->fd);

	(void)magic;
	watch->ready(watch->context,
		     (mask & ~SU_WAIT_OUT ? LOOP_READ : 0) | (mask & SU_WAIT_OUT ? LOOP_WRITE : 0));
	return 0;
}

struct loop_watch *loop_watch_add(int fd, unsigned int events, loop_watch_fn *ready, void *context)
{
	struct loop_watch *watch = g_new(struct loop_watch, 1);
	su_wait_t wait = SU_WAIT_INIT;

	*watch = (struct loop_watch){.fd = fd, .ready = ready, .context = context};
	if (su_wait_create(&wait, fd, wait_mask(events)) == 0)
		watch->index = su_root_register(root, &wait, watch_ready, watch, 0);
	if (watch->index > 0)
		return watch;
	g_free(watch);
	return NULL;
}

void loop_watch_change(struct loop_watch *watch, unsigned int events)
{
	su_root_eventmask(root, watch->index, watch->fd, wait_mask(events));
}

void loop_watch_remove(struct loop_watch *watch)
{
	if (watch == NULL)
		return;
	su_root_deregister(root, watch->index);
	g_free(watch);
}
