/* SPDX-License-Identifier: BSD-3-Clause */
/* One hiredis connection on the event loop. Any failure or silence ends it. */
#pragma once

#include <floorplane/types.h>
#include <hiredis/hiredis.h>
#include <stdbool.h>
#include <stddef.h>

struct connection;

/* The reply is no error, and lasts until this returns. */
typedef void connection_reply_fn(const redisReply *reply);

/* Runs at most once, from the loop, and must close the connection. No reply follows it. */
typedef void connection_failed_fn(const char *cause);

/* Commands may be sent at once. It fails if they wait longer than timeout_ms with no progress. */
struct connection *connection_open(const struct fp_endpoint *server, unsigned int timeout_ms,
				   connection_failed_fn *failed);

/* No callback runs afterwards. NULL is allowed, and so is a call from a callback. */
void connection_close(struct connection *connection);

/* `words` ends with NULL. With no `done`, the reply is ignored even if it is an error. */
void connection_send(struct connection *connection, const char *const words[],
		     connection_reply_fn *done);

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* These take any reply, so that a wrong shape reads as empty. */
size_t reply_count(const redisReply *array);
const redisReply *reply_at(const redisReply *array, size_t index);
const char *reply_text(const redisReply *array, size_t index);
