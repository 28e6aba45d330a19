/* SPDX-License-Identifier: BSD-3-Clause */

/* The calls that are searched, and the moves in them. */
#include "tests/unit/floor/moves.h"

#include <stdio.h>

#define MOVES_SHOWN 40

const struct game games[] = {
	{"queueing", FP_CALL_QUEUEING, FP_FLOOR_SINGLE, false},
	{"no queue", FP_CALL_ACKNOWLEDGED, FP_FLOOR_SINGLE, false},
	{"grace", FP_CALL_QUEUEING | FP_CALL_OVERRIDE_GRACE, FP_FLOOR_SINGLE, false},
	{"grace, no queue", FP_CALL_OVERRIDE_GRACE, FP_FLOOR_SINGLE, false},
	{"cut-in", FP_CALL_QUEUEING, FP_FLOOR_CUT_IN, false},
	{"dual", FP_CALL_QUEUEING, FP_FLOOR_DUAL, false},
	{"dual, grace", FP_CALL_OVERRIDE_GRACE, FP_FLOOR_DUAL, false},
	{"multi", FP_CALL_QUEUEING, FP_FLOOR_MULTI, false},
	{"multi, grace", FP_CALL_QUEUEING | FP_CALL_OVERRIDE_GRACE, FP_FLOOR_MULTI, false},
	{"relay", FP_CALL_QUEUEING, FP_FLOOR_SINGLE, true},
	{"relay, filter", FP_CALL_LOCAL_FILTER | FP_CALL_OVERRIDE_GRACE, FP_FLOOR_SINGLE, true},
	{"relay, dual", FP_CALL_QUEUEING, FP_FLOOR_DUAL, true},
	{"relay, multi", FP_CALL_QUEUEING | FP_CALL_ACKNOWLEDGED, FP_FLOOR_MULTI, true},
};
const size_t game_count = sizeof(games) / sizeof(games[0]);

/* ANN and BOB are equals, CAT overrides them, DAN is just above them, and EVE cannot queue. */
static void join(const struct game *game, enum who who, uint32_t flags)
{
	static const uint8_t priorities[RADIOS] = {5, 5, 200, 6, 5};

	flags |= who == EVE ? FP_PARTICIPANT_RELEASE_13 : FP_PARTICIPANT_QUEUEING;
	flags |= who == CAT ? FP_PARTICIPANT_SUPERVISOR : 0;
	world_join(who, game->linked && who != ANN ? RELAY : PRIMARY,
		   world_settings(who, flags, priorities[who]));
}

void game_start(const struct game *game, unsigned int radios)
{
	const struct fp_call call = {
		.flags = game->flags,
		.mode = game->mode,
		.override_priority = 100,
		.queue_limit = 2,
		.timers = {.t1_ms = 3,
			   .t2_ms = 3,
			   .t3_ms = 2,
			   .t4_ms = 3,
			   .t7_ms = 1,
			   .t8_ms = 1,
			   .t20_ms = 1,
			   .retry_after_ms = 1,
			   .c7 = 2,
			   .c20 = 2},
	};

	world_start(&call);
	if (game->linked)
		world_link();
	world_lose(PRIMARY);
	for (enum who who = 0; who < radios; who++)
		join(game, who, 0);
}

static void play_link(const struct game *game, struct move move)
{
	enum side side = move.who % SIDES;

	if (move.action == DELIVER) {
		world_deliver(side);
	} else if (move.action == LOSE) {
		world_lose(side);
	} else if (move.action == DUPLICATE) {
		world_duplicate(side);
	} else if (move.action == CUT_OR_HEAL) {
		world.cut = move.who == ANN;
	} else if (move.who == ANN) {
		world_leave(PARTNER);
		world_leave(ARBITRATOR);
	} else if (game->linked && !world.members[PARTNER].present) {
		world_link();
	}
}

void game_play(const struct game *game, struct move move)
{
	struct member *member = &world.members[move.who];
	struct floor_member_settings settings = member->settings;
	struct mcpt_message low = {.ssrc = move.who + 1, .fields = MCPT_PRIORITY, .priority = 2};

	switch (move.action) {
	case REQUEST:
		world_send(move.who, MCPT_REQUEST);
		break;
	case RELEASE:
		world_send(move.who, MCPT_RELEASE);
		break;
	case VOICE:
		world_voice(move.who);
		break;
	case COME_OR_GO:
	case ARRIVE_ASKING:
		if (!member->present)
			join(game, move.who,
			     move.action == ARRIVE_ASKING ? FP_PARTICIPANT_IMPLICIT_REQUEST : 0);
		else if (move.action == COME_OR_GO)
			world_leave(move.who);
		break;
	case CHANGE_RANK:
		settings.rank =
			settings.rank == FP_RANK_NORMAL ? FP_RANK_EMERGENCY : FP_RANK_NORMAL;
		world_update(move.who, settings);
		break;
	case MUTE_OR_UNMUTE:
		if (move.who == DAN)
			settings.flags ^= FP_PARTICIPANT_RECEIVE_ONLY;
		world_update(move.who, settings);
		break;
	case BE_REVOKED:
		world_revoke(move.who);
		break;
	case TICK:
		world_wait(1);
		break;
	case REQUEST_LOW:
		world_receive(move.who, &low);
		break;
	case ASK_POSITION:
		world_send(move.who, MCPT_POSITION_REQUEST);
		break;
	case ACKNOWLEDGE:
		world_send(move.who, MCPT_ACK);
		break;
	default:
		play_link(game, move);
	}
}

void game_report(const struct game *game, const struct move *moves, size_t count)
{
	static const char *const names[ACTIONS] = {
		"request",     "release",	 "voice",	"come or go",	 "change rank",
		"be revoked",  "tick",		 "deliver",	"lose",		 "duplicate",
		"request low", "ask position",	 "acknowledge", "arrive asking", "mute or unmute",
		"cut or heal", "link or unlink",
	};

	printf("broken: %s\nin \"%s\", ending with:", world.violation, game->name);
	for (size_t i = count > MOVES_SHOWN ? count - MOVES_SHOWN : 0; i < count; i++)
		printf(" %s %d;", names[moves[i].action], moves[i].who);
	printf("\n");
}
