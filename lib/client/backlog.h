/* SPDX-License-Identifier: BSD-3-Clause */

/* Messages that arrived while a client was waiting for something else. */
#pragma once

#include <floorplane/types.h>
#include <stdbool.h>
#include <stddef.h>

struct backlog {
	uint8_t *bytes;
	size_t capacity;
	size_t start;
	size_t end;
	size_t last; /* where the newest message begins */
};

static inline bool message_is_event(const struct fp_header *message)
{
	return message->type >= FP_EVENTS_LOST;
}

/* Keeps a copy. Past 16 MiB, events are only counted, in an FP_EVENTS_LOST. */
int backlog_push(struct backlog *backlog, const struct fp_header *message);

/* Removes the oldest message, or returns NULL. It is valid until the next push. */
const struct fp_header *backlog_pop(struct backlog *backlog);

void backlog_free(struct backlog *backlog);
