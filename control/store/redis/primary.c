/* SPDX-License-Identifier: BSD-3-Clause */
/* The connection to whichever Redis the sentinels call the primary. */
#include "control/store/redis/primary.h"

#include "control/loop.h"

#include <floorplane/floorplane.h>
#include <glib.h>
#include <string.h>

#define RETRY_MS 100
#define SENTINEL_TIMEOUT_MS 1000
#define PRIMARY_TIMEOUT_MS 3000
#define WATCH_MS "1000"

static struct {
	const struct redis_settings *settings;
	const struct primary_handlers *handlers;
	struct connection *sentinel, *commands;
	struct connection *watcher; /* apart, because its one command blocks */
	void (*changed)(void); /* while watching */
	size_t sentinel_index;
	struct loop_timer retry;
} primary;

static void ask_sentinel(void *context);

void primary_close(void)
{
	loop_timer_stop(&primary.retry);
	g_clear_pointer(&primary.sentinel, connection_close);
	g_clear_pointer(&primary.commands, connection_close);
	g_clear_pointer(&primary.watcher, connection_close);
	primary.changed = NULL;
}

/* The next attempt asks another sentinel, since this one may be cut off or out of date. */
void primary_drop(const char *cause)
{
	primary_close();
	primary.sentinel_index = (primary.sentinel_index + 1) % primary.settings->sentinel_count;
	loop_timer_start(&primary.retry, RETRY_MS, ask_sentinel, NULL);
	primary.handlers->failed(cause);
}

static void sentinel_failed(const char *cause)
{
	g_autofree char *text = g_strconcat("sentinel ", cause, NULL);

	primary_drop(text);
}

static struct connection *log_in(const struct fp_endpoint *server, unsigned int timeout_ms,
				 connection_failed_fn *failed)
{
	struct connection *connection = connection_open(server, timeout_ms, failed);

	/* A server that wants no password objects, and one that wants another says so next. */
	if (primary.settings->password != NULL)
		connection_send(connection, WORDS("AUTH", primary.settings->password), NULL);
	return connection;
}

static void take_address(const redisReply *reply)
{
	struct fp_endpoint server;

	if (fp_endpoint_parse(&server, reply_text(reply, 0)) < 0) {
		primary_drop("a sentinel knows no address for the primary's name");
		return;
	}
	server.port = (uint16_t)g_ascii_strtoull(reply_text(reply, 1), NULL, 10);
	g_clear_pointer(&primary.sentinel, connection_close);
	primary.commands = log_in(&server, PRIMARY_TIMEOUT_MS, primary_drop);
	primary.watcher = log_in(&server, PRIMARY_TIMEOUT_MS, primary_drop);
	primary.handlers->connected();
}

static void ask_sentinel(void *context G_GNUC_UNUSED)
{
	const struct redis_settings *settings = primary.settings;

	primary.sentinel = log_in(&settings->sentinels[primary.sentinel_index], SENTINEL_TIMEOUT_MS,
				  sentinel_failed);
	connection_send(primary.sentinel,
			WORDS("SENTINEL", "GET-MASTER-ADDR-BY-NAME", settings->primary),
			take_address);
}

void primary_open(const struct redis_settings *settings, const struct primary_handlers *handlers)
{
	primary.settings = settings;
	primary.handlers = handlers;
	primary.sentinel_index = 0;
	ask_sentinel(NULL);
}

void primary_send(const char *const words[], connection_reply_fn *done)
{
	connection_send(primary.commands, words, done);
}

static void watched(const redisReply *reply)
{
	void (*changed)(void) = primary.changed;

	primary.changed = NULL;
	if (reply_count(reply) > 0)
		changed();
}

void primary_watch(const char *stream, const char *cursor, void (*changed)(void))
{
	if (primary.changed != NULL)
		return;
	primary.changed = changed;
	connection_send(primary.watcher,
			WORDS("XREAD", "COUNT", "1", "BLOCK", WATCH_MS, "STREAMS", stream, cursor),
			watched);
}
