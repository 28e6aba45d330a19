/* SPDX-License-Identifier: BSD-3-Clause */

/* The timing wheel. */

#include "dataplane/worker/timers.h"

void timers_init(struct timers *timers, uint64_t now_ms)
{
	timers->next_ms = now_ms;
	CDS_INIT_LIST_HEAD(&timers->due);
	for (unsigned int i = 0; i < TIMER_SLOTS; i++)
		CDS_INIT_LIST_HEAD(&timers->slots[i]);
}

void timers_cancel(struct call *call)
{
	if (call->timer_at != FLOOR_NEVER)
		cds_list_del(&call->in_slot);
	call->timer_at = FLOOR_NEVER;
}

void timers_arm(struct timers *timers, struct call *call)
{
	uint64_t deadline = floor_deadline(&call->floor);

	if (deadline >= call->timer_at)
		return;
	timers_cancel(call);
	call->timer_at = deadline;
	cds_list_add_tail(&call->in_slot,
			  &timers->slots[RTE_MAX(deadline, timers->next_ms) % TIMER_SLOTS]);
}

static void advance(struct timers *timers)
{
	struct cds_list_head *slot = &timers->slots[timers->next_ms++ % TIMER_SLOTS];

	cds_list_splice(slot, &timers->due);
	CDS_INIT_LIST_HEAD(slot);
}

struct call *timers_next(struct timers *timers, uint64_t now_ms)
{
	for (;;) {
		struct call *call;

		while (cds_list_empty(&timers->due)) {
			if (timers->next_ms > now_ms)
				return NULL;
			advance(timers);
		}
		call = cds_list_first_entry(&timers->due, struct call, in_slot);
		timers_cancel(call);
		if (floor_deadline(&call->floor) <= now_ms)
			return call;
		timers_arm(timers, call);
	}
}
