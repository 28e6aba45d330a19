/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A home worker's judgement of a participant's packet: its port, protection, form, rate and floor.
 */
#pragma once

#include "dataplane/tables/participant.h"
#include "dataplane/tables/sources.h"

struct worker;

/* Forwards the packet, acts on it or drops it. A packet that is refused changes nothing. */
void admit(struct worker *worker, struct participant *participant, const struct arrival *arrival);

/* Returns a channel to the port that was signalled. */
void admit_unlatch(const struct worker *worker, struct participant *participant,
		   enum channel channel);
