/* SPDX-License-Identifier: BSD-3-Clause */
/* The connection to the dataplane. */
#include "control/media/channel.h"

#include "control/loop.h"
#include "control/media/packed.h"
#include "lib/base/log.h"

#include <errno.h>
#include <glib.h>
#include <string.h>

#define RECONNECT_MS 20
#define FULL_RING_RETRY_MS 1
#define MESSAGES_PER_TURN 1024 /* then SIP gets its turn */

struct command {
	GList link;
	struct packed *message; /* until it is submitted */
	bool ends_batch;
	struct barrier *barrier;
	fp_record_fn *record;
	void *context;
};

static struct {
	const char *path;
	const struct channel_handlers *handlers;
	struct fp_client *client;
	struct loop_watch *watch;
	struct loop_timer reconnect, flush, receive;
	GQueue queued; /* not yet in the ring */
	GQueue submitted; /* in the order of their results */
	unsigned int depth; /* of channel_begin() */
	uint64_t refused;
	int last_failure; /* of connecting, so that it is logged once */
} channel;

static void try_connect(void *context);

static void finish_first(GQueue *queue, int error)
{
	struct command *command = g_queue_pop_head_link(queue)->data;

	packed_free(command->message);
	barrier_release(command->barrier, error);
	g_free(command);
}

static void detach(void)
{
	loop_timer_stop(&channel.flush);
	loop_timer_stop(&channel.receive);
	loop_watch_remove(channel.watch);
	fp_close(channel.client);
	channel.watch = NULL;
	channel.client = NULL;
}

static void fail_all(void)
{
	while (channel.submitted.length > 0)
		finish_first(&channel.submitted, -EPIPE);
	while (channel.queued.length > 0)
		finish_first(&channel.queued, -EPIPE);
}

static void lose(void)
{
	log_error("lost the dataplane: %s", fp_error(channel.client));
	detach();
	channel.handlers->lost();
	fail_all();
	loop_timer_start(&channel.reconnect, 0, try_connect, NULL);
}

/* Submits the first batch in the queue, of which `count` gets the length. */
static int submit_batch(size_t *count)
{
	const struct fp_header *batch[FP_BATCH_MAX];
	size_t size = 0, n = 0;
	uint8_t *bytes, *at;
	GList *link;
	int error;

	for (link = channel.queued.head; link != NULL && n < FP_BATCH_MAX; link = link->next) {
		const struct command *command = link->data;

		size += packed_header(command->message)->size;
		n++;
		if (command->ends_batch)
			break;
	}
	bytes = at = g_malloc(size);
	link = channel.queued.head;
	for (size_t i = 0; i < n; i++, link = link->next) {
		packed_expand(((struct command *)link->data)->message, at);
		batch[i] = (const struct fp_header *)at;
		at += batch[i]->size;
	}
	error = fp_submit(channel.client, batch, n);
	explicit_bzero(bytes, size);
	g_free(bytes);
	*count = n;
	return error;
}

static void mark_submitted(void)
{
	GList *link = g_queue_pop_head_link(&channel.queued);
	struct command *command = link->data;

	g_clear_pointer(&command->message, packed_free);
	g_queue_push_tail_link(&channel.submitted, link);
}

static void flush(void *context G_GNUC_UNUSED)
{
	while (channel.queued.length > 0) {
		size_t count;
		int error = submit_batch(&count);

		if (error == -EAGAIN) {
			loop_timer_start(&channel.flush, FULL_RING_RETRY_MS, flush, NULL);
			return;
		}
		if (error == -EPIPE) {
			lose();
			return;
		}
		if (error < 0) {
			log_error("cannot send to the dataplane: %s", fp_error(channel.client));
			channel.refused += count;
		}
		while (count-- > 0) {
			if (error < 0)
				finish_first(&channel.queued, error);
			else
				mark_submitted();
		}
	}
}

