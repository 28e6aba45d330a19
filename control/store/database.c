/* SPDX-License-Identifier: BSD-3-Clause */
/* The SQLite file and its schema. */
#include "control/store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define APPLICATION_ID 1718382700 /* "flpl" */

#define SET_APPLICATION_ID "PRAGMA application_id = " G_STRINGIFY(APPLICATION_ID) ";"
#define SET_SCHEMA_VERSION "PRAGMA user_version = " G_STRINGIFY(STORE_SCHEMA_VERSION) ";"

#define DAMAGE_ADVICE \
	"Restore a copy, or move it away to start empty, which ends the calls that are running"

static const char schema[] =
	"BEGIN;"
	"CREATE TABLE records (space TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL,"
	" PRIMARY KEY (space, key));" SET_APPLICATION_ID SET_SCHEMA_VERSION "COMMIT";

/* Deleted records may have held keys. */
static const char durability[] =
	"PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = FAST";

/* In the order of the file, yet without reading the other spaces or sorting whole records. */
static const char select_space[] = "SELECT key, value FROM records WHERE rowid IN"
				   " (SELECT rowid FROM records WHERE space = ?) ORDER BY rowid";

struct database {
	char *path;
	int lock;
	sqlite3 *handle;
	sqlite3_stmt *put, *remove, *select;
};

static bool fail(struct database *database, char *fault)
{
	int code = sqlite3_errcode(database->handle),
	    system = sqlite3_system_errno(database->handle);

	if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB)
		snprintf(fault, DATABASE_FAULT_SIZE, "the store %s is damaged (%s). " DAMAGE_ADVICE,
			 database->path, sqlite3_errmsg(database->handle));
	else
		snprintf(fault, DATABASE_FAULT_SIZE, "the store %s failed: %s", database->path,
			 code == SQLITE_IOERR && system != 0 ? g_strerror(system)
							     : sqlite3_errmsg(database->handle));
	return false;
}

static bool execute(struct database *database, const char *sql, char *fault)
{
	return sqlite3_exec(database->handle, sql, NULL, NULL, NULL) == SQLITE_OK ||
	       fail(database, fault);
}

static bool prepare(struct database *database, const char *sql, sqlite3_stmt **statement,
		    char *fault)
{
	return sqlite3_prepare_v2(database->handle, sql, -1, statement, NULL) == SQLITE_OK ||
	       fail(database, fault);
}

static bool read_number(struct database *database, const char *sql, int *number, char *fault)
{
	sqlite3_stmt *statement;
	bool read;

	if (!prepare(database, sql, &statement, fault))
		return false;
	read = sqlite3_step(statement) == SQLITE_ROW || fail(database, fault);
	*number = sqlite3_column_int(statement, 0);
	sqlite3_finalize(statement);
	return read;
}

static bool check_schema(struct database *database, char *fault)
{
	int tables, application, version, sound;

	if (!read_number(database, "SELECT count(*) FROM sqlite_schema", &tables, fault) ||
	    !read_number(database, "PRAGMA application_id", &application, fault) ||
	    !read_number(database, "PRAGMA user_version", &version, fault) ||
	    !read_number(database, "SELECT quick_check = 'ok' FROM pragma_quick_check(1)", &sound,
			 fault))
		return false;
	if (tables == 0 && application == 0)
		return execute(database, schema, fault);
	if (application != APPLICATION_ID)
		snprintf(fault, DATABASE_FAULT_SIZE, "%s is another program's database",
			 database->path);
	else if (version != STORE_SCHEMA_VERSION)
		snprintf(fault, DATABASE_FAULT_SIZE,
			 "the store %s has schema version %d, but this release reads version %d",
			 database->path, version, STORE_SCHEMA_VERSION);
	else if (!sound)
		snprintf(fault, DATABASE_FAULT_SIZE,
			 "the store %s is damaged (it fails SQLite's check). " DAMAGE_ADVICE,
			 database->path);
	else
		return true;
	return false;
}

/* SQLite's own locks would let two processes take turns, each blind to the other's changes. */
static bool lock_file(struct database *database, bool create, char *fault)
{
	database->lock = open(database->path, O_RDWR | O_CLOEXEC | (create ? O_CREAT : 0), 0600);
	if (database->lock >= 0 && flock(database->lock, LOCK_EX | LOCK_NB) == 0)
		return true;
	snprintf(fault, DATABASE_FAULT_SIZE, "cannot open the store %s: %s", database->path,
		 errno == EWOULDBLOCK ? "another process is using it" : g_strerror(errno));
	return false;
}

struct database *database_open(const char *path, bool create, char fault[DATABASE_FAULT_SIZE])
{
	struct database *database = g_new0(struct database, 1);

	database->path = g_strdup(path);
	if (lock_file(database, create, fault) &&
	    (sqlite3_open_v2(path, &database->handle, SQLITE_OPEN_READWRITE, NULL) == SQLITE_OK ||
	     fail(database, fault)) &&
	    check_schema(database, fault) && execute(database, durability, fault) &&
	    prepare(database,
		    "INSERT INTO records VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET value = ?3",
		    &database->put, fault) &&
	    prepare(database, "DELETE FROM records WHERE space = ? AND key = ?", &database->remove,
		    fault) &&
	    prepare(database, select_space, &database->select, fault))
		return database;
	database_close(database);
	return NULL;
}

void database_close(struct database *database)
{
	sqlite3_finalize(database->put);
	sqlite3_finalize(database->remove);
	sqlite3_finalize(database->select);
	sqlite3_close(database->handle);
	if (database->lock >= 0)
		close(database->lock);
	g_free(database->path);
	g_free(database);
}

bool database_read(struct database *database, database_record_fn *visit,
		   char fault[DATABASE_FAULT_SIZE])
{
	sqlite3_stmt *select = database->select;
	struct store_space *space;
	bool read = true;

	for (size_t i = 0; read && (space = store_space_at(i)) != NULL; i++) {
		int status;

		sqlite3_bind_text(select, 1, space->name, -1, SQLITE_STATIC);
		while ((status = sqlite3_step(select)) == SQLITE_ROW)
			visit(space, (const char *)sqlite3_column_text(select, 0),
			      (const char *)sqlite3_column_text(select, 1));
		read = status == SQLITE_DONE || fail(database, fault);
		sqlite3_reset(select);
	}
	return read;
}

static bool write_change(struct database *database, const struct store_change *change, char *fault)
{
	sqlite3_stmt *statement = change->value != NULL ? database->put : database->remove;
	bool written;

	sqlite3_bind_text(statement, 1, change->space->name, -1, SQLITE_STATIC);
	sqlite3_bind_text(statement, 2, change->key, -1, SQLITE_STATIC);
	if (change->value != NULL)
		sqlite3_bind_text(statement, 3, change->value, -1, SQLITE_STATIC);
	written = sqlite3_step(statement) == SQLITE_DONE || fail(database, fault);
	sqlite3_reset(statement);
	return written;
}

bool database_write(struct database *database, const GArray *changes,
		    char fault[DATABASE_FAULT_SIZE])
{
	bool written = execute(database, "BEGIN IMMEDIATE", fault);

	for (guint i = 0; written && i < changes->len; i++)
		written = write_change(database, &g_array_index(changes, struct store_change, i),
				       fault);
	if (written && execute(database, "COMMIT", fault))
		return true;
	/* After some errors SQLite has rolled back by itself, so this may fail. */
	sqlite3_exec(database->handle, "ROLLBACK", NULL, NULL, NULL);
	return false;
}
