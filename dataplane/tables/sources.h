/* SPDX-License-Identifier: BSD-3-Clause */

/* The table in which workers find the sender of a packet. */
#pragma once

#include "dataplane/tables/leg.h"
#include "dataplane/tables/table.h"

/* A UDP datagram that has passed the checks of its headers. */
struct arrival {
	struct rte_mbuf *mbuf; /* holds the payload alone */
	struct fp_endpoint remote;
	uint16_t local_port;
	uint8_t interface;
	uint16_t header_length; /* the frame is still there, before the payload */
};

/* The key leaves out the source port, so that a radio is still found after NAT has changed that. */
extern struct table sources;

static inline uint32_t source_hash(const struct fp_endpoint *remote, uint16_t local_port)
{
	uint64_t words[2];

	memcpy(words, remote->address, sizeof(words));
	/* As the seed, the port would merely be XORed with the address, and collide. */
	return rte_hash_crc_4byte(local_port / FP_PORT_STRIDE,
				  rte_hash_crc_8byte(words[1], rte_hash_crc_8byte(words[0], 0)));
}

static inline enum channel arrival_channel(const struct arrival *arrival)
{
	return arrival->local_port % FP_PORT_STRIDE == FP_PORT_FLOOR ? CHANNEL_FLOOR
								     : CHANNEL_MEDIA;
}

/* For workers: the leg that a datagram most likely came from, or NULL. Its home has the last word.
 */
const struct leg *sources_find(const struct arrival *arrival, uint32_t hash);

/* The rest is for the writer. A leg that replaces another is added first, so that there is no gap.
 */
void sources_add(struct leg *leg);
void sources_remove(struct leg *leg);

/* Calls `accept` for each leg at that address and local port. Returns the first accepted, or NULL.
 */
const struct leg *sources_search(const struct fp_endpoint *remote, uint16_t local_port,
				 bool (*accept)(const struct leg *leg, const void *context),
				 const void *context);
