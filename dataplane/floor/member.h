/* SPDX-License-Identifier: BSD-3-Clause */

/* The machine towards each participant (TS 24.380 clause 6.3.5): what a member's messages do. */
#pragma once

#include "dataplane/floor/talk.h"

/* The request that a member makes by signalling: its highest priority, and its rank. */
struct request member_own_request(struct floor_member *member);

/* Denies a request, or leaves it waiting for the floor to be settled. */
void member_request(struct floor *floor, const struct floor_env *env,
		    const struct request *request);

/* Returns false if there is no procedure for the message in this state. */
bool member_receive(struct floor *floor, const struct floor_env *env, struct party party,
		    const struct mcpt_message *message);

/* Whether the floor has just one member, who has no one to talk to. */
bool member_is_alone(const struct floor *floor);
