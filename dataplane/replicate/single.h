/* SPDX-License-Identifier: BSD-3-Clause */

/* Copies that are made one at a time: to be protected, tunnelled, fragmented or captured. */
#pragma once

#include "dataplane/replicate/job.h"
#include "dataplane/stats/counters.h"

struct worker;

/* Sends a job's payload on a channel of a leg, to the remote port `port`. */
void single_to_leg(struct worker *worker, const struct job *job, const struct leg *leg,
		   enum channel channel, uint16_t port);

/* Sends it to a listener of a block that is not tailored. */
void single_to_listener(struct worker *worker, const struct job *job,
			const struct interface *interface, const struct listener *listener);

/* The counter of a packet that SRTP refused, or COUNTER_NONE. */
enum counter protection_counter(enum protect_result result);
