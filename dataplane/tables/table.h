/* SPDX-License-Identifier: BSD-3-Clause */

/* Hash tables that the writer changes and any worker may read: cds_lfht, with prefetching. */
#pragma once

#include <rte_byteorder.h>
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

/* These three are only good for prefetching. The low bits of a link hold flags. */
static inline const struct cds_lfht_node *table_node_after(const struct cds_lfht_node *node)
{
	return RTE_PTR_ALIGN_FLOOR(__atomic_load_n(&node->next, __ATOMIC_ACQUIRE), sizeof(node));
}

static inline const struct cds_lfht_node *table_first_node(const struct table *table, uint32_t hash)
{
	return table_node_after(table_bucket(table, hash));
}

/* Once the first node is in the cache: that one, or the next if a lookup would go past it. */
static inline const struct cds_lfht_node *table_likely_node(const struct table *table,
							    uint32_t hash)
{
	const struct cds_lfht_node *node = table_first_node(table, hash);
	uint32_t key = rte_bswap32(hash);

	/* The list is sorted by the hash with its bits reversed. */
	key = (key & 0x0f0f0f0f) << 4 | (key >> 4 & 0x0f0f0f0f);
	key = (key & 0x33333333) << 2 | (key >> 2 & 0x33333333);
	key = (key & 0x55555555) << 1 | (key >> 1 & 0x55555555);
	return node != NULL && node->reverse_hash >> 32 < key ? table_node_after(node) : node;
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
