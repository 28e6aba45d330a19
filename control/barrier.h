/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Waits for several asynchronous steps, such as dataplane commands and a commit:
 *
 *	leg->barrier = barrier_new(answer, leg);
 *	media_put_participant(&participant, leg->barrier);
 *	store_sync(leg->barrier);
 *	barrier_arm(leg->barrier);
 */
#pragma once

#include <glib.h>
#include <stdbool.h>

struct barrier;

/* `error` is that of the first step that failed, or 0. The barrier is gone afterwards. */
typedef void barrier_fn(void *context, int error);

struct barrier *barrier_new(barrier_fn *done, void *context);

/* All steps have been started. If they have all finished too, `done` runs before this returns. */
void barrier_arm(struct barrier *barrier);

/* Makes sure that `done` never runs, as when its context is freed. NULL is allowed. */
void barrier_cancel(struct barrier *barrier);
bool barrier_is_cancelled(const struct barrier *barrier);

/* For whoever runs a step: one hold when it starts, one release when it ends. NULL is allowed. */
struct barrier *barrier_hold(struct barrier *barrier);
void barrier_release(struct barrier *barrier, int error);

/* For a step that fails at once. */
void barrier_fail(struct barrier *barrier, int error);

/* For a step that the end of the process cuts short: cancels and releases. */
void barrier_abandon(struct barrier *barrier);

/* Empty a queue of held barriers. The callbacks may queue new ones, which stay. */
void barriers_release(GQueue *barriers, int error);
void barriers_abandon(GQueue *barriers);
