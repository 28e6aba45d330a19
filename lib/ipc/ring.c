/* SPDX-License-Identifier: BSD-3-Clause */

/* A byte ring in shared memory. */
#include "lib/ipc/ring.h"

#include <errno.h>
#include <string.h>

void ipc_ring_init(struct ipc_ring *ring, struct ipc_ring_state *state, uint8_t *data, size_t size,
		   bool producer)
{
	*ring = (struct ipc_ring){
		.own = producer ? &state->producer : &state->consumer,
		.peer = producer ? &state->consumer : &state->producer,
		.size = size,
		.lead = producer ? size : 0,
	};
	ring->data = data;
	ring->limit = ring->lead;
}

int ipc_ring_refresh(struct ipc_ring *ring)
{
	uint64_t limit = atomic_load(&ring->peer->position) + ring->lead;

	if (limit < ring->limit || limit - ring->published > ring->size || limit % IPC_ALIGNMENT)
		return -EPROTO;
	ring->limit = limit;
	return 0;
}

static uint8_t *ring_at(const struct ipc_ring *ring, uint64_t position)
{
	return ring->data + (position & (ring->size - 1));
}

void ipc_ring_write(struct ipc_ring *ring, const void *bytes, size_t size)
{
	memcpy(ring_at(ring, ring->position), bytes, size);
	ring->position += size;
}

void ipc_ring_read(struct ipc_ring *ring, void *bytes, size_t size)
{
	memcpy(bytes, ring_at(ring, ring->position), size);
	ring->position += size;
	/* The compiler must not go back to the ring for a value that was checked in the copy. */
	atomic_signal_fence(memory_order_seq_cst);
}

void ipc_ring_wipe(struct ipc_ring *ring, size_t size)
{
	explicit_bzero(ring_at(ring, ring->position - size), size);
}

/*
 * One end stores its position and loads the alarm; the other stores the alarm and loads the
 * position. All four are sequentially consistent, so at least one end sees the other's store and
 * no wake-up is lost.
 */
bool ipc_ring_publish(struct ipc_ring *ring)
{
	uint64_t alarm;

	if (ring->published == ring->position)
		return false;
	ring->published = ring->position;
	atomic_store(&ring->own->position, ring->position);
	alarm = atomic_load(&ring->own->alarm);
	return alarm != 0 && alarm <= ring->position && atomic_exchange(&ring->own->alarm, 0) != 0;
}

bool ipc_ring_set_alarm(struct ipc_ring *ring, size_t size)
{
	if (ipc_ring_available(ring) >= size)
		return false;
	atomic_store(&ring->peer->alarm, ring->position + size - ring->lead);
	return ipc_ring_refresh(ring) == 0 && ipc_ring_available(ring) < size;
}

void ipc_ring_clear_alarm(struct ipc_ring *ring)
{
	atomic_store_explicit(&ring->peer->alarm, 0, memory_order_relaxed);
}
