/* SPDX-License-Identifier: BSD-3-Clause */
/* The connection to whichever Redis the sentinels call the primary. */
#pragma once

#include "control/store/redis/connection.h"
#include "control/store/redis/redis.h"

struct primary_handlers {
	void (*connected)(void);
	/* No reply follows. Another attempt starts by itself. */
	void (*failed)(const char *cause);
};

void primary_open(const struct redis_settings *settings, const struct primary_handlers *handlers);
void primary_close(void);

/* Gives up the connection, as if it had failed. */
void primary_drop(const char *cause);

/* The rest need a connection. */
void primary_send(const char *const words[], connection_reply_fn *done);

/* Calls `changed` once the stream has an entry after `cursor`, unless it is watched already. */
void primary_watch(const char *stream, const char *cursor, void (*changed)(void));
