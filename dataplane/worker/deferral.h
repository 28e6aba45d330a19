/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Keeping a Floor Release behind its talker's last words.
 *
 * A NIC hashes by address, so one radio's packets stay in one queue. AF_PACKET and TAP hash the
 * ports too: the release may come by one worker while voice still waits in another's queue. There,
 * a talker's floor messages wait until every worker has emptied its queues.
 */
#pragma once

#include "dataplane/tables/participant.h"
#include "dataplane/tables/sources.h"

#define DEFERRED_MAX 256

struct worker;

struct deferral {
	uint64_t drains; /* polls that left this worker's queues empty; other workers read it */
	uint64_t peer_drains[WORKERS_MAX]; /* theirs, at the start of the round */
	uint64_t round_start_us;
	unsigned int count;
	unsigned int in_round; /* the first so many came before the round began */
	unsigned int released; /* and the first so many may go */
	struct arrival arrivals[DEFERRED_MAX];
};

/* Keeps a packet of the floor channel for later, if it needs that. Returns whether it did. */
bool deferral_add(struct worker *worker, const struct participant *participant,
		  const struct arrival *arrival);

/* Ask before receiving. Then, if that left nothing behind, pass the answer to deferral_drained().
 */
bool deferral_peers_have_drained(const struct worker *worker);
void deferral_drained(struct worker *worker, bool peers_drained);

/* Takes out up to `most` packets whose wait is over. */
unsigned int deferral_take(struct worker *worker, struct arrival *arrivals, unsigned int most);
