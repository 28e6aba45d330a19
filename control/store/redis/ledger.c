/* SPDX-License-Identifier: BSD-3-Clause */
/* Which records exist and which this node wrote lately, so that it can mend what Redis loses. */
#include "control/store/redis/private.h"

#include "control/store/database.h"
#include "lib/base/clock.h"

#include <string.h>

#define RECENT_MS 30000

struct write {
	uint64_t time_ms;
	struct store_space *space;
	char key[];
};

static struct {
	GHashTable *spaces; /* to the set of a space's keys */
	GQueue recent; /* struct write, oldest first */
	size_t imported;
} ledger;

void ledger_open(void)
{
	struct store_space *space;

	ledger.spaces =
		g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_destroy);
	for (size_t i = 0; (space = store_space_at(i)) != NULL; i++)
		g_hash_table_insert(ledger.spaces, space,
				    g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL));
}

void ledger_close(void)
{
	g_clear_pointer(&ledger.spaces, g_hash_table_destroy);
	g_queue_clear_full(&ledger.recent, g_free);
}

bool ledger_has(const struct store_space *space, const char *key)
{
	return g_hash_table_contains(g_hash_table_lookup(ledger.spaces, space), key);
}

void ledger_note(struct store_space *space, const char *key, bool exists)
{
	GHashTable *keys = g_hash_table_lookup(ledger.spaces, space);

	if (!exists)
		g_hash_table_remove(keys, key);
	else if (!g_hash_table_contains(keys, key))
		g_hash_table_add(keys, g_strdup(key));
}

int ledger_take(struct store_space *space, const char *key, const char *value)
{
	int error = store_take(space, key, value[0] != '\0' ? value : NULL);

	ledger_note(space, key, value[0] != '\0' && error == 0);
	return error;
}

void ledger_note_written(const struct store_change *change)
{
	size_t size = strlen(change->key) + 1;
	struct write *write = g_malloc(sizeof(*write) + size);

	ledger_note(change->space, change->key, change->value != NULL);
	write->time_ms = clock_ms();
	write->space = change->space;
	memcpy(write->key, change->key, size);
	g_queue_push_tail(&ledger.recent, write);
	/* After an outage, the older writes are still needed by ledger_touch_recent(). */
	while (store_fault() == NULL &&
	       ((struct write *)g_queue_peek_head(&ledger.recent))->time_ms + RECENT_MS <
		       write->time_ms)
		g_free(g_queue_pop_head(&ledger.recent));
}

void ledger_touch_recent(void)
{
	struct write *write;

	while ((write = g_queue_pop_head(&ledger.recent)) != NULL) {
		store_touch(write->space, write->key);
		g_free(write);
	}
}

static void touch_key(gpointer key, gpointer value G_GNUC_UNUSED, gpointer space)
{
	store_touch(space, key);
}

static void touch_space(gpointer space, gpointer keys, gpointer context G_GNUC_UNUSED)
{
	g_hash_table_foreach(keys, touch_key, space);
}

void ledger_touch_all(void)
{
	g_hash_table_foreach(ledger.spaces, touch_space, NULL);
}

static void import_record(struct store_space *space, const char *key, const char *value)
{
	if (space->scope != STORE_SHARED || ledger_has(space, key) ||
	    ledger_take(space, key, value) < 0)
		return;
	store_touch(space, key);
	ledger.imported++;
}

bool redis_import(const char *path, size_t *count, char **fault)
{
	char cause[DATABASE_FAULT_SIZE];
	struct database *database = database_open(path, false, cause);
	bool read = database != NULL;

	ledger.imported = 0;
	if (read) {
		read = database_read(database, import_record, cause);
		database_close(database);
	}
	*count = ledger.imported;
	*fault = read ? NULL : g_strdup(cause);
	return read;
}
