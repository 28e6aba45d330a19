/* SPDX-License-Identifier: BSD-3-Clause */
/* How the parts of the Redis back end meet. */
#pragma once

#include "control/store/backend.h"
#include "control/store/redis/connection.h"
#include "control/store/redis/redis.h"

#define REDIS_PREFIX "floorplane:"
#define REDIS_OWNERS "owners" /* the table of leases travels like a shared space */

/* redis.c: starts an exchange soon. */
void exchange_wake(void);

/* Appends one of the script's requests. Words that are NULL are sent empty. */
void exchange_add(GPtrArray *words, const char *verb, const char *a, const char *b, const char *c);

/* lease.c */
void leases_open(const char *node, const struct redis_handlers *handlers);
void leases_close(void);
void leases_set_owner(const char *lease, const char *owner);

/* Another node has changed it. A lease that was given to this one is adopted at once. */
void leases_owner_changed(const char *lease, const char *owner);

/* Claims the leases that name this node, as after a restart. */
void leases_reclaim(void);

/* Asks again for every held lease, in case Redis has lost it. */
void leases_reassert(void);

/* Adds the requests that go before an exchange's records, and those that go after. */
void leases_add_claims(GPtrArray *words);
void leases_add_gifts(GPtrArray *words);

/* Whether a leased record is to be sent. It may add the request for its lease. */
bool leases_admit(GPtrArray *words, const struct store_change *change);

void leases_take_outcomes(const redisReply *outcomes);
void leases_exchange_failed(void);

/* nodes.c */
void nodes_close(void);
void nodes_add_requests(GPtrArray *words);
void nodes_take(const redisReply *list);
bool nodes_are_others_alive(const char *self);

/* ledger.c: which records exist, and which this node wrote lately. */
void ledger_open(void);
void ledger_close(void);
void ledger_note(struct store_space *space, const char *key, bool exists);
void ledger_note_written(const struct store_change *change);
bool ledger_has(const struct store_space *space, const char *key);

/* Touch what a failover may have lost, and what an emptied Redis has lost. */
void ledger_touch_recent(void);
void ledger_touch_all(void);

/* Gives a record to its module and notes it. An empty value removes it. */
int ledger_take(struct store_space *space, const char *key, const char *value);

/* scan.c: reads the owners, then each space that is not leased, then calls `done`. */
void scan_start(const char *node, bool delete_stale, void (*done)(void));
