/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A call on the real floor code, with a referee who sees only what goes in and what comes out.
 *
 * Radios belong to the primary floor, or to a relay that is linked to it. There is one world, and
 * all its pointers lead into itself, so assigning it to and from a copy saves and restores it.
 */
#pragma once

#include "dataplane/floor/floor.h"

#define CLAIMS 12
#define POOL_BYTES 16384
#define LINK_SLOTS 6
#define LINK_MTU 256

enum who {
	ANN,
	BOB,
	CAT,
	DAN,
	EVE,
	RADIOS,
	PARTNER = RADIOS, /* the relay, as a member of the primary */
	ARBITRATOR, /* the primary, as a member of the relay */
	MEMBERS,
};

enum side {
	PRIMARY,
	RELAY,
	SIDES
};

/* What the referee knows of a member. */
struct record {
	uint64_t heard_at; /* its grant, or its latest forwarded packet */
	uint64_t asked_at; /* the arrival of its waiting request */
	uint64_t owed_since; /* a request is unanswered since then, or FLOOR_NEVER */
	uint32_t arrival; /* orders the requests of one millisecond */
	uint16_t sequence;
	uint8_t talking; /* bursts granted and not ended */
	uint8_t priority;
	uint8_t position; /* as it was last told */
	bool waiting;
	bool revoked;
	bool believes_taken;
	bool numbered; /* it has had a sequence number */
};

struct member {
	struct floor_member floor;
	struct floor_member_settings settings;
	struct record record;
	enum side side;
	bool present;
	bool paused;
};

/* Messages on their way from one side to the other. Those that do not fit are lost. */
struct link {
	unsigned int count;
	struct {
		size_t length;
		uint8_t data[LINK_MTU];
	} slots[LINK_SLOTS];
};

struct world {
	uint64_t now;
	const char *violation; /* the first rule that was broken, or NULL */
	struct floor floors[SIDES];
	struct member members[MEMBERS];
	struct link links[SIDES]; /* by sender */
	uint32_t arrivals;
	bool instant; /* links deliver by themselves */
	bool cut; /* links lose everything, voice too */
	struct floor_pool pool;
	_Alignas(max_align_t) uint8_t memory[POOL_BYTES];
};

extern struct world world;

/* Optional: called with each message as it was decoded from the wire, and with each event. */
extern void (*world_on_message)(enum who to, const struct mcpt_message *message);
extern void (*world_on_event)(const struct fp_floor_event *event);

/* Starts both floors, without members. The relay gets the same settings but for its mode. */
void world_start(const struct fp_call *call);
void world_configure(enum side side, const struct fp_call *call);
struct floor_env world_env(void);

/* `who` is sip:ann@x and so on, and its SSRC is who + 1. */
struct floor_member_settings world_settings(enum who who, uint32_t flags, uint8_t priority);

void world_join(enum who who, enum side side, struct floor_member_settings settings);
void world_link(void); /* joins PARTNER and ARBITRATOR */
void world_update(enum who who, struct floor_member_settings settings);
void world_leave(enum who who);

/* These do nothing for a member that is absent. Each returns whether the floor accepted it. */
bool world_receive(enum who who, const struct mcpt_message *message);
bool world_send(enum who who, enum mcpt_type type);
bool world_voice(enum who who);

/* An operator takes away the floor or the request of a member. */
void world_revoke(enum who who);

/* Each acts on the oldest message that a side has sent, if there is one. */
void world_deliver(enum side from);
void world_lose(enum side from);
void world_duplicate(enum side from);

/* Lets time pass, running each timer at its moment. */
void world_wait(uint64_t ms);

/* Checks that the floor becomes free when no one asks any more, and talkers stop or never do. */
void world_drain(bool talkers_go_on);
