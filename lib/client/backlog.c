/* SPDX-License-Identifier: BSD-3-Clause */

/* A queue of messages in one growing buffer. */
#include "lib/client/backlog.h"

#include <errno.h>
#include <floorplane/events.h>
#include <stdlib.h>
#include <string.h>

#define EVENT_BYTES_MAX ((size_t)16 << 20)

static int backlog_make_room(struct backlog *backlog)
{
	size_t used = backlog->end - backlog->start;
	size_t capacity = 2 * (used + FP_MESSAGE_MAX);
	uint8_t *bytes = malloc(capacity);

	if (bytes == NULL)
		return -ENOMEM;
	if (used > 0)
		memcpy(bytes, backlog->bytes + backlog->start, used);
	free(backlog->bytes);
	*backlog = (struct backlog){.bytes = bytes, .capacity = capacity, .end = used};
	return 0;
}

static int backlog_append(struct backlog *backlog, const struct fp_header *message)
{
	if (backlog->capacity - backlog->end < message->size && backlog_make_room(backlog) < 0)
		return -ENOMEM;
	memcpy(backlog->bytes + backlog->end, message, message->size);
	backlog->last = backlog->end;
	backlog->end += message->size;
	return 0;
}

static int backlog_lose(struct backlog *backlog, const struct fp_header *event)
{
	struct fp_events_lost lost = {FP_MESSAGE(fp_events_lost, FP_EVENTS_LOST), .count = 1};
	struct fp_header *last = (struct fp_header *)(backlog->bytes + backlog->last);

	if (event->type == FP_EVENTS_LOST)
		lost.count = ((const struct fp_events_lost *)event)->count;
	if (last->type != FP_EVENTS_LOST)
		return backlog_append(backlog, &lost.header);
	((struct fp_events_lost *)last)->count += lost.count;
	return 0;
}

int backlog_push(struct backlog *backlog, const struct fp_header *message)
{
	if (message_is_event(message) && backlog->end - backlog->start > EVENT_BYTES_MAX)
		return backlog_lose(backlog, message);
	return backlog_append(backlog, message);
}

const struct fp_header *backlog_pop(struct backlog *backlog)
{
	const struct fp_header *message;

	if (backlog->start == backlog->end)
		return NULL;
	message = (const struct fp_header *)(backlog->bytes + backlog->start);
	backlog->start += message->size;
	return message;
}

void backlog_free(struct backlog *backlog)
{
	free(backlog->bytes);
}
