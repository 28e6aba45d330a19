/* SPDX-License-Identifier: BSD-3-Clause */
/* State that outlasts the process: touched records, group commit, and faults. */
#include "control/store/backend.h"

#include "control/loop.h"
#include "lib/base/clock.h"
#include "lib/base/conf.h"
#include "lib/base/log.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define RETRY_MS 500
#define FINISH_MS 3000

static struct settings {
	const char *file;
} settings;

static struct {
	const struct store_backend *backend; /* NULL if nothing is kept */
	GPtrArray *spaces;
	struct barrier *loading;
	bool loaded, finished;
	const struct store_space *taking_space; /* with taking_key: the record being loaded */
	const char *taking_key;
	struct loop_timer timer;
	GArray *changes; /* of the commit under way, or NULL */
	GQueue committing, waiting; /* barriers, for that commit and for the next */
	char *fault;
	struct store_statistics statistics;
} store;

struct store_space *store_space(const char *name, store_save_fn *save, store_load_fn *load)
{
	struct store_space *space = g_new0(struct store_space, 1);

	space->name = name;
	space->save = save;
	space->load = load;
	space->touched = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	g_ptr_array_add(store.spaces, space);
	return space;
}

struct store_space *store_leased_space(const char *name, store_save_fn *save, store_load_fn *load)
{
	struct store_space *space = store_space(name, save, load);

	space->scope = STORE_LEASED;
	return space;
}

struct store_space *store_local_space(const char *name, store_save_fn *save, store_load_fn *load)
{
	struct store_space *space = store_space(name, save, load);

	space->scope = STORE_LOCAL;
	return space;
}

int store_set_backend(const struct store_backend *backend)
{
	if (store.backend != NULL)
		return -EEXIST;
	store.backend = backend;
	return 0;
}

struct store_space *store_space_at(size_t index)
{
	return index < store.spaces->len ? store.spaces->pdata[index] : NULL;
}

struct store_space *store_space_named(const char *name)
{
	struct store_space *space;

	for (size_t i = 0; (space = store_space_at(i)) != NULL; i++) {
		if (strcmp(space->name, name) == 0)
			break;
	}
	return space;
}

static size_t count_touched(void)
{
	const struct store_space *space;
	size_t count = 0;

	for (size_t i = 0; (space = store_space_at(i)) != NULL; i++)
		count += g_hash_table_size(space->touched);
	return count;
}

static void clear_change(gpointer data)
{
	struct store_change *change = data;

	/* A participant's record may hold its keys. */
	if (change->value != NULL)
		explicit_bzero(change->value, strlen(change->value));
	free(change->value);
	g_free(change->key);
}

static void collect_changes(struct store_space *space)
{
	GHashTableIter iterator;
	gpointer key;

	g_hash_table_iter_init(&iterator, space->touched);
	while (g_hash_table_iter_next(&iterator, &key, NULL)) {
		json_t *record = space->save(key);
		struct store_change change = {.space = space, .key = key};

		if (record != NULL)
			change.value = json_dumps(record, JSON_COMPACT | JSON_ENCODE_ANY);
		json_decref(record);
		g_array_append_val(store.changes, change);
	}
	g_hash_table_steal_all(space->touched);
}

/* Whatever is touched while one commit waits for the disk shares the next. */
void store_commit(void)
{
	struct store_space *space;

	if (store.changes != NULL || !store.loaded || count_touched() == 0)
		return;
	store.changes = g_array_new(false, false, sizeof(struct store_change));
	g_array_set_clear_func(store.changes, clear_change);
	for (size_t i = 0; (space = store_space_at(i)) != NULL; i++)
		collect_changes(space);
	store.committing = store.waiting;
	g_queue_init(&store.waiting);
	store.backend->commit(store.changes);
}

static void commit_due(void *context G_GNUC_UNUSED)
{
	store_commit();
}

static void schedule_commit(void)
{
	if (!loop_timer_running(&store.timer))
		loop_timer_start(&store.timer, store.fault != NULL ? RETRY_MS : 0, commit_due,
				 NULL);
}

void store_set_fault(const char *fault)
{
	if (g_strcmp0(fault, store.fault) == 0)
		return;
	if (fault != NULL)
		log_error("%s; running calls go on, and new work is refused", fault);
	else
		log_info("the store works again");
	g_free(store.fault);
	store.fault = g_strdup(fault);
	loop_timer_stop(&store.timer);
	schedule_commit();
}

