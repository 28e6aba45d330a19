/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The inner loop. A stencil is a whole frame for nobody: stamping copies it into a buffer with a
 * few vector stores, then sets the listener's addresses and ports and completes the checksums.
 */
#pragma once

#include "dataplane/replicate/job.h"

#define STENCIL_SIZE RTE_CACHE_LINE_ROUNDUP(BUFFER_ROOM - RTE_PKTMBUF_HEADROOM)

/* The part of a struct rte_mbuf that allocation would reset, from rearm_data on. */
#define MBUF_RESET_SIZE 32

struct stencil {
	_Alignas(RTE_CACHE_LINE_SIZE) uint8_t frame[STENCIL_SIZE];
	struct rte_mbuf mbuf; /* what the copies' buffers should say */
	const struct interface *interface;
	uint32_t ip_sum; /* both checksums, without the listener's share */
	uint32_t udp_sum;
};

/* The payload must fit the interface's MTU. */
void stencil_cut(struct stencil *stencil, const struct interface *interface,
		 const struct rte_mbuf *payload, uint8_t dscp);

struct stamping {
	const uint8_t *listeners; /* in a block of the stencil's interface */
	unsigned int count;
	uint32_t except;
	const uint64_t *neighbours;
	bool unresolved; /* set if a listener was skipped because its next hop is not known */
};

/* Fills raw buffers, one for each listener that is not skipped, and returns how many. */
typedef unsigned int stamp_fn(const struct stencil *stencil, struct stamping *stamping,
			      struct rte_mbuf **buffers);

struct stamper {
	const char *name;
	stamp_fn *stamp;
};

/* The variants that this CPU can run, from the plainest to the widest. They give the same bytes. */
unsigned int stampers_list(const struct stamper **list);
