/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A byte ring in shared memory, with one producer and one consumer that distrust each other.
 *
 * Each end keeps its own position privately and checks the other's whenever it reads it. The data
 * is mapped twice in a row, so nothing has to be split where the ring wraps.
 */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define IPC_ALIGNMENT 8

/* The shared record of one end's progress. */
struct ipc_cursor {
	alignas(64) _Atomic uint64_t position; /* bytes so far; it never wraps */
	alignas(64) _Atomic uint64_t alarm; /* the other end sleeps until this position; or 0 */
};

struct ipc_ring_state {
	struct ipc_cursor producer;
	struct ipc_cursor consumer;
};

/* One end of a ring, in private memory. */
struct ipc_ring {
	struct ipc_cursor *own;
	struct ipc_cursor *peer;
	uint8_t *data;
	size_t size; /* a power of two */
	size_t lead; /* how far this end may run ahead of the other: `size` for a producer, or 0 */
	uint64_t position;
	uint64_t published;
	uint64_t limit;
};

void ipc_ring_init(struct ipc_ring *ring, struct ipc_ring_state *state, uint8_t *data, size_t size,
		   bool producer);

/* The bytes that this end may write or read, as of the latest refresh. */
static inline size_t ipc_ring_available(const struct ipc_ring *ring)
{
	return (size_t)(ring->limit - ring->position);
}

/* Learns the other end's progress. Returns -EPROTO if its position is impossible. */
int ipc_ring_refresh(struct ipc_ring *ring);

/* These move on by `size` bytes, which must be available. The other end sees nothing yet. */
void ipc_ring_write(struct ipc_ring *ring, const void *bytes, size_t size);
void ipc_ring_read(struct ipc_ring *ring, void *bytes, size_t size);

/* Zeroes the last `size` bytes that were read, which must not have been published. */
void ipc_ring_wipe(struct ipc_ring *ring, size_t size);

/* Shows this end's progress. Returns whether the other end sleeps and must now be woken. */
bool ipc_ring_publish(struct ipc_ring *ring);

/*
 * Asks to be woken once `size` bytes are available. Returns whether the caller may sleep, which it
 * may not if they are there already or the ring is corrupt.
 */
bool ipc_ring_set_alarm(struct ipc_ring *ring, size_t size);

void ipc_ring_clear_alarm(struct ipc_ring *ring);
