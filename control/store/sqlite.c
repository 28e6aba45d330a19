/* SPDX-License-Identifier: BSD-3-Clause */
/* The store of a single node. A thread does the writing, so that SIP never waits for the disk. */
#include "control/store/database.h"

#include "control/loop.h"

#include <errno.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

static struct {
	const char *path;
	struct database *database;
	GThreadPool *writer;
	int done; /* an eventfd, by which the writer hands `fault` to the loop */
	struct loop_watch *watch;
	char fault[DATABASE_FAULT_SIZE];
} sqlite;

static void write_changes(gpointer changes, gpointer context G_GNUC_UNUSED)
{
	if (database_write(sqlite.database, changes, sqlite.fault))
		sqlite.fault[0] = '\0';
	eventfd_write(sqlite.done, 1);
}

static void written(void *context G_GNUC_UNUSED, unsigned int events G_GNUC_UNUSED)
{
	eventfd_t count;

	if (eventfd_read(sqlite.done, &count) == 0)
		store_committed(sqlite.fault[0] != '\0' ? sqlite.fault : NULL);
}

static void take(struct store_space *space, const char *key, const char *value)
{
	if (store_take(space, key, value) == -ESTALE)
		store_touch(space, key);
}

static void load(void)
{
	sqlite.database = database_open(sqlite.path, true, sqlite.fault);
	if (sqlite.database == NULL || !database_read(sqlite.database, take, sqlite.fault)) {
		store_loaded(sqlite.fault);
		return;
	}
	sqlite.done = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (sqlite.done < 0) {
		store_loaded(g_strerror(errno));
		return;
	}
	sqlite.watch = loop_watch_add(sqlite.done, LOOP_READ, written, NULL);
	sqlite.writer = g_thread_pool_new(write_changes, NULL, 1, true, NULL);
	store_loaded(NULL);
}

static void commit(const GArray *changes)
{
	g_thread_pool_push(sqlite.writer, (gpointer)changes, NULL);
}

static void close_store(void)
{
	if (sqlite.writer != NULL) {
		g_thread_pool_free(sqlite.writer, false, true);
		loop_watch_remove(sqlite.watch);
		close(sqlite.done);
	}
	if (sqlite.database != NULL)
		database_close(sqlite.database);
	memset(&sqlite, 0, sizeof(sqlite));
}

const struct store_backend *sqlite_backend(const char *path)
{
	static const struct store_backend backend = {load, commit, close_store};

	sqlite.path = path;
	return &backend;
}
