/* SPDX-License-Identifier: BSD-3-Clause */

/* Participants: one radio in one call. */
#pragma once

#include "dataplane/tables/call.h"

/* Which source ports a participant's home worker believes. */
struct latch {
	uint16_t ports[CHANNELS];
	uint16_t former[CHANNELS]; /* a late packet from these must not take the latch back */
	uint16_t changed_s;
};

/* How far a participant has come towards being served by its bearer. */
enum coverage {
	COVERAGE_NONE,
	COVERAGE_LISTENING, /* it counts as a listener of the area */
	COVERAGE_OVERLAP, /* the call is mapped, and it gets unicast too */
	COVERAGE_SERVED,
};

/* A million of these must fit in memory, so it is kept to three cache lines. */
struct participant {
	/* Its home worker's alone, though the writer reads the statistics. */
	const struct leg *leg;
	struct call *call; /* never changes */
	uint64_t due_us[CHANNELS]; /* of the rate limits */
	uint32_t rx_packets;
	uint32_t rx_drops;
	uint32_t serial; /* never changes */
	struct latch latch;
	uint8_t latched : CHANNELS; /* a bit for each channel that has had a valid packet */
	bool joined : 1;
	uint8_t last_drop; /* enum counter */
	struct floor_member member;

	/* The writer's. */
	struct named name;
	struct leg *newest_leg;
	struct cell *cell; /* NULL if unknown */
	struct cds_list_head in_call;
	struct cds_list_head in_cell;
	uint64_t bearer;
	uint32_t overlap_start_ms;
	seat_t seats[CHANNELS];
	uint16_t ports[CHANNELS]; /* where its packets go, as its home last reported */
	uint8_t delivery; /* enum fp_delivery */
	uint8_t coverage; /* enum coverage */
	bool paused : 1;
	bool preempted : 1;

	bool talking; /* its home sets this, for the other workers to read */
};

_Static_assert(sizeof(struct participant) == 3 * 64, "mind the memory of a million");

extern struct table participants;

/* Returns NULL if there is none. */
struct participant *participant_find(uint64_t id);

/* Creates, changes or moves a participant. The command must have passed its checks. */
void participant_set(const struct fp_participant *settings);

/* The command that would make it again. */
void participant_describe(const struct participant *participant, struct fp_participant *settings);

/* Sets one of its keys. */
void participant_set_key(struct participant *participant, const struct fp_key *key);

/* Makes its leg anew, after its cell has changed worker or a capture has begun or ended. */
void participant_refresh(struct participant *participant);

void participant_remove(struct participant *participant);

/* Like participant_remove(), for a call that is ending: it leaves the floor and roster alone. */
void participant_discard(struct participant *participant);

/* How many participants a worker makes copies for. */
uint64_t participants_at(unsigned int worker);

static inline struct participant *participant_of(struct floor_member *member)
{
	return container_of(member, struct participant, member);
}
