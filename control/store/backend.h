/* SPDX-License-Identifier: BSD-3-Clause */
/* What the store asks of SQLite or Redis, and what they tell it. */
#pragma once

#include "control/store/store.h"

#include <glib.h>

/*
 * Of the layout in either back end, and of the records. New spaces and new members, which other
 * releases ignore, leave it as it is.
 */
#define STORE_SCHEMA_VERSION 1

enum store_scope {
	STORE_SHARED,
	STORE_LEASED,
	STORE_LOCAL,
};

struct store_space {
	const char *name;
	store_save_fn *save;
	store_load_fn *load;
	enum store_scope scope;
	GHashTable *touched; /* keys */
};

struct store_change {
	struct store_space *space;
	char *key;
	char *value; /* NULL to remove the record */
};

struct store_backend {
	/* Hands over the records with store_take(), and ends with store_loaded(). */
	void (*load)(void);
	/*
	 * Writes all of the changes or none, then calls store_committed(), though never before it
	 * returns. There is one commit at a time, and `changes` lasts until its end.
	 */
	void (*commit)(const GArray *changes);
	void (*close)(void);
};

const struct store_backend *sqlite_backend(const char *path);

/* Chooses the back end, before store_load(). Returns -EEXIST if there is one already. */
int store_set_backend(const struct store_backend *backend);

/* Starts a commit at once, if anything is touched and none is under way. */
void store_commit(void);

/* The spaces, from index 0 until NULL, and the one of a name or NULL. */
struct store_space *store_space_at(size_t index);
struct store_space *store_space_named(const char *name);

/* Gives a record to its module. `value` is NULL if another node has removed it.
 * Returns -ESTALE if the module would have it deleted. */
int store_take(struct store_space *space, const char *key, const char *value);

/* `fault` is NULL after success. */
void store_loaded(const char *fault);
void store_committed(const char *fault);

/* For a back end that notices by itself that it has failed, or has recovered (NULL). */
void store_set_fault(const char *fault);
