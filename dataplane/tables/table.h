/* SPDX-License-Identifier: BSD-3-Clause */

/* Hash tables that the writer changes and any worker may read: cds_lfht, with prefetching. */
#pragma once

#include <rte_hash_crc.h>
#include <rte_prefetch.h>

#include "dataplane/tables/rcu.h"

struct table {
	struct cds_lfht *lfht;
	const struct cds_lfht_node *buckets;
	unsigned long mask; /* of a hash, for its bucket */
	size_t count;
};

void table_init(struct table *table);

/* It must be empty, and no worker may be running. */
void table_free(struct table *table);

/* Keys may repeat. */
void table_add(struct table *table, uint32_t hash, struct cds_lfht_node *node);

/* Workers may still hold the node: see reclaim.h. */
void table_remove(struct table *table, struct cds_lfht_node *node);

static inline const struct cds_lfht_node *table_bucket(const struct table *table, uint32_t hash)
{
	return &table->buckets[hash & __atomic_load_n(&table->mask, __ATOMIC_ACQUIRE)];
}

/* The first node that a lookup will visit, or a neighbour of it. Only good for prefetching. */
static inline const void *table_first_node(const struct table *table, uint32_t hash)
{
	return __atomic_load_n(&table_bucket(table, hash)->next, __ATOMIC_RELAXED);
}

/* Embedded in an object that has a 64-bit ID. */
struct named {
	struct cds_lfht_node node;
	uint64_t id;
};

void table_add_named(struct table *table, struct named *named, uint64_t id);

/* Returns NULL if there is none. */
struct named *table_find(const struct table *table, uint64_t id);

static inline struct cds_lfht_iter table_start(const struct table *table)
{
	struct cds_lfht_iter position;

	cds_lfht_first(table->lfht, &position);
	return position;
}

/* Removing the present object is allowed. */
#define TABLE_FOR_EACH(table, object, member)                                                      \
	for (struct cds_lfht_iter position = table_start(table);                                   \
	     position.node && ((object) = container_of(position.node, typeof(*(object)), member)); \
	     cds_lfht_next((table)->lfht, &position))
