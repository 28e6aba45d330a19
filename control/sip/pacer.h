/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Turns to send a request. Lanes share the turns equally, so a call to thousands does not hold up
 * a call to two, and turns wait while too many requests have had no response.
 */
#pragma once

#include "control/loop.h"

#include <glib.h>

/* Embed one. A zeroed turn is valid and not waiting. */
struct pacer_turn {
	GList link;
	struct pacer_lane *lane;
	loop_fn *take;
	void *context;
};

/*
 * Calls `take` later, after the earlier turns of the same lane, which is any number. Urgent lanes
 * go before all others. A turn that is waiting already keeps its place.
 */
void pacer_wait(struct pacer_turn *turn, uint64_t lane, bool urgent, loop_fn *take, void *context);
void pacer_cancel(struct pacer_turn *turn);

static inline bool pacer_is_waiting(const struct pacer_turn *turn)
{
	return turn->lane != NULL;
}
