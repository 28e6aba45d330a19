/* SPDX-License-Identifier: BSD-3-Clause */

/* What the floor says: messages to its members, and events to its owner. */
#pragma once

#include "dataplane/floor/claim.h"

/* Each of these two fills in the sender's SSRC, and any Track Info or sequence number. */
void tell_party(struct floor *floor, const struct floor_env *env, struct party party,
		struct mcpt_message *message);
void tell_all(struct floor *floor, const struct floor_env *env, const struct floor_claim *except,
	      struct mcpt_message *message);

void tell_granted(struct floor *floor, const struct floor_env *env,
		  const struct floor_claim *talker);
void tell_denied(struct floor *floor, const struct floor_env *env, struct party party,
		 struct strength strength, unsigned int cause);
void tell_revoked(struct floor *floor, const struct floor_env *env, struct party party,
		  unsigned int cause);
void tell_position(struct floor *floor, const struct floor_env *env, struct party party,
		   struct mcpt_queue_info info);
void tell_ack(struct floor *floor, const struct floor_env *env, struct party party,
	      enum mcpt_type type);

/* Records a request's place in the queue and, if that is news, tells its owner. */
void tell_place(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
		uint8_t position);

/* Floor Taken for everyone but the talker. */
void tell_all_taken(struct floor *floor, const struct floor_env *env,
		    const struct floor_claim *talker);

/* Floor Idle for everyone. With MCPT_DUAL_FLOOR as `sharing`, it ends only the second stream. */
void tell_all_idle(struct floor *floor, const struct floor_env *env, uint16_t sharing);

/* Floor Release Multi Talker for everyone but that talker. */
void tell_all_released(struct floor *floor, const struct floor_env *env,
		       const struct floor_claim *talker);

/* Floor Idle or Floor Taken for one party; without a member, for a bearer. */
void tell_state(struct floor *floor, const struct floor_env *env, struct party party);

/* Passes a claim's Floor Request or Floor Release on to the arbitrator. */
void tell_arbitrator(struct floor *floor, const struct floor_env *env,
		     const struct floor_claim *claim, enum mcpt_type type);

/* Reports an event about a claim, or about the whole floor if that is NULL. */
void tell_owner(struct floor *floor, const struct floor_env *env, const struct floor_claim *claim,
		struct fp_floor_event event);
