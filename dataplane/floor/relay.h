/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The non-controlling function (TS 24.380 clause 6.5): another server decides.
 *
 * The queue holds the local requests that the arbitrator has not yet granted. The talkers are the
 * local users that it has, and one claim of the arbitrator's own for the voice that it sends.
 */
#pragma once

#include "dataplane/floor/talk.h"

/* The cause for which a new request is not passed on, or 0. */
unsigned int relay_refusal(const struct floor *floor, const struct request *request);

/* Passes a waiting request on, and again until it is granted, denied or left unanswered for T1. */
void relay_request(struct floor *floor, const struct floor_env *env, struct floor_claim *claim);

/* Hands every claim to an arbitrator that has just taken over, talkers first. */
void relay_start(struct floor *floor, const struct floor_env *env);

/* Leaves the local claims for this server to decide on. `arbitrator` is the one that has gone. */
void relay_stop(struct floor *floor, const struct floor_env *env, struct floor_member *arbitrator);

/* Acts on a message of the arbitrator. Returns false if there is no procedure for it. */
bool relay_receive(struct floor *floor, const struct floor_env *env,
		   const struct mcpt_message *message);

/* Judges the arbitrator's voice while it has no claim. Returns whether to forward it. */
bool relay_hear(struct floor *floor, const struct floor_env *env, uint32_t ssrc);

/* Runs the timers of waiting requests. */
void relay_expire(struct floor *floor, const struct floor_env *env);

/* Brings the floor to rest after any change. */
void relay_settle(struct floor *floor, const struct floor_env *env);
