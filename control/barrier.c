/* SPDX-License-Identifier: BSD-3-Clause */
/* Waits for several asynchronous steps. */
#include "control/barrier.h"

#include <errno.h>
#include <glib.h>

struct barrier {
	barrier_fn *done;
	void *context;
	unsigned int holds;
	int error;
	bool armed;
};

struct barrier *barrier_new(barrier_fn *done, void *context)
{
	struct barrier *barrier = g_new(struct barrier, 1);

	*barrier = (struct barrier){.done = done, .context = context, .holds = 1};
	return barrier;
}

void barrier_arm(struct barrier *barrier)
{
	barrier->armed = true;
	barrier_release(barrier, 0);
}

void barrier_cancel(struct barrier *barrier)
{
	if (barrier == NULL)
		return;
	barrier->done = NULL;
	if (!barrier->armed)
		barrier_arm(barrier);
}

bool barrier_is_cancelled(const struct barrier *barrier)
{
	return barrier != NULL && barrier->done == NULL;
}

struct barrier *barrier_hold(struct barrier *barrier)
{
	if (barrier != NULL)
		barrier->holds++;
	return barrier;
}

void barrier_release(struct barrier *barrier, int error)
{
	if (barrier == NULL)
		return;
	/* A cancelled step only follows from another's failure, which says more. */
	if (barrier->error == 0 || (barrier->error == -ECANCELED && error != 0))
		barrier->error = error;
	if (--barrier->holds > 0)
		return;
	if (barrier->done != NULL)
		barrier->done(barrier->context, barrier->error);
	g_free(barrier);
}

void barrier_fail(struct barrier *barrier, int error)
{
	barrier_release(barrier_hold(barrier), error);
}

void barrier_abandon(struct barrier *barrier)
{
	if (barrier != NULL)
		barrier->done = NULL;
	barrier_release(barrier, -ECANCELED);
}

void barriers_release(GQueue *barriers, int error)
{
	GQueue released = *barriers;
	struct barrier *barrier;

	g_queue_init(barriers);
	while ((barrier = g_queue_pop_head(&released)) != NULL)
		barrier_release(barrier, error);
}

void barriers_abandon(GQueue *barriers)
{
	g_queue_clear_full(barriers, (GDestroyNotify)barrier_abandon);
}
