/* SPDX-License-Identifier: BSD-3-Clause */

/* A job: one packet, to be copied by one worker to some of a call's listeners. */
#pragma once

#include "dataplane/tables/plan.h"

enum job_kind {
	JOB_SHARE, /* to the worker's share of an audience */
	JOB_SINGLE, /* to one leg's floor channel */
	JOB_FENCE, /* no packet: it tells the home worker that the call's earlier jobs are done */
};

struct job {
	struct rte_mbuf *payload; /* shared by the packet's jobs, each of which has a reference */
	union {
		const struct share *share;
		const struct leg *leg;
		uint32_t *fences;
	};
	uint32_t call; /* its serial */
	union {
		uint32_t except; /* JOB_SHARE: the serial of a listener that gets no copy, or 0 */
		uint16_t port; /* JOB_SINGLE: the remote port */
	};
	uint32_t born_us;
	uint8_t kind; /* enum job_kind */
	uint8_t class; /* enum traffic_class */
	uint8_t epoch; /* see reclaim.h */
	bool is_grant;
};

/* How far a JOB_SHARE has come. */
struct progress {
	uint16_t block;
	uint16_t listener;
};
