/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Puts arbitrary bytes in a client's command ring. Only sound commands may reach the tables, and
 * each command that is taken gets exactly one result.
 *
 * The first byte holds the options below. Unless RAW is set, the rest is cut into well-framed
 * commands, so that the fuzzer spends its time on their fields: a type, a size, then the body.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/ipc/client.h"
#include "lib/base/text.h"
#include "tests/fuzz/fuzz.h"

#define INPUT_MAX 16384

enum option {
	RAW = 1 << 0,
	READ_ONLY = 1 << 1
};

static void require_text(const char text[FP_URI_SIZE])
{
	size_t length = strnlen(text, FP_URI_SIZE);

	require(length < FP_URI_SIZE && text_is_utf8(text, length) && !strpbrk(text, "\r\n\033"));
}

static void require_sound(const struct fp_header *command)
{
	const struct fp_participant *participant = (const void *)command;

	require(command->size == ipc_command_size(command->type));
	require(command->type != FP_DUMP && command->type != FP_SUBSCRIBE);
	if (command->type == FP_CALL)
		require_text(((const struct fp_call *)command)->group);
	if (command->type == FP_BEARER)
		require(((const struct fp_bearer *)command)->cell_count <= FP_BEARER_CELLS_MAX);
	if (command->type == FP_SEND)
		require(((const struct fp_send *)command)->length <= FP_DATAGRAM_MAX);
	if (command->type == FP_PARTICIPANT) {
		require(participant->location_length <= FP_LOCATION_SIZE);
		require_text(participant->identity);
		require_text(participant->alias);
	}
}

static int apply(void *context, struct ipc_client *client, const struct fp_header *const commands[],
		 size_t count, struct ipc_error *error)
{
	(void)context, (void)error;
	require(!client->read_only);
	for (size_t i = 0; i < count; i++)
		require_sound(commands[i]);
	return 0;
}

static int refuse_dump(void *context, const struct fp_dump *dump, void **cursor,
		       struct ipc_error *error)
{
	(void)context, (void)cursor;
	require(dump->subject <= FP_DUMP_COUNTERS);
	return ipc_fail(error, -1, "no");
}

static void write_framed(struct ipc_ring *ring, const uint8_t *data, size_t size)
{
	static uint8_t bytes[16 * FP_MESSAGE_MAX];
	struct ipc_frame frame = {0};

	for (; size >= 2 && frame.count < 16; frame.count++) {
		size_t body = data[1] * (size_t)IPC_ALIGNMENT * (data[0] >> 7 ? 2 : 1);
		size_t given = body < size - 2 ? body : size - 2;
		struct fp_header header = {(uint32_t)(sizeof(header) + body), data[0] & 0xf, 0};

		memset(bytes + frame.size, 0, header.size);
		memcpy(bytes + frame.size, &header, sizeof(header));
		memcpy(bytes + frame.size + sizeof(header), data + 2, given);
		frame.size += header.size;
		data += 2 + given;
		size -= 2 + given;
	}
	ipc_ring_write(ring, &frame, sizeof(frame));
	ipc_ring_write(ring, bytes, frame.size);
}

/* Gives both ends a fresh view of empty rings, and returns the client's end of the commands. */
static struct ipc_ring reset_rings(struct ipc_channel *channel)
{
	struct ipc_shared *shared;
	struct ipc_ring producer;

	if (channel->mapping == NULL)
		close(ipc_channel_create(channel));
	shared = channel->mapping;
	require(shared != NULL);
	*shared = (struct ipc_shared){0};
	ipc_ring_init(&channel->events, &shared->events, channel->events.data, IPC_RING_SIZE, true);
	ipc_ring_init(&channel->commands, &shared->commands, channel->commands.data, IPC_RING_SIZE,
		      false);
	ipc_ring_init(&producer, &shared->commands, channel->commands.data, IPC_RING_SIZE, true);
	return producer;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct ipc_service service;
	static struct ipc_client client;
	struct ipc_ring ring = reset_rings(&client.channel);

	if (size == 0 || size > INPUT_MAX)
		return 0;
	service.handlers = (struct ipc_handlers){.apply = apply, .dump_begin = refuse_dump};
	service.counters.commands = 0;
	client = (struct ipc_client){&service, client.channel, .read_only = data[0] & READ_ONLY};
	if (data[0] & RAW)
		ipc_ring_write(&ring, data + 1, (size - 1) & ~(size_t)(IPC_ALIGNMENT - 1));
	else
		write_framed(&ring, data + 1, size - 1);
	ipc_ring_publish(&ring);

	while (ipc_client_run_commands(&client) + ipc_client_run_dump(&client) > 0)
		continue;
	require(client.channel.events.position ==
		service.counters.commands * sizeof(struct fp_result));
	return 0;
}
