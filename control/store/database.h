/* SPDX-License-Identifier: BSD-3-Clause */
/* The SQLite file and its schema. Nothing here knows the event loop. */
#pragma once

#include "control/store/backend.h"

#define DATABASE_FAULT_SIZE 512

struct database;

/* Those that can fail return NULL or false, with the cause in `fault`. */

/* Opens the file for this process alone, making it if `create` allows, and checks it. */
struct database *database_open(const char *path, bool create, char fault[DATABASE_FAULT_SIZE]);
void database_close(struct database *database);

typedef void database_record_fn(struct store_space *space, const char *key, const char *value);

/* Visits the records of each space in turn. */
bool database_read(struct database *database, database_record_fn *visit,
		   char fault[DATABASE_FAULT_SIZE]);

/* Applies the changes in one transaction, and waits for the disk. */
bool database_write(struct database *database, const GArray *changes,
		    char fault[DATABASE_FAULT_SIZE]);
