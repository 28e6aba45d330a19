/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Freeing what workers may still be reading.
 *
 * A grace period alone is not enough, because a job keeps its pointers while it waits in a backlog.
 * So an object is released after three things, in turn: every worker has obeyed the orders that
 * replaced it; a grace period has passed; and every job that began before then has finished. All of
 * this is for the table writer.
 */
#pragma once

/* Has `release` called later, by the writer, when no worker can reach `object`. NULL is ignored. */
void reclaim_later(void *object, void (*release)(void *object));

/*
 * Does what can be done now. Call it only when every order has been posted. It waits only if too
 * much has piled up.
 */
void reclaim_advance(void);

/* Waits until everything has been released. */
void reclaim_all(void);
