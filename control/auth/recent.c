/* SPDX-License-Identifier: BSD-3-Clause */
/* A bounded table whose entries are forgotten a fixed time after they were added. */
#include "control/auth/recent.h"

#include <string.h>

void recent_init(struct recent *recent, uint64_t lifetime_ms, size_t limit)
{
	*recent = (struct recent){
		.index = g_hash_table_new(g_str_hash, g_str_equal),
		.lifetime_ms = lifetime_ms,
		.limit = limit,
	};
}

void recent_clear(struct recent *recent)
{
	g_clear_pointer(&recent->index, g_hash_table_destroy);
	g_queue_clear_full(&recent->entries, g_free);
}

static void drop_oldest(struct recent *recent)
{
	struct recent_entry *entry = g_queue_pop_head(&recent->entries);

	g_hash_table_remove(recent->index, entry->key);
	g_free(entry);
}

struct recent_entry *recent_find(struct recent *recent, const char *key, uint64_t now_ms)
{
	const struct recent_entry *oldest;

	while ((oldest = g_queue_peek_head(&recent->entries)) &&
	       now_ms - oldest->added_ms > recent->lifetime_ms)
		drop_oldest(recent);
	return g_hash_table_lookup(recent->index, key);
}

struct recent_entry *recent_get(struct recent *recent, const char *key, uint64_t now_ms)
{
	struct recent_entry *entry = recent_find(recent, key, now_ms);
	size_t size = strlen(key) + 1;

	if (entry)
		return entry;
	if (recent->entries.length == recent->limit) {
		entry = g_queue_peek_head(&recent->entries);
		recent->displaced_ms = entry->added_ms;
		drop_oldest(recent);
	}
	entry = g_malloc0(sizeof(*entry) + size);
	entry->added_ms = now_ms;
	memcpy(entry->key, key, size);
	g_queue_push_tail(&recent->entries, entry);
	g_hash_table_insert(recent->index, entry->key, entry);
	return entry;
}
