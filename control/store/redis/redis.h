/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The store of a cluster, and its leases.
 *
 * A node renews its own lease with every exchange, and has a fencing number, without which Redis
 * takes nothing from it. Named leases, such as a group's, belong to a node until it gives them up
 * or is evicted. The first record under a free lease takes it.
 */
#pragma once

#include "control/barrier.h"

#include <floorplane/types.h>
#include <glib.h>
#include <jansson.h>

struct redis_settings {
	const char *node;
	struct fp_endpoint *sentinels;
	size_t sentinel_count;
	const char *primary; /* the name under which the sentinels watch Redis */
	const char *password;
	uint32_t replicas; /* that must confirm each exchange */
	uint32_t lease_ms;
};

struct redis_handlers {
	/* This node's records under the lease no longer count. `conflict`: they never did. */
	void (*lease_lost)(const char *lease, bool conflict);
	/* This process must not go on as the node. */
	void (*fatal)(const char *cause);
};

/* Makes Redis the store's back end. Both arguments must outlive it. Fails with -EEXIST. */
int redis_use(const struct redis_settings *settings, const struct redis_handlers *handlers);

/* Holds the barrier until all that any node has committed so far is loaded. */
void redis_refresh(struct barrier *barrier);

/* When the latest successful exchange was sent, by clock_ms(). */
uint64_t redis_renewed_ms(void);

/* Loads the shared records of a SQLite store that the cluster lacks, and touches them. */
bool redis_import(const char *path, size_t *count, char **fault);

struct redis_node {
	char *name;
	json_t *description;
	uint64_t fence; /* 0 once it is evicted */
	bool alive; /* its own lease has not run out */
};

/* Publishes this node's description, taking over the reference, and asks for the others'. */
void node_describe(json_t *description);

/* The nodes as of the latest node_describe(), by name, from index 0 until NULL. */
const struct redis_node *node_at(size_t index);
const struct redis_node *node_named(const char *name);

/* Lets others claim a node's leases, unless it has renewed its own by then. */
void node_evict(const char *name);

/* The node that has the lease, or NULL. */
const char *lease_owner(const char *lease);

/* Whether this node has the lease and its records are loaded. */
bool lease_is_held(const char *lease);

/*
 * Takes the lease if it is free, this node's or an evicted node's, and loads its records. After
 * the barrier, which may be NULL, lease_is_held() tells the outcome.
 */
void lease_claim(const char *lease, struct barrier *barrier);

/*
 * The same, but only for as many leases at a time as can be loaded without this node seeming dead.
 * Ask again until the lease is held.
 */
void lease_adopt(const char *lease);

/* Frees a held lease and deletes its records. */
void lease_release(const char *lease);

/* Hands a held lease to another node, after what is touched. `lease_lost` follows. */
void lease_give(const char *lease, const char *node);

/* Whether a release or a gift is under way. */
bool lease_is_leaving(const char *lease);

/* Calls `lease_lost` for every held lease. Their records stay, for whoever claims them. */
void lease_abandon_all(void);

/* Visits every lease in the cluster. `visit` may claim, release and give. */
typedef void lease_visit_fn(const char *lease, const char *owner, void *context);
void lease_each(lease_visit_fn *visit, void *context);
