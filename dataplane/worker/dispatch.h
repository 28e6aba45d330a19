/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * How a call's home worker turns a packet into jobs for the workers that have listeners.
 *
 * Each function takes over the caller's buffer. A listener gets its packets in the order of these
 * calls, even while it changes worker.
 */
#pragma once

#include "dataplane/replicate/job.h"
#include "dataplane/tables/call.h"

struct worker;

struct delivery {
	enum audience first; /* the audiences from this one */
	enum audience last; /* up to and including this */
	enum traffic_class class;
	uint32_t except; /* the serial of a listener that gets no copy, or 0 */
};

void dispatch_to_audience(struct worker *worker, struct call *call, struct rte_mbuf *payload,
			  struct delivery delivery);

/* Sends a control message on one leg's floor channel. */
void dispatch_to_leg(struct worker *worker, struct call *call, struct rte_mbuf *payload,
		     const struct leg *leg, uint16_t port, bool is_grant);

/* Lets go of the jobs that were held back for handovers which are now safe. */
void dispatch_held(struct worker *worker);
