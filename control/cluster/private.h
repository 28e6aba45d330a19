/* SPDX-License-Identifier: BSD-3-Clause */
/* How the parts of a cluster node meet. */
#pragma once

#include "control/store/redis/redis.h"

struct cluster_settings {
	struct redis_settings redis;
	struct fp_endpoint address; /* where the front reaches this node */
	struct fp_endpoint front;
};

extern struct cluster_settings cluster_settings;

/* NULL is allowed in both. */
bool node_is_self(const char *name);
const char *node_address(const struct redis_node *node);

/* Whether a node is alive and takes new calls. */
bool node_is_active(const struct redis_node *node);
const char *node_state(const struct redis_node *node);

/* The active node that should have a lease next, or NULL. Every node makes the same choice. */
const struct redis_node *node_heir(const char *lease, bool may_be_self);

/* Publishes this node's state and learns the others', and then calls `done`. */
void cluster_confer(barrier_fn *done, void *context);

/* Revokes a silent node's fencing number, and adopts this node's share of its calls. */
void cluster_evict(const char *name);

/* witness.c: the front, as a judge of who can be reached that is independent of Redis. */
void witness_tick(void);
void witness_stop(void);

/* Whether other nodes may now be taking this one's calls. */
bool witness_is_cut_off(void);

/* route.c: which node serves a request. */
void route_start(void);

/* drain.c */
void drain_start(void);
void drain_stop(void);
void drain_tick(void);

/* "active", or why this node takes no new calls. */
const char *drain_state(void);
bool drain_is_active(void);

/* Drains for the process's end. Returns whether all that can be moved has been. */
bool drain_for_exit(void);

/* commands.c */
void cluster_commands_start(void);

/* Returns false, having failed the request, outside a cluster. */
struct admin_request;
bool cluster_is_required(struct admin_request *request);
