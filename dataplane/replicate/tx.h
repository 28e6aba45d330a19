/* SPDX-License-Identifier: BSD-3-Clause */

/* A worker's way out: bursts to the ports, and a wait for next hops that are not yet known. */
#pragma once

#include "dataplane/net/port.h"

#define TX_BURST 32
#define TX_RUN_MAX 64 /* frames that may be added at once, while the worker is not blocked */
#define TX_QUEUE_FRAMES 256
#define TX_PARKED_FRAMES 2048

struct worker;

struct tx_queue {
	uint16_t count;
	uint16_t port_id;
	uint64_t progress_us; /* when the port last took a frame, if some are left; otherwise 0 */
	struct rte_mbuf *frames[TX_QUEUE_FRAMES];
};

struct parking {
	unsigned int count;
	struct parked_frame {
		struct rte_mbuf *mbuf;
		uint64_t since_us;
		uint16_t neighbour;
		uint8_t port;
	} frames[TX_PARKED_FRAMES];
};

/* Sends the `count` frames that the caller has put at the end of a queue. */
void tx_added(struct worker *worker, struct tx_queue *queue, unsigned int count);

/* Sends a finished frame. */
void tx_frame(struct worker *worker, unsigned int port, struct rte_mbuf *mbuf);

/* Addresses a frame to a neighbour and sends it, now or when the address becomes known. */
void tx_to_neighbour(struct worker *worker, unsigned int port, uint16_t neighbour,
		     struct rte_mbuf *mbuf);

/*
 * Offers the ports all that is queued, and returns whether they took it. If not, the worker is
 * blocked: it makes no more copies, so that the backlog decides what is lost. A port that takes
 * nothing for a while loses its frames instead, and no longer holds up the others.
 */
bool tx_flush(struct worker *worker);

/* Sends the parked frames whose neighbours are known, and drops those parked before `oldest_us`. */
void tx_unpark(struct worker *worker, uint64_t oldest_us);