void store_committed(const char *fault)
{
	GArray *changes = g_steal_pointer(&store.changes);

	if (fault == NULL) {
		store.statistics.commits++;
		store.statistics.records_written += changes->len;
	} else {
		store.statistics.failures++;
		for (guint i = 0; i < changes->len; i++) {
			struct store_change *change =
				&g_array_index(changes, struct store_change, i);

			g_hash_table_add(change->space->touched, g_steal_pointer(&change->key));
		}
	}
	g_array_unref(changes);
	store_set_fault(fault);
	schedule_commit();
	barriers_release(&store.committing, fault != NULL ? -EIO : 0);
	if (fault != NULL || count_touched() == 0)
		barriers_release(&store.waiting, fault != NULL ? -EIO : 0);
}

void store_touch(struct store_space *space, const char *key)
{
	if (store.backend == NULL || store.finished ||
	    (space == store.taking_space && strcmp(key, store.taking_key) == 0))
		return;
	if (!g_hash_table_contains(space->touched, key))
		g_hash_table_add(space->touched, g_strdup(key));
	schedule_commit();
}

void store_sync(struct barrier *barrier)
{
	bool touched = count_touched() > 0;

	if (store.fault != NULL && (touched || store.changes != NULL))
		barrier_fail(barrier, -EIO);
	else if (touched)
		g_queue_push_tail(&store.waiting, barrier_hold(barrier));
	else if (store.changes != NULL)
		g_queue_push_tail(&store.committing, barrier_hold(barrier));
}

int store_take(struct store_space *space, const char *key, const char *value)
{
	json_t *record = value != NULL ? json_loads(value, JSON_DECODE_ANY, NULL) : NULL;
	int error = -EINVAL;

	store.taking_space = space;
	store.taking_key = key;
	if (record != NULL || value == NULL)
		error = space->load(key, record);
	store.taking_space = NULL;
	json_decref(record);
	if (error < 0 && error != -ESTALE) {
		log_error("skipped the unreadable record \"%s\" among the store's %s", key,
			  space->name);
		store.statistics.records_unreadable++;
	}
	return error;
}

void store_load(struct barrier *barrier)
{
	if (store.backend == NULL) {
		log_warning("there is no store, so a restart loses registrations and calls");
		return;
	}
	store.loading = barrier_hold(barrier);
	store.backend->load();
}

void store_loaded(const char *fault)
{
	if (fault != NULL)
		log_error("%s", fault);
	store.loaded = fault == NULL;
	schedule_commit();
	barrier_release(g_steal_pointer(&store.loading), fault != NULL ? -EIO : 0);
}

const char *store_fault(void)
{
	return store.fault;
}

void store_statistics(struct store_statistics *statistics)
{
	*statistics = store.statistics;
	statistics->touched = count_touched();
}

void store_finish(void)
{
	uint64_t deadline = clock_ms() + FINISH_MS, failures = store.statistics.failures;

	while (store.loaded && (store.changes != NULL || count_touched() > 0)) {
		if (clock_ms() > deadline || store.statistics.failures > failures) {
			log_error("stopping with %zu records that could not be stored",
				  count_touched() +
					  (store.changes != NULL ? store.changes->len : 0));
			break;
		}
		store_commit();
		loop_step(10);
	}
	store.finished = true;
	store.loaded = false;
}

static void free_space(gpointer data)
{
	struct store_space *space = data;

	g_hash_table_destroy(space->touched);
	g_free(space);
}

static int start(void)
{
	store.spaces = g_ptr_array_new_with_free_func(free_space);
	if (settings.file != NULL)
		store.backend = sqlite_backend(settings.file);
	return 0;
}

static void stop(void)
{
	if (store.backend != NULL)
		store.backend->close();
	loop_timer_stop(&store.timer);
	barrier_abandon(store.loading);
	barriers_abandon(&store.committing);
	barriers_abandon(&store.waiting);
	g_clear_pointer(&store.changes, g_array_unref);
	g_ptr_array_unref(store.spaces);
	g_free(store.fault);
	memset(&store, 0, sizeof(store));
}

static const struct conf_field fields[] = {
	{"file", CONF_AT(struct settings, file), CONF_PATH},
	{0},
};

const struct module store_module = {
	MODULE_SECTION("store", fields, settings),
	.start = start,
	.stop = stop,
};
