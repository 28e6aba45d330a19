/* SPDX-License-Identifier: BSD-3-Clause */

/* Sending commands and reading what comes back. */
#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <time.h>

#include "lib/client/client.h"

#define ANSWER_TIMEOUT_MS 30000

static int fail_gone(struct fp_client *client)
{
	return client_fail(client, -EPIPE, "the dataplane has closed the connection");
}

static int fail_corrupt(struct fp_client *client)
{
	client->gone = true;
	return client_fail(client, -EPROTO, "the rings are corrupt");
}

static void publish(struct fp_client *client, struct ipc_ring *ring)
{
	if (ipc_ring_publish(ring))
		eventfd_write(client->doorbell, 1);
}

static int measure_batch(struct fp_client *client, const struct fp_header *const commands[],
			 size_t count, struct ipc_frame *frame)
{
	if (count == 0 || count > FP_BATCH_MAX)
		return client_fail(client, -EINVAL, "a batch holds 1 to 1024 commands");
	*frame = (struct ipc_frame){.count = (uint32_t)count};
	for (size_t i = 0; i < count; i++) {
		if (!ipc_message_size_valid(commands[i]->size))
			return client_fail(client, -EINVAL,
					   "a command's size is wrong: start it from FP_MESSAGE()");
		frame->size += commands[i]->size;
	}
	if (sizeof(*frame) + frame->size > client->channel.commands.size)
		return client_fail(client, -EMSGSIZE, "the batch is larger than the command ring");
	return 0;
}

int fp_submit(struct fp_client *client, const struct fp_header *const commands[], size_t count)
{
	struct ipc_ring *ring = &client->channel.commands;
	struct ipc_frame frame;
	int error = measure_batch(client, commands, count, &frame);

	if (error < 0)
		return error;
	if (client->gone)
		return fail_gone(client);
	if (ipc_ring_available(ring) < sizeof(frame) + frame.size && ipc_ring_refresh(ring) < 0)
		return fail_corrupt(client);
	if (ipc_ring_available(ring) < sizeof(frame) + frame.size)
		return client_fail(client, -EAGAIN, "the command ring is full");

	ipc_ring_write(ring, &frame, sizeof(frame));
	for (size_t i = 0; i < count; i++)
		ipc_ring_write(ring, commands[i], commands[i]->size);
	client->unanswered += count;
	publish(client, ring);
	return 0;
}

/* Keeps the buffer zero beyond its message, which is what the fields of a later release read. */
static void resize_message(struct fp_client *client, size_t size)
{
	if (size < client->message_size)
		memset(client->message.bytes + size, 0, client->message_size - size);
	client->message_size = size;
}

/* Moves one message from the ring to client->message. Returns 1, or 0 if there is none. */
static int read_message(struct fp_client *client)
{
	struct ipc_ring *ring = &client->channel.events;
	struct fp_header *header = &client->message.header;
	size_t available;

	if (ipc_ring_available(ring) == 0 && ipc_ring_refresh(ring) < 0)
		return fail_corrupt(client);
	available = ipc_ring_available(ring);
	if (available == 0)
		return 0;
	if (available < sizeof(*header))
		return fail_corrupt(client);
	ipc_ring_read(ring, header, sizeof(*header));
	if (!ipc_message_size_valid(header->size) || header->size > available)
		return fail_corrupt(client);
	ipc_ring_read(ring, client->message.bytes + sizeof(*header),
		      header->size - sizeof(*header));
	resize_message(client, header->size);
	publish(client, ring);
	if (header->type == FP_RESULT)
		client->unanswered--;
	return 1;
}

/* Discards the wake-ups that have come, and notices a hang-up. */
static void drain_socket(struct fp_client *client)
{
	ssize_t length;
	char byte;

	do
		length = recv(client->socket, &byte, sizeof(byte), MSG_DONTWAIT);
	while (length > 0);
	if (length == 0 || (errno != EAGAIN && errno != EINTR))
		client->gone = true;
}

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Waits until the ring may hold a message. Returns false, with the alarm set, at the deadline. */
static bool await_ring(struct fp_client *client, int64_t deadline_ms)
{
	struct pollfd socket = {.fd = client->socket, .events = POLLIN};
	int64_t left_ms = deadline_ms - now_ms();

	drain_socket(client);
	if (client->gone || !ipc_ring_set_alarm(&client->channel.events, 1))
		return true;
	if (left_ms <= 0)
		return false;
	poll(&socket, 1, left_ms > INT32_MAX ? -1 : (int)left_ms);
	return true;
}

static int await_message(struct fp_client *client, int timeout_ms)
{
	int found = read_message(client);
	int64_t deadline_ms;

	if (found != 0)
		return found;
	deadline_ms = timeout_ms < 0 ? INT64_MAX : now_ms() + timeout_ms;
	while (found == 0) {
		if (client->gone)
			return fail_gone(client);
		if (!await_ring(client, deadline_ms))
			return 0;
		found = read_message(client);
	}
	return found;
}

int fp_receive(struct fp_client *client, const struct fp_header **message, int timeout_ms)
{
	const struct fp_header *kept = backlog_pop(&client->backlog);
	int found = 1;

	if (kept != NULL) {
		memcpy(client->message.bytes, kept, kept->size);
		resize_message(client, kept->size);
	} else {
		found = await_message(client, timeout_ms);
	}
	*message = found == 1 ? &client->message.header : NULL;
	return found;
}

static int await_answer(struct fp_client *client)
{
	int found = await_message(client, ANSWER_TIMEOUT_MS);

	if (found == 0)
		return client_fail(client, -ETIMEDOUT, "the dataplane has been silent for 30 s");
	return found < 0 ? found : 0;
}

static int keep_message(struct fp_client *client)
{
	if (backlog_push(&client->backlog, &client->message.header) < 0)
		return client_fail(client, -ENOMEM, "out of memory");
	return 0;
}

/* Sets aside the replies to earlier commands. The command ring is then empty. */
static int settle(struct fp_client *client)
{
	int error = 0;

	while (error == 0 && client->unanswered > 0) {
		error = await_answer(client);
		if (error == 0)
			error = keep_message(client);
	}
	return error;
}

static int transact(struct fp_client *client, const struct fp_header *command, fp_record_fn *record,
		    void *context)
{
	const struct fp_header *reply = &client->message.header;
	const struct fp_result *result = &client->message.result;
	union {
		struct fp_header header;
		uint8_t bytes[FP_MESSAGE_MAX];
	} copy;
	int error;

	/* A received record may be sent straight back, and settling would overwrite it. */
	if (command == reply)
		command = memcpy(&copy, reply, client->message_size);
	error = settle(client);
	if (error == 0)
		error = fp_submit(client, &command, 1);
	while (error == 0 && (error = await_answer(client)) == 0) {
		if (reply->type == FP_RESULT)
			return result->error < 0 ? client_fail(client, result->error, result->text)
						 : 0;
		if (record != NULL && !message_is_event(reply))
			record(reply, context);
		else
			error = keep_message(client);
	}
	return error;
}

int fp_execute(struct fp_client *client, const struct fp_header *command)
{
	return transact(client, command, NULL, NULL);
}

int fp_query(struct fp_client *client, enum fp_dump_subject subject, uint64_t id,
	     fp_record_fn *record, void *context)
{
	const struct fp_dump dump = {FP_MESSAGE(fp_dump, FP_DUMP), .subject = subject, .id = id};

	return transact(client, &dump.header, record, context);
}
