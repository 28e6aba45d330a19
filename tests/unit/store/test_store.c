/* SPDX-License-Identifier: BSD-3-Clause */
/* The store's contract, on SQLite, or on the Redis whose sentinel and password are given. */
#include "control/loop.h"
#include "control/store/redis/redis.h"
#include "control/store/store.h"
#include "lib/base/clock.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <glib/gstdio.h>
#include <setjmp.h>
#include <signal.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cmocka.h>

#define PENDING 1

/* A module's memory, and its space. */
struct table {
	json_t *records;
	struct store_space *space;
};

static struct table shared, leased, local;
static GString *load_order;
static unsigned int saves;
static char *folder, *path;
static struct conf *conf;
static struct fp_endpoint sentinel;
static struct redis_settings settings = {.node = "test",
					 .sentinels = &sentinel,
					 .sentinel_count = 1,
					 .primary = "floorplane",
					 .replicas = 1,
					 .lease_ms = 2000};

static json_t *save(const struct table *table, const char *key)
{
	saves++;
	return json_incref(json_object_get(table->records, key));
}

static int load(struct table *table, char letter, const char *key, json_t *record)
{
	g_string_append_c(load_order, letter);
	store_touch(table->space, key); /* as a module's ordinary code would */
	if (json_is_false(record))
		return -ESTALE;
	if (json_is_null(record))
		return -EINVAL;
	return json_object_set(table->records, key, record);
}

#define TABLE_FUNCTIONS(name, letter)                           \
	static json_t *save_##name(const char *key)             \
	{                                                       \
		return save(&(name), key);                      \
	}                                                       \
	static int load_##name(const char *key, json_t *record) \
	{                                                       \
		return load(&(name), (letter), key, record);    \
	}

TABLE_FUNCTIONS(shared, 's')
TABLE_FUNCTIONS(leased, 'l')
TABLE_FUNCTIONS(local, 'o')

static void note_result(void *result, int error)
{
	*(int *)result = error;
}

static int run(void (*step)(struct barrier *barrier))
{
	uint64_t deadline = clock_ms() + 60000;
	int result = PENDING;
	struct barrier *barrier = barrier_new(note_result, &result);

	step(barrier);
	barrier_arm(barrier);
	while (result == PENDING && clock_ms() < deadline)
		loop_step(10);
	assert_int_not_equal(result, PENDING);
	return result;
}

static void lease_lost(const char *lease, bool conflict G_GNUC_UNUSED)
{
	fail_msg("lost the lease %s", lease);
}

static void fatal(const char *cause)
{
	fail_msg("%s", cause);
}

static void choose_backend(void)
{
	static const struct redis_handlers handlers = {lease_lost, fatal};
	g_autofree char *yaml = g_strdup_printf("file: %s", path);
	struct text_error error;

	if (sentinel.port == 0 && conf == NULL) {
		conf = conf_load_string("test", yaml, store_module.fields, store_module.settings,
					&error);
		assert_non_null(conf);
	}
	assert_int_equal(store_module.start(), 0);
	if (sentinel.port != 0)
		assert_int_equal(redis_use(&settings, &handlers), 0);
}

static int start(void)
{
	choose_backend();
	shared = (struct table){json_object(), store_space("shared", save_shared, load_shared)};
	local = (struct table){json_object(), store_local_space("local", save_local, load_local)};
	leased = (struct table){json_object(),
				store_leased_space("leased", save_leased, load_leased)};
	load_order = g_string_new(NULL);
	saves = 0;
	return run(store_load);
}

/* With no last commit, as when the process is killed. */
static void stop(void)
{
	store_module.stop();
	json_decref(shared.records);
	json_decref(leased.records);
	json_decref(local.records);
	g_string_free(load_order, true);
}

static void restart(void)
{
	stop();
	assert_int_equal(start(), 0);
}

static void put(struct table *table, const char *key, json_t *record)
{
	if (record != NULL)
		json_object_set_new(table->records, key, record);
	else
		json_object_del(table->records, key);
	store_touch(table->space, key);
}

static json_int_t number(const struct table *table, const char *key)
{
	return json_integer_value(json_object_get(table->records, key));
}

static struct store_statistics statistics(void)
{
	struct store_statistics figures;

	store_statistics(&figures);
	return figures;
}

static void empty(struct table *table)
{
	const char *key;
	json_t *record;

	json_object_foreach(table->records, key, record)
		store_touch(table->space, key);
	json_object_clear(table->records);
}

static int set_up(void **state G_GNUC_UNUSED)
{
	return start();
}

static int tear_down(void **state G_GNUC_UNUSED)
{
	empty(&shared);
	empty(&leased);
	empty(&local);
	store_finish();
	stop();
	g_unlink(path);
	return 0;
}

static void synced_records_survive_in_the_order_of_spaces(void **state G_GNUC_UNUSED)
{
	put(&leased, "sip:fire@example.org 1", json_integer(1));
	put(&local, "a", json_integer(2));
	put(&shared, "a", json_integer(3));
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_int_equal(number(&leased, "sip:fire@example.org 1"), 1);
	assert_int_equal(number(&local, "a"), 2);
	assert_int_equal(number(&shared, "a"), 3);
	assert_string_equal(load_order->str, "sol");
	assert_int_equal(statistics().touched, 0);
}

static void changes_and_removals_survive(void **state G_GNUC_UNUSED)
{
	put(&shared, "changed", json_integer(1));
	put(&shared, "removed", json_integer(1));
	put(&leased, "call removed", json_integer(1));
	assert_int_equal(run(store_sync), 0);
	put(&shared, "changed", json_integer(2));
	put(&shared, "removed", NULL);
	put(&leased, "call removed", NULL);
	put(&shared, "never there", NULL);
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_int_equal(number(&shared, "changed"), 2);
	assert_string_equal(load_order->str, "s");
}

