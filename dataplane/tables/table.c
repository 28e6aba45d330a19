/* SPDX-License-Identifier: BSD-3-Clause */

/* Hash tables. */

#include "dataplane/tables/table.h"

#include <rte_debug.h>
#include <sys/mman.h>

#include "dataplane/tables/heap.h"

#define BUCKETS_MIN 256UL
#define BUCKETS_MAX (1UL << 25) /* of address space alone, until they are needed */

/*
 * The mmap allocator keeps the buckets in one array, and growing by hand keeps their number known.
 * Together these let a worker prefetch the bucket of a hash.
 */
void table_init(struct table *table)
{
	struct cds_lfht *lfht = heap_require(_cds_lfht_new(BUCKETS_MIN, BUCKETS_MIN, BUCKETS_MAX, 0,
							   &cds_lfht_mm_mmap, &rcu_flavor, NULL));

	*table = (struct table){lfht, cds_lfht_mm_mmap.bucket_at(lfht, 0), BUCKETS_MIN - 1, 0};
}

void table_free(struct table *table)
{
	RTE_VERIFY(cds_lfht_destroy(table->lfht, NULL) == 0);
	table->lfht = NULL;
}

static void table_grow(struct table *table)
{
	unsigned long size = 2 * (table->mask + 1);

	cds_lfht_resize(table->lfht, size);
	madvise((void *)table->buckets, size * sizeof(*table->buckets), MADV_HUGEPAGE);
	__atomic_store_n(&table->mask, size - 1, __ATOMIC_RELEASE);
}

void table_add(struct table *table, uint32_t hash, struct cds_lfht_node *node)
{
	if (++table->count > table->mask && table->mask + 1 < BUCKETS_MAX)
		table_grow(table);
	cds_lfht_add(table->lfht, hash, node);
}

void table_remove(struct table *table, struct cds_lfht_node *node)
{
	cds_lfht_del(table->lfht, node);
	table->count--;
}

void table_add_named(struct table *table, struct named *named, uint64_t id)
{
	named->id = id;
	table_add(table, rte_hash_crc_8byte(id, 0), &named->node);
}

static int has_id(struct cds_lfht_node *node, const void *id)
{
	return container_of(node, struct named, node)->id == *(const uint64_t *)id;
}

struct named *table_find(const struct table *table, uint64_t id)
{
	struct cds_lfht_iter found;

	cds_lfht_lookup(table->lfht, rte_hash_crc_8byte(id, 0), has_id, &id, &found);
	return (struct named *)cds_lfht_iter_get_node(&found);
}
