/* SPDX-License-Identifier: BSD-3-Clause */

/* The life of a claim, whoever decides on it: waiting, talking, being revoked; and the idle floor.
 */
#pragma once

#include "dataplane/floor/tell.h"

/* Turns a waiting request into a talker, and sends it Floor Granted. */
void talk_grant(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
		uint32_t allowed_ms);

/* Makes a talker of a claim that is on no list, and sends nothing. */
void talk_begin(struct floor *floor, const struct floor_env *env, struct floor_claim *claim);

/* Notes one packet of a talker's voice. */
void talk_hear(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	       uint32_t ssrc);

/* Sends Floor Revoke. The talker then has T3 to finish, unless talk_end() follows. */
void talk_revoke(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
		 unsigned int cause);

/* Ends a burst and deletes the claim. The listeners are told when the floor is next settled. */
void talk_end(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	      enum fp_burst_end end);

/* Both of the above, at once. */
void talk_cut(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	      unsigned int cause);

/* Only reports that a burst is over. */
void talk_report_end(struct floor *floor, const struct floor_env *env,
		     const struct floor_claim *talker, enum fp_burst_end end);

/* Runs a talker's timers that are due. It may delete the claim. */
void talk_expire(struct floor *floor, const struct floor_env *env, struct floor_claim *talker);

/* Each deletes a waiting request: silently, with Floor Deny, or as cancelled by someone else. */
void wait_withdraw(struct floor *floor, const struct floor_env *env, struct floor_claim *claim);
void wait_deny(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
	       unsigned int cause);
void wait_cancel(struct floor *floor, const struct floor_env *env, struct floor_claim *claim);

/* Starts T4 and T7, and sends nothing. */
void idle_start_timers(struct floor *floor, const struct floor_env *env);

/* Tells everyone that the floor has become free. */
void idle_enter(struct floor *floor, const struct floor_env *env);

/* Runs T4 and T7 if they are due. */
void idle_expire(struct floor *floor, const struct floor_env *env);
