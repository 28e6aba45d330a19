/* SPDX-License-Identifier: BSD-3-Clause */
/* One hiredis connection on the event loop. */
#include "control/store/redis/connection.h"

#include "control/loop.h"

#include <floorplane/floorplane.h>
#include <glib.h>
#include <hiredis/async.h>
#include <string.h>

struct connection {
	redisAsyncContext *redis; /* NULL once hiredis has freed it */
	struct loop_watch *watch;
	unsigned int events;
	struct loop_timer timer; /* the timeout, or the report of a failure */
	unsigned int timeout_ms;
	unsigned int unanswered;
	connection_failed_fn *failed;
	char name[FP_ENDPOINT_TEXT_SIZE];
	char *cause; /* set once it has failed */
	bool busy, closed; /* a close from within hiredis's callbacks is finished afterwards */
};

static void report_failure(void *context)
{
	const struct connection *connection = context;
	g_autofree char *cause =
		g_strdup_printf("%s: %s", connection->name,
				connection->cause != NULL ? connection->cause : "no answer");

	connection->failed(cause);
}

static void fail(struct connection *connection, const char *cause)
{
	if (connection->cause != NULL || connection->closed)
		return;
	connection->cause = g_strdup(cause != NULL && cause[0] != '\0' ? cause : "disconnected");
	loop_timer_start(&connection->timer, 0, report_failure, connection);
}

static void restart_timeout(struct connection *connection)
{
	if (connection->cause != NULL)
		return;
	if (connection->unanswered > 0)
		loop_timer_start(&connection->timer, connection->timeout_ms, report_failure,
				 connection);
	else
		loop_timer_stop(&connection->timer);
}

static void ready(void *context, unsigned int events)
{
	struct connection *connection = context;

	connection->busy = true;
	if (events & LOOP_READ)
		redisAsyncHandleRead(connection->redis);
	if (events & LOOP_WRITE && connection->redis != NULL)
		redisAsyncHandleWrite(connection->redis);
	connection->busy = false;
	if (connection->closed)
		connection_close(connection);
	else
		restart_timeout(connection);
}

static void watch_for(struct connection *connection, unsigned int events)
{
	if (events != connection->events && connection->watch != NULL)
		loop_watch_change(connection->watch, events);
	connection->events = events;
}

static void start_writing(void *connection)
{
	watch_for(connection, LOOP_READ | LOOP_WRITE);
}

static void stop_writing(void *connection)
{
	watch_for(connection, LOOP_READ);
}

static void hiredis_freed(void *context)
{
	struct connection *connection = context;

	fail(connection, connection->redis->errstr);
	g_clear_pointer(&connection->watch, loop_watch_remove);
	connection->redis = NULL;
}

struct connection *connection_open(const struct fp_endpoint *server, unsigned int timeout_ms,
				   connection_failed_fn *failed)
{
	struct connection *connection = g_new0(struct connection, 1);
	struct fp_endpoint host = *server;
	char address[FP_ENDPOINT_TEXT_SIZE];
	redisAsyncContext *redis;

	connection->timeout_ms = timeout_ms;
	connection->failed = failed;
	fp_endpoint_format(server, connection->name);
	host.port = 0;
	redis = redisAsyncConnect(fp_endpoint_format(&host, address), server->port);
	if (redis == NULL)
		g_error("no memory for a connection");
	connection->redis = redis;
	redis->data = redis->ev.data = connection;
	redis->ev.addWrite = start_writing;
	redis->ev.delWrite = stop_writing;
	redis->ev.cleanup = hiredis_freed;
	if (redis->err == 0)
		connection->watch = loop_watch_add(redis->c.fd, LOOP_READ, ready, connection);
	if (connection->watch == NULL)
		fail(connection, redis->errstr);
	return connection;
}

void connection_close(struct connection *connection)
{
	if (connection == NULL)
		return;
	connection->closed = true;
	loop_timer_stop(&connection->timer);
	if (connection->busy)
		return;
	if (connection->redis != NULL)
		redisAsyncFree(connection->redis);
	g_free(connection->cause);
	g_free(connection);
}

static void take_reply(redisAsyncContext *redis, void *data, void *done)
{
	struct connection *connection = redis->data;
	const redisReply *reply = data;

	connection->unanswered--;
	if (reply == NULL)
		fail(connection, redis->errstr);
	else if (reply->type == REDIS_REPLY_ERROR && done != NULL)
		fail(connection, reply->str);
	else if (done != NULL && connection->cause == NULL && !connection->closed)
		((connection_reply_fn *)done)(reply);
}

void connection_send(struct connection *connection, const char *const words[],
		     connection_reply_fn *done)
{
	if (connection->cause != NULL)
		return;
	if (redisAsyncCommandArgv(connection->redis, take_reply, (void *)done,
				  (int)g_strv_length((char **)words), (const char **)words,
				  NULL) != REDIS_OK)
		fail(connection, connection->redis->errstr);
	else if (connection->unanswered++ == 0)
		restart_timeout(connection);
}

size_t reply_count(const redisReply *array)
{
	return array != NULL && array->type == REDIS_REPLY_ARRAY ? array->elements : 0;
}

const redisReply *reply_at(const redisReply *array, size_t index)
{
	return index < reply_count(array) ? array->element[index] : NULL;
}

const char *reply_text(const redisReply *array, size_t index)
{
	const redisReply *element = reply_at(array, index);

	return element != NULL && element->type == REDIS_REPLY_STRING ? element->str : "";
}
