/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A timing wheel with one place for each call, which stands for the earliest timer of its floor.
 *
 * Starting and stopping are O(1). A deadline that has moved later is left where it is, and is found
 * to be early when its turn comes, so a talker's packets never touch the wheel.
 */
#pragma once

#include "dataplane/tables/call.h"

#define TIMER_SLOTS 4096 /* of a millisecond each */

struct timers {
	uint64_t next_ms; /* the slot to look at next */
	struct cds_list_head due;
	struct cds_list_head slots[TIMER_SLOTS];
};

void timers_init(struct timers *timers, uint64_t now_ms);

/* Makes sure that the call comes up no later than its floor's deadline. */
void timers_arm(struct timers *timers, struct call *call);

void timers_cancel(struct call *call);

/* Takes out a call whose floor's deadline has passed, or returns NULL. */
struct call *timers_next(struct timers *timers, uint64_t now_ms);