static void many_touches_share_one_commit(void **state G_GNUC_UNUSED)
{
	for (int i = 0; i < 30000; i++) {
		g_autofree char *key = g_strdup_printf("%d", i % 10000);

		put(&shared, key, json_integer(i));
	}
	assert_int_equal(run(store_sync), 0);
	assert_int_equal(statistics().commits, 1);
	assert_int_equal(saves, 10000);
	restart();
	assert_int_equal(json_object_size(shared.records), 10000);
	assert_int_equal(number(&shared, "7"), 20007);
}

static void a_sync_covers_what_was_touched_during_a_commit(void **state G_GNUC_UNUSED)
{
	put(&shared, "a", json_integer(1));
	while (saves == 0)
		loop_step(0);
	put(&shared, "a", json_integer(2));
	assert_int_equal(run(store_sync), 0);
	assert_int_equal(statistics().commits, 2);
	restart();
	assert_int_equal(number(&shared, "a"), 2);
}

static void text_stays_text(void **state G_GNUC_UNUSED)
{
	static const char text[] = "'); DROP TABLE records; -- %s \"\\\r\n*3\r\n]] \xc3\xa9";

	put(&shared, text, json_string(text));
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_string_equal(json_string_value(json_object_get(shared.records, text)), text);
}

static void stale_records_go_and_unreadable_ones_are_counted(void **state G_GNUC_UNUSED)
{
	put(&shared, "stale", json_false());
	put(&shared, "unreadable", json_null());
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_string_equal(load_order->str, "ss");
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_string_equal(load_order->str, "s");
	assert_int_equal(statistics().records_unreadable, 1);
	put(&shared, "unreadable", NULL);
}

static void finishing_commits_and_then_ignores_touches(void **state G_GNUC_UNUSED)
{
	put(&shared, "a", json_integer(1));
	store_finish();
	put(&shared, "a", NULL);
	assert_int_equal(run(store_sync), 0);
	restart();
	assert_int_equal(number(&shared, "a"), 1);
}

static void limit_files(rlim_t bytes)
{
	struct rlimit limit;

	assert_int_equal(getrlimit(RLIMIT_FSIZE, &limit), 0);
	limit.rlim_cur = MIN(bytes, limit.rlim_max);
	assert_int_equal(setrlimit(RLIMIT_FSIZE, &limit), 0);
}

static void a_refused_write_is_reported_and_made_later(void **state G_GNUC_UNUSED)
{
	int error;

	limit_files(1);
	put(&shared, "a", json_integer(1));
	error = run(store_sync);
	limit_files(RLIM_INFINITY);
	assert_int_equal(error, -EIO);
	assert_non_null(strstr(store_fault(), path));
	while (store_fault() != NULL)
		loop_step(10);
	restart();
	assert_int_equal(number(&shared, "a"), 1);
}

static void assert_refused(void)
{
	assert_int_equal(start(), -EIO);
	stop();
	g_unlink(path);
	assert_int_equal(start(), 0);
}

static void run_sql(const char *sql)
{
	sqlite3 *database;

	assert_int_equal(sqlite3_open(path, &database), SQLITE_OK);
	assert_int_equal(sqlite3_exec(database, sql, NULL, NULL, NULL), SQLITE_OK);
	sqlite3_close(database);
}

static void a_later_schema_or_a_foreign_database_is_refused(void **state G_GNUC_UNUSED)
{
	stop();
	run_sql("PRAGMA user_version = 2");
	assert_refused();
	stop();
	run_sql("PRAGMA application_id = 0");
	assert_refused();
}

static void damage_in_any_page_is_refused(void **state G_GNUC_UNUSED)
{
	for (size_t page = 0; page < 3; page++) {
		g_autofree char *bytes = NULL;
		size_t size;

		put(&shared, "a", json_integer(1));
		store_finish();
		stop();
		assert_true(g_file_get_contents(path, &bytes, &size, NULL));
		assert_true(size >= (page + 1) * 4096);
		memset(bytes + page * 4096, 0x55, 4096);
		assert_true(g_file_set_contents(path, bytes, (gssize)size, NULL));
		assert_refused();
	}
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(int argc, char **argv)
{
	static const struct CMUnitTest contract[] = {
		TEST(stale_records_go_and_unreadable_ones_are_counted),
		TEST(synced_records_survive_in_the_order_of_spaces),
		TEST(changes_and_removals_survive),
		TEST(many_touches_share_one_commit),
		TEST(a_sync_covers_what_was_touched_during_a_commit),
		TEST(text_stays_text),
		TEST(finishing_commits_and_then_ignores_touches),
	};
	static const struct CMUnitTest file[] = {
		TEST(a_refused_write_is_reported_and_made_later),
		TEST(a_later_schema_or_a_foreign_database_is_refused),
		TEST(damage_in_any_page_is_refused),
	};
	int failed;

	if (loop_open() < 0 || (argc > 1 && fp_endpoint_parse(&sentinel, argv[1]) < 0))
		return 2;
	settings.password = argc > 2 ? argv[2] : NULL;
	signal(SIGXFSZ, SIG_IGN);
	folder = g_dir_make_tmp("floorplane-store-XXXXXX", NULL);
	path = g_build_filename(folder, "state.db", NULL);
	failed = cmocka_run_group_tests(contract, NULL, NULL);
	if (sentinel.port == 0)
		failed += cmocka_run_group_tests(file, NULL, NULL);
	g_rmdir(folder);
	loop_close();
	return failed;
}
