/* SPDX-License-Identifier: BSD-3-Clause */

/* A batch of commands, copied out of a client's reach. */
#pragma once

#include "dataplane/ipc/validate.h"
#include "lib/ipc/channel.h"

struct ipc_batch {
	const struct fp_header *commands[FP_BATCH_MAX];
	size_t count;
	size_t size; /* used of `bytes` */
	uint32_t types; /* 1 << type, for each known type in it */
	int error; /* of the first command that failed, or 0 */
	struct ipc_error cause;
	alignas(IPC_ALIGNMENT) uint8_t bytes[FP_BATCH_MAX * FP_MESSAGE_MAX];
};

static inline bool ipc_batch_holds(const struct ipc_batch *batch, enum fp_type type)
{
	return batch->types & 1U << type;
}

/*
 * Takes the next batch from a ring that is not empty, and leaves no key there. Each command is
 * brought to this release's size and checked, which may set batch->error. Returns -EPROTO if the
 * ring holds something that libfloorplane never writes.
 */
int ipc_batch_take(struct ipc_batch *batch, struct ipc_ring *ring, bool read_only);

/* Wipes the copies of any keys. It must follow every ipc_batch_take(). */
void ipc_batch_release(struct ipc_batch *batch);
