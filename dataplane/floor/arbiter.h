/* SPDX-License-Identifier: BSD-3-Clause */

/* The controlling function: decides who talks. */
#pragma once

#include "dataplane/floor/talk.h"

/* Whether a request would be granted now, or as soon as the talker that it overrides has stopped.
 */
bool arbiter_would_grant(const struct floor *floor, struct strength strength);

/* The cause for which a new request may not even wait, or 0. */
unsigned int arbiter_refusal(const struct floor *floor, const struct request *request);

/*
 * Brings the floor to rest after any change: grants, overrides, denies what cannot wait, and tells
 * the members what is new. A request is granted by putting it in the queue and calling this.
 */
void arbiter_settle(struct floor *floor, const struct floor_env *env);
