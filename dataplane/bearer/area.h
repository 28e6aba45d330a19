/* SPDX-License-Identifier: BSD-3-Clause */

/* One call in the area of one bearer: its listeners there, and its subchannel if it has one. */
#pragma once

#include "dataplane/bearer/bearer.h"

enum area_state {
	AREA_UNMAPPED,
	AREA_MAPPED, /* Map Group To Bearer is repeated, by T16 */
	AREA_UNMAPPING, /* it still holds the subchannel, while Unmap is repeated by T17 */
};

struct area {
	struct call *call;
	struct bearer *bearer;
	struct cds_list_head in_call;
	struct cds_list_head in_bearer;
	enum area_state state;
	bool pinned; /* by FP_BROADCAST */
	bool waiting; /* for a subchannel; only choose_calls() uses it */
	uint32_t listeners;
	uint32_t served;

	uint64_t active_ms; /* when it last had speech, for T15 */
	uint64_t call_packets;
	uint64_t review_at_ms; /* when the next listener's overlap ends */

	/* While it holds a subchannel. */
	unsigned int subchannel;
	struct leg *leg;
	struct leg *general_purpose;
	seat_t seats[CHANNELS];
	uint32_t serial;
	uint64_t repeat_at_ms;
	uint32_t unmaps_left;
	bool has_newcomers;

	uint64_t packets; /* the bearer's worker counts them */
	uint64_t packets_settled;
};

/* Returns NULL if there is none. */
struct area *area_find(const struct call *call, uint64_t bearer);

/* Finds it or makes it. One that nothing needs is closed by the next bearers_settle(). */
struct area *area_open(struct call *call, struct bearer *bearer);

/* It must have no listeners. */
void area_close(struct area *area);

void area_pin(struct area *area, bool pinned);

/* Changes the numbers of those that listen, and of those that get no unicast. */
void area_count(struct area *area, int listeners, int served);

/* Has the Map repeated early, for a listener that has just come. */
void area_greet(struct area *area);

/* Starts sending the call on a free subchannel. */
void area_map(struct area *area, unsigned int subchannel, uint64_t now_ms);

/* Returns the listeners of a mapped call to unicast, and starts the Unmap messages. */
void area_unmap(struct area *area, uint64_t now_ms);

/* The same with a single Unmap, in any state. The subchannel is free on return. */
void area_unmap_now(struct area *area);

/* Makes its legs anew, after the bearer's key has changed or a capture has begun or ended. */
void area_refresh(struct area *area);

/* Adds its latest packets to the bearer's statistics. */
void area_settle_statistics(struct area *area);

/* Runs the timers, and adds to the bearer's statistics. */
void area_tick(struct area *area, uint64_t now_ms);

/* Where a channel of a subchannel is sent. */
struct fp_endpoint area_endpoint(const struct area *area, enum channel channel);

/* For all the areas of a call: area_unmap_now(), a new choice, and area_close(). */
void areas_unmap(struct call *call);
void areas_review_soon(struct call *call);
void areas_discard(struct call *call);
