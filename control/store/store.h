/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * State that outlasts the process: JSON records under text keys, in named spaces. SQLite keeps
 * them for one node, and Redis for a cluster.
 *
 * Modules work on their own memory and never read the store. They say which keys they have
 * touched, and the store asks for those records when it next commits. In a cluster every node
 * loads every other node's changes, and the last writer of a record wins, so keep records small:
 * one per binding or affiliation. Times in records are wall-clock times.
 */
#pragma once

#include "control/barrier.h"
#include "control/module.h"

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct store_space;

/* Its section is `store`. Without one nothing is kept, and every commit succeeds. */
extern const struct module store_module;

/* Returns a new reference to the present record for `key`, or NULL if there is none any more. */
typedef json_t *store_save_fn(const char *key);

/*
 * Takes in a record, at start-up or from another node; `record` is NULL if that node removed it.
 * It replaces whatever the module has under `key`, and touching that key meanwhile has no effect.
 * Returns -ESTALE to have the record deleted (it has expired, or its user is gone), or -EINVAL if
 * it cannot be read.
 */
typedef int store_load_fn(const char *key, json_t *record);

/* Commits what is touched; call it before any module stops. Later touches are ignored. */
void store_finish(void);

/* Declares a space, before store_load(). `name` is a literal. Spaces load in this order. */
struct store_space *store_space(const char *name, store_save_fn *save, store_load_fn *load);

/*
 * The same for records that only one node of a cluster holds at a time. Each key is the name of a
 * lease (see lease.h), a space, and then anything.
 */
struct store_space *store_leased_space(const char *name, store_save_fn *save, store_load_fn *load);

/* The same for records that no other node of a cluster should see, such as subscriptions. */
struct store_space *store_local_space(const char *name, store_save_fn *save, store_load_fn *load);

/*
 * Loads every record. The barrier is released when that is done, with an error if the store cannot
 * be used; the cause has then been logged.
 */
void store_load(struct barrier *barrier);

/* Notes that a record was made, changed or removed. It is cheap, and repeats are merged. */
void store_touch(struct store_space *space, const char *key);

/*
 * Holds the barrier until all that has been touched is durable. After a failure the records stay
 * touched and the store keeps trying, so to take a change back, undo it and touch it again.
 */
void store_sync(struct barrier *barrier);

/* NULL while commits succeed; otherwise the cause, for people. New work should then be refused. */
const char *store_fault(void);

struct store_statistics {
	uint64_t commits;
	uint64_t failures;
	uint64_t records_written;
	uint64_t records_unreadable;
	size_t touched; /* records that wait for a commit */
};

void store_statistics(struct store_statistics *statistics);