static void take_result(const struct fp_result *result)
{
	if (result->error < 0 && result->error != -ECANCELED) {
		log_warning("the dataplane refused a command: %.*s", FP_TEXT_SIZE, result->text);
		channel.refused++;
	}
	finish_first(&channel.submitted, result->error);
}

static void take_message(const struct fp_header *message)
{
	const struct command *first = g_queue_peek_head(&channel.submitted);

	if (message->type >= FP_EVENTS_LOST)
		channel.handlers->event(message);
	else if (first != NULL && message->type == FP_RESULT)
		take_result((const struct fp_result *)message);
	else if (first != NULL && first->record != NULL && !barrier_is_cancelled(first->barrier))
		first->record(message, first->context);
}

static void receive(void *context G_GNUC_UNUSED)
{
	for (int i = 0; i < MESSAGES_PER_TURN; i++) {
		const struct fp_header *message;
		int status = fp_receive(channel.client, &message, 0);

		if (status < 0) {
			lose();
			return;
		}
		if (status == 0) {
			flush(NULL);
			return;
		}
		take_message(message);
	}
	loop_timer_start(&channel.receive, 0, receive, NULL);
}

static void readable(void *context, unsigned int events G_GNUC_UNUSED)
{
	receive(context);
}

static void try_connect(void *context G_GNUC_UNUSED)
{
	int error = fp_connect(&channel.client, channel.path, 0);

	if (error == 0) {
		channel.watch = loop_watch_add(fp_fd(channel.client), LOOP_READ, readable, NULL);
		error = channel.watch != NULL ? 0 : -EMFILE;
	}
	if (error < 0 && error != channel.last_failure)
		log_warning("waiting for the dataplane at %s: %s",
			    channel.path != NULL ? channel.path : "its default socket",
			    strerror(-error));
	channel.last_failure = error;
	if (error < 0) {
		detach();
		loop_timer_start(&channel.reconnect, RECONNECT_MS, try_connect, NULL);
		return;
	}
	loop_timer_start(&channel.receive, 0, receive, NULL);
	channel.handlers->connected();
}

void channel_open(const char *path, const struct channel_handlers *handlers)
{
	channel.path = path;
	channel.handlers = handlers;
	loop_timer_start(&channel.reconnect, 0, try_connect, NULL);
}

static void cancel(gpointer command, gpointer context G_GNUC_UNUSED)
{
	barrier_cancel(((struct command *)command)->barrier);
}

void channel_close(void)
{
	loop_timer_stop(&channel.reconnect);
	detach();
	g_queue_foreach(&channel.submitted, cancel, NULL);
	g_queue_foreach(&channel.queued, cancel, NULL);
	fail_all();
	memset(&channel, 0, sizeof(channel));
}

void channel_begin(void)
{
	channel.depth++;
}

void channel_commit(void)
{
	struct command *last = g_queue_peek_tail(&channel.queued);

	if (--channel.depth == 0 && last != NULL)
		last->ends_batch = true;
}

static struct command *enqueue(const struct fp_header *message, struct barrier *barrier)
{
	struct command *command = g_new0(struct command, 1);

	command->link.data = command;
	command->message = packed_new(message);
	command->ends_batch = channel.depth == 0;
	command->barrier = barrier_hold(barrier);
	g_queue_push_tail_link(&channel.queued, &command->link);
	if (!loop_timer_running(&channel.flush))
		loop_timer_start(&channel.flush, 0, flush, NULL);
	return command;
}

void channel_send(const struct fp_header *command, struct barrier *barrier)
{
	enqueue(command, barrier);
}

void channel_query(enum fp_dump_subject subject, uint64_t id, fp_record_fn *record, void *context,
		   struct barrier *barrier)
{
	struct fp_dump dump = {FP_MESSAGE(fp_dump, FP_DUMP), .subject = subject, .id = id};
	struct command *command = enqueue(&dump.header, barrier);

	command->record = record;
	command->context = context;
}

size_t channel_waiting(void)
{
	return (size_t)channel.queued.length + channel.submitted.length;
}

uint64_t channel_refused(void)
{
	return channel.refused;
}
