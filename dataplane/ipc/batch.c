/* SPDX-License-Identifier: BSD-3-Clause */

/* Copies commands out of shared memory. Each byte is read there once, and judged in the copy. */
#include "dataplane/ipc/batch.h"

#include <errno.h>
#include <string.h>

/* Copies one command of at most `room` bytes, extended with zeros to this release's size. */
static struct fp_header *copy_command(struct ipc_batch *batch, struct ipc_ring *ring, size_t room)
{
	uint8_t *bytes = batch->bytes + batch->size;
	struct fp_header *command = (struct fp_header *)bytes;
	size_t known_size;

	if (room < sizeof(*command))
		return NULL;
	ipc_ring_read(ring, command, sizeof(*command));
	if (!ipc_message_size_valid(command->size) || command->size > room)
		return NULL;
	ipc_ring_read(ring, bytes + sizeof(*command), command->size - sizeof(*command));

	known_size = ipc_command_size(command->type);
	if (known_size != 0)
		batch->types |= 1U << command->type;
	if (command->size < known_size) {
		memset(bytes + command->size, 0, known_size - command->size);
		command->size = (uint32_t)known_size;
	}
	batch->size += command->size;
	return command;
}

static int check_command(struct fp_header *command, bool alone, bool read_only,
			 struct ipc_error *error)
{
	size_t known_size = ipc_command_size(command->type) ?: command->size;

	if (read_only && command->type != FP_DUMP && command->type != FP_SUBSCRIBE)
		return ipc_fail(error, -EPERM, "this client is read-only");
	if (command->type == FP_DUMP && !alone)
		return ipc_fail(error, -EINVAL, "a dump must be alone in its batch");
	if (!ipc_is_zero((uint8_t *)command + known_size, command->size - known_size))
		return ipc_fail(error, -EOPNOTSUPP, "it sets a field that this dataplane lacks");
	command->size = (uint32_t)known_size;
	return ipc_validate(command, error);
}

int ipc_batch_take(struct ipc_batch *batch, struct ipc_ring *ring, bool read_only)
{
	struct ipc_frame frame;
	uint64_t end;

	batch->size = 0;
	batch->types = 0;
	batch->error = 0;
	ipc_ring_read(ring, &frame, sizeof(frame));
	if (frame.count == 0 || frame.count > FP_BATCH_MAX || frame.size > ipc_ring_available(ring))
		return -EPROTO;
	end = ring->position + frame.size;

	for (batch->count = 0; batch->count < frame.count; batch->count++) {
		struct fp_header *command = copy_command(batch, ring, end - ring->position);

		if (command == NULL)
			return -EPROTO;
		batch->commands[batch->count] = command;
		if (batch->error == 0) {
			batch->cause.index = (uint32_t)batch->count;
			batch->error =
				check_command(command, frame.count == 1, read_only, &batch->cause);
		}
	}
	if (ipc_batch_holds(batch, FP_KEY))
		ipc_ring_wipe(ring, frame.size - (end - ring->position));
	return ring->position == end ? 0 : -EPROTO;
}

void ipc_batch_release(struct ipc_batch *batch)
{
	if (ipc_batch_holds(batch, FP_KEY))
		explicit_bzero(batch->bytes, batch->size);
}
