/* SPDX-License-Identifier: BSD-3-Clause */

/* Calls. */
#pragma once

#include "dataplane/tables/roster.h"
#include "dataplane/tables/table.h"

#define NO_HOME UINT8_MAX

struct call {
	/* Its home worker's alone. A packet of the sole talker touches only the first cache line.
	 */
	const struct plan *plan;
	struct queued_job *held; /* jobs that wait for a handover: see dispatch.c */
	uint64_t packets;
	uint32_t serial;
	uint32_t touched; /* a bit for each worker that was given a job since the last fence */
	uint8_t voice_class; /* enum traffic_class */
	bool is_lobby;
	bool is_opaque;
	bool is_end_to_end;
	bool needs_fence;
	struct floor floor;

	struct queued_job *last_held;
	struct cds_list_head in_holding;
	uint32_t fences; /* still on their way; other workers count it down */
	uint64_t timer_at; /* FLOOR_NEVER while it is in no slot */
	struct cds_list_head in_slot;

	/* The writer's. */
	struct named name;
	struct roster roster;
	struct cds_list_head participants;
	struct cds_list_head areas;
	struct cds_list_head in_changed;
	uint64_t created_ms;
	uint32_t participant_count;
	uint32_t secure_count; /* of participants with FP_PARTICIPANT_SECURE_MEDIA */
	uint8_t home; /* the worker of its first participant; NO_HOME until then */
	struct fp_call settings;
};

extern struct table calls;

/* Also makes the lobby, which has ID 0 and holds the participants that are in no call. */
void calls_init(void);
void calls_free(void);

/* Returns NULL if there is none. */
struct call *call_find(uint64_t id);

/* Creates a call or changes it. */
void call_set(const struct fp_call *settings);

/* Removes a call and its participants. */
void call_remove(struct call *call);

/* Gives the call a home, if it has none. */
void call_settle(struct call *call, unsigned int worker);

/* Call this after changing its roster. */
void call_changed(struct call *call);

/* Sends the workers the new plans and all other orders. */
void calls_publish(void);

/* How many calls have their home on a worker. */
uint64_t calls_at(unsigned int worker);

/* Of two calls that want a bearer or a cell, the one with more of this wins. */
static inline unsigned int call_precedence(const struct call *call)
{
	return call->settings.rank << 8 | call->settings.priority;
}

#define CALL_PRECEDENCES ((FP_RANK_EMERGENCY + 1) << 8)
