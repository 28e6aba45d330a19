/* SPDX-License-Identifier: BSD-3-Clause */

/* Serves one client's rings: commands in; results, dump records and events out. */
#include "dataplane/ipc/client.h"

#include <errno.h>
#include <stdio.h>

/*
 * A batch or a step of a dump starts only with REPLY_ROOM free in the event ring, and events never
 * take that room. So no reply is lost, and no flood of events holds up commands.
 */
#define REPLY_ROOM ((size_t)256 * 1024)
#define EVENT_ROOM (REPLY_ROOM + 2 * (size_t)FP_MESSAGE_MAX)
#define RESUME_ROOM (2 * REPLY_ROOM) /* a full ring is left alone until this much is free */

#define ROUND_COMMANDS 512 /* no further batch starts after this many */
#define ROUND_DUMP_STEPS 64

_Static_assert(FP_BATCH_MAX * sizeof(struct fp_result) <= REPLY_ROOM, "a batch's results must fit");
_Static_assert(IPC_DUMP_STEP_BYTES + sizeof(struct fp_result) <= REPLY_ROOM, "so must a dump step");

static bool has_available(struct ipc_client *client, struct ipc_ring *ring, size_t size)
{
	if (client->fault == NULL && ipc_ring_available(ring) < size && ipc_ring_refresh(ring) < 0)
		client->fault = "a ring position is impossible";
	return client->fault == NULL && ipc_ring_available(ring) >= size;
}

static bool has_room(struct ipc_client *client, size_t size)
{
	return has_available(client, &client->channel.events, size);
}

static void write_result(struct ipc_client *client, uint64_t tag, uint32_t index, int error,
			 const char *text)
{
	struct fp_result result = {FP_MESSAGE(fp_result, FP_RESULT), .error = error,
				   .index = index};

	result.header.tag = tag;
	if (error < 0) {
		snprintf(result.text, sizeof(result.text), "%s", text);
		client->service->counters.commands_failed++;
	}
	ipc_ring_write(&client->channel.events, &result, sizeof(result));
}

static void write_results(struct ipc_client *client, const struct ipc_batch *batch)
{
	for (uint32_t i = 0; i < batch->count; i++) {
		uint64_t tag = batch->commands[i]->tag;

		if (batch->error == 0 || i == batch->cause.index)
			write_result(client, tag, i, batch->error, batch->cause.text);
		else
			write_result(client, tag, i, -ECANCELED,
				     "another command of its batch failed");
	}
}

/* Gives the owner all but the subscriptions, which take effect if it succeeds. */
static void apply_batch(struct ipc_client *client, struct ipc_batch *batch)
{
	struct ipc_service *service = client->service;
	const struct fp_header *commands[FP_BATCH_MAX];
	uint32_t indexes[FP_BATCH_MAX];
	uint32_t topics = client->topics;
	size_t count = 0;

	for (uint32_t i = 0; i < batch->count; i++) {
		if (batch->commands[i]->type == FP_SUBSCRIBE) {
			topics = ((const struct fp_subscribe *)batch->commands[i])->topics;
		} else {
			indexes[count] = i;
			commands[count++] = batch->commands[i];
		}
	}
	if (count > 0) {
		batch->cause.index = 0;
		batch->cause.text[0] = '\0';
		batch->error = service->handlers.apply(service->context, client, commands, count,
						       &batch->cause);
		batch->cause.index = indexes[batch->cause.index < count ? batch->cause.index : 0];
		service->uncommitted = true;
	}
	if (batch->error == 0)
		client->topics = topics;
}

static void answer_batch(struct ipc_client *client, struct ipc_batch *batch)
{
	client->service->counters.batches++;
	client->service->counters.commands += batch->count;
	if (batch->error == 0 && ipc_batch_holds(batch, FP_DUMP)) {
		client->dump = *(const struct fp_dump *)batch->commands[0];
		client->dump_state = IPC_DUMP_ASKED;
		return;
	}
	if (batch->error == 0)
		apply_batch(client, batch);
	write_results(client, batch);
}

int ipc_client_run_commands(struct ipc_client *client)
{
	struct ipc_batch *batch = &client->service->batch;
	struct ipc_ring *ring = &client->channel.commands;
	int done = 0;

	while (done < ROUND_COMMANDS && client->dump_state == IPC_DUMP_NONE &&
	       has_available(client, ring, sizeof(struct ipc_frame)) &&
	       has_room(client, REPLY_ROOM)) {
		if (ipc_batch_take(batch, ring, client->read_only) < 0) {
			client->fault = "its command ring is corrupt";
		} else {
			answer_batch(client, batch);
			done += (int)batch->count;
		}
		ipc_batch_release(batch);
	}
	ipc_ring_publish(ring);
	return done;
}

