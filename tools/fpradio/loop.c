/* SPDX-License-Identifier: BSD-3-Clause */
/* The one event loop that all radios share: sofia-sip's, with plain timers and descriptors. */
#include "tools/fpradio/loop.h"

#include <errno.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/su_wait.h>
#include <sys/param.h>

#include "tools/fpradio/memory.h"

static su_root_t *root;

/* What goes wrong in sofia-sip shows in its results, and in the responses that it makes up. */
static void discard_log(void *stream, const char *format, va_list arguments)
{
	(void)stream;
	(void)format;
	(void)arguments;
}

int loop_open(void)
{
	if (!getenv("SOFIA_DEBUG"))
		su_log_redirect(NULL, discard_log, NULL);
	if (su_init() < 0)
		return -errno;
	root = su_root_create(NULL);
	if (!root)
		return -errno;
	su_root_threading(root, 0);
	su_root_multishot(root, 1);
	return 0;
}

void loop_close(void)
{
	su_root_destroy(root);
	su_deinit();
}

void loop_step(unsigned int timeout_ms)
{
	su_root_step(root, timeout_ms);
}

struct su_root_s *loop_root(void)
{
	return root;
}

static int on_readable(su_root_magic_t *magic, su_wait_t *wait, su_wakeup_arg_t *argument)
{
	struct watch *watch = argument;

	(void)magic;
	(void)wait;
	watch->readable(watch->context);
	return 0;
}

int watch_start(struct watch *watch, int fd, loop_callback *readable, void *context)
{
	su_wait_t wait = SU_WAIT_INIT;

	if (su_wait_create(&wait, fd, SU_WAIT_IN) < 0)
		return -EBADF;

	int index = su_root_register(root, &wait, on_readable, watch, 0);

	*watch = (struct watch){readable, context, MAX(index, 0)};
	return index > 0 ? 0 : -EPERM;
}

void watch_stop(struct watch *watch)
{
	if (watch->index)
		su_root_deregister(root, watch->index);
	watch->index = 0;
}

static void on_expired(su_root_magic_t *magic, su_timer_t *pending, su_timer_arg_t *argument)
{
	struct timer *timer = argument;

	(void)magic;
	(void)pending;
	timer_stop(timer);
	timer->expired(timer->context);
}

void timer_start(struct timer *timer, uint64_t ms, loop_callback *expired, void *context)
{
	if (!timer->pending)
		timer->pending = must(su_timer_create(su_root_task(root), 0));
	timer->expired = expired;
	timer->context = context;
	su_timer_set_interval(timer->pending, on_expired, timer,
			      (su_duration_t)MIN(ms, SU_DURATION_MAX));
}

void timer_stop(struct timer *timer)
{
	su_timer_destroy(timer->pending);
	timer->pending = NULL;
}
