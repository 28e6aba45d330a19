/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Who gets a call's packets, laid out for the workers that copy them.
 *
 * A plan never changes. Each packet takes the plan that is current on the call's home worker, so a
 * change falls between two packets for all listeners at once.
 */
#pragma once

#include <rte_byteorder.h>

#include "dataplane/net/address.h"
#include "dataplane/tables/leg.h"

/* The most that one join or departure has to copy. */
#define BLOCK_LISTENERS 128

enum audience {
	AUDIENCE_MEDIA,
	AUDIENCE_FLOOR,
	AUDIENCE_FLOOR_RELEASE_13,
	AUDIENCES
};

/* What a listener's headers have that those of the others in its block lack. */
struct listener {
	uint32_t serial; /* of the participant, or 0 for a bearer */
	rte_be16_t local_port; /* these two as in a UDP header */
	rte_be16_t remote_port;
	uint16_t sum; /* the UDP checksum's share of the ports and the address */
	uint16_t neighbour;
	uint8_t rest[]; /* the address; in a tailored block, a pointer to the leg */
};

enum block_kind {
	BLOCK_IPV4,
	BLOCK_IPV6,
	BLOCK_TAILORED
};

struct block {
	uint16_t count;
	uint8_t kind; /* enum block_kind */
	uint8_t interface;
	_Alignas(struct listener) uint8_t listeners[];
};

/* One worker's part of an audience. */
struct share {
	const struct block *const *blocks;
	uint32_t listeners;
	uint16_t block_count;
	uint8_t worker;
	uint8_t channel; /* enum channel */
};

struct plan {
	uint8_t first[AUDIENCES + 1]; /* the shares of audience n are first[n] up to first[n + 1] */
	struct share shares[];
};

static inline size_t listener_size(enum block_kind kind)
{
	return sizeof(struct listener) + (kind == BLOCK_IPV4   ? IPV4_ADDRESS_SIZE
					  : kind == BLOCK_IPV6 ? IPV6_ADDRESS_SIZE
							       : sizeof(struct leg *));
}

static inline const struct listener *block_listener(const struct block *block, unsigned int index)
{
	return (const struct listener *)&block->listeners[index * listener_size(block->kind)];
}

static inline const struct leg *listener_leg(const struct listener *listener)
{
	const struct leg *leg;

	memcpy(&leg, listener->rest, sizeof(leg));
	return leg;
}