static void begin_dump(struct ipc_client *client)
{
	struct ipc_service *service = client->service;
	struct ipc_error cause = {0};
	int error;

	client->cursor = NULL;
	error = service->handlers.dump_begin(service->context, &client->dump, &client->cursor,
					     &cause);
	client->dump_state = error < 0 ? IPC_DUMP_NONE : IPC_DUMP_RUNNING;
	if (error < 0)
		write_result(client, client->dump.header.tag, 0, error, cause.text);
}

static void continue_dump(struct ipc_client *client)
{
	struct ipc_service *service = client->service;

	if (service->handlers.dump_next(service->context, client->cursor, client))
		return;
	service->handlers.dump_end(service->context, client->cursor);
	client->dump_state = IPC_DUMP_NONE;
	write_result(client, client->dump.header.tag, 0, 0, NULL);
}

int ipc_client_run_dump(struct ipc_client *client)
{
	const struct ipc_ring *ring = &client->channel.events;
	uint64_t enough = ring->position + IPC_DUMP_STEP_BYTES;
	int steps = 0;

	for (; client->dump_state != IPC_DUMP_NONE && steps < ROUND_DUMP_STEPS; steps++) {
		if (ring->position >= enough || !has_room(client, REPLY_ROOM))
			break;
		if (client->dump_state == IPC_DUMP_ASKED)
			begin_dump(client);
		else
			continue_dump(client);
	}
	return steps;
}

static void write_tagged(struct ipc_client *client, const struct fp_header *message, uint64_t tag)
{
	struct fp_header header = {message->size, message->type, tag};

	ipc_ring_write(&client->channel.events, &header, sizeof(header));
	ipc_ring_write(&client->channel.events, (const uint8_t *)message + sizeof(header),
		       header.size - sizeof(header));
}

void ipc_client_emit(struct ipc_client *client, const struct fp_header *record)
{
	if (has_room(client, record->size + sizeof(struct fp_result)))
		write_tagged(client, record, client->dump.header.tag);
	else if (client->fault == NULL)
		client->fault = "a step of its dump outgrew the event ring";
}

static void report_losses(struct ipc_client *client)
{
	struct fp_events_lost lost = {FP_MESSAGE(fp_events_lost, FP_EVENTS_LOST),
				      .count = client->lost};

	write_tagged(client, &lost.header, 0);
	client->lost = 0;
}

void ipc_client_send_loss(struct ipc_client *client, uint64_t count)
{
	client->lost += count;
	client->service->counters.events_lost += count;
}

void ipc_client_send(struct ipc_client *client, const struct fp_header *event)
{
	if (!has_room(client, client->lost > 0 ? RESUME_ROOM : EVENT_ROOM)) {
		ipc_client_send_loss(client, 1);
		return;
	}
	if (client->lost > 0)
		report_losses(client);
	write_tagged(client, event, 0);
	client->service->counters.events++;
}

bool ipc_client_flush(struct ipc_client *client)
{
	if (client->lost > 0 && has_room(client, RESUME_ROOM))
		report_losses(client);
	/* Asking for all of the ring reads the client's position afresh, and so checks it. */
	has_room(client, SIZE_MAX);
	return ipc_ring_publish(&client->channel.events);
}

bool ipc_client_set_alarms(struct ipc_client *client)
{
	struct ipc_channel *channel = &client->channel;
	bool blocked = ipc_ring_available(&channel->events) < REPLY_ROOM;

	if ((blocked || client->lost > 0) && !ipc_ring_set_alarm(&channel->events, RESUME_ROOM))
		return false;
	return blocked ||
	       (client->dump_state == IPC_DUMP_NONE && ipc_ring_set_alarm(&channel->commands, 1));
}

void ipc_client_clear_alarms(struct ipc_client *client)
{
	ipc_ring_clear_alarm(&client->channel.commands);
	ipc_ring_clear_alarm(&client->channel.events);
}

void ipc_client_close(struct ipc_client *client)
{
	struct ipc_service *service = client->service;

	if (client->dump_state == IPC_DUMP_RUNNING)
		service->handlers.dump_end(service->context, client->cursor);
	service->handlers.client_closed(service->context, client);
	ipc_channel_close(&client->channel);
}
