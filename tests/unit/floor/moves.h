/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * What can happen next in a world. Radios are bound by no protocol: each may send anything at any
 * time, which covers every loss, duplicate and reordering between them and the floor.
 */
#pragma once

#include "tests/unit/floor/world.h"

enum action {
	/* Of a radio. */
	REQUEST,
	RELEASE,
	VOICE,
	COME_OR_GO,
	CHANGE_RANK,
	BE_REVOKED,
	/* Of no one. */
	TICK,
	/* Of a link, whose sender is who % SIDES. */
	DELIVER,
	LOSE,
	DUPLICATE,
	/* Of a radio, but too many for an exhaustive search. */
	REQUEST_LOW,
	ASK_POSITION,
	ACKNOWLEDGE,
	ARRIVE_ASKING,
	MUTE_OR_UNMUTE,
	/* Of no one, likewise. */
	CUT_OR_HEAL,
	LINK_OR_UNLINK,
	ACTIONS,
};

struct move {
	enum action action;
	enum who who;
};

struct game {
	const char *name;
	uint32_t flags; /* of the call */
	uint8_t mode;
	bool linked; /* every radio but ANN is behind the relay */
};

extern const struct game games[];
extern const size_t game_count;

/* Starts a world with timers of a few ticks, and that many radios. */
void game_start(const struct game *game, unsigned int radios);
void game_play(const struct game *game, struct move move);

/* Prints the game, the moves and the rule that they broke. */
void game_report(const struct game *game, const struct move *moves, size_t count);
