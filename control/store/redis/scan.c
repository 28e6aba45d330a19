/* SPDX-License-Identifier: BSD-3-Clause */
/* The first reading of Redis, a page at a time so that other nodes are served meanwhile. */
#include "control/store/redis/private.h"

#include "control/store/redis/primary.h"

#include <errno.h>
#include <string.h>

#define PAGE_RECORDS "2000"

static struct {
	const char *node;
	bool delete_stale;
	void (*done)(void);
	struct store_space *space; /* NULL while the owners are read */
	size_t next_space;
} scan;

static void take_page(const redisReply *reply);

static void read_page(const char *cursor)
{
	g_autofree char *hash = NULL;

	if (scan.space != NULL && scan.space->scope == STORE_LOCAL)
		hash = g_strconcat(REDIS_PREFIX "own:", scan.node, ":", scan.space->name, NULL);
	else
		hash = g_strconcat(REDIS_PREFIX "shared:",
				   scan.space != NULL ? scan.space->name : REDIS_OWNERS, NULL);
	primary_send(WORDS("HSCAN", hash, cursor, "COUNT", PAGE_RECORDS), take_page);
}

static void take_record(const char *key, const char *value)
{
	if (scan.space == NULL)
		leases_set_owner(key, value);
	else if (ledger_take(scan.space, key, value) == -ESTALE &&
		 (scan.delete_stale || scan.space->scope == STORE_LOCAL))
		store_touch(scan.space, key);
}

static void take_page(const redisReply *reply)
{
	const redisReply *records = reply_at(reply, 1);

	for (size_t i = 0; i < reply_count(records); i += 2)
		take_record(reply_text(records, i), reply_text(records, i + 1));
	if (strcmp(reply_text(reply, 0), "0") != 0) {
		read_page(reply_text(reply, 0));
		return;
	}
	do
		scan.space = store_space_at(scan.next_space++);
	while (scan.space != NULL && scan.space->scope == STORE_LEASED);
	if (scan.space != NULL)
		read_page("0");
	else
		scan.done();
}

void scan_start(const char *node, bool delete_stale, void (*done)(void))
{
	scan.node = node;
	scan.delete_stale = delete_stale;
	scan.done = done;
	scan.space = NULL;
	scan.next_space = 0;
	read_page("0");
}
