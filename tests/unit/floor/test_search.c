/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Plays every sequence of moves of three radios up to a depth, and long seeded ones of five, in
 * each kind of call. A call with a relay has more moves, and is searched one move less deep.
 *
 * Usage: test-floor-search [DEPTH [RANDOM MOVES PER CALL]]
 */
#include <stdio.h>
#include <stdlib.h>

#include "dataplane/floor/claim.h"
#include "tests/unit/floor/moves.h"
#include "tests/unit/floor/referee.h"

#define DEPTH_MAX 64
#define SEARCHED_RADIOS 3
#define SEEN_SLOTS (1U << 22)
#define RUN_LENGTH 500

struct search {
	const struct game *game;
	size_t states;
	size_t move_count;
	struct move moves[ACTIONS * SEARCHED_RADIOS];
	struct move path[DEPTH_MAX];
	struct world saved[DEPTH_MAX + 1];
	uint64_t seen[SEEN_SLOTS]; /* a fingerprint, whose low byte is the depth left there */
};

static void mix(uint64_t *hash, uint64_t value)
{
	*hash = (*hash ^ value) * 0x9e3779b97f4a7c15;
	*hash ^= *hash >> 29;
}

/* States that differ only in the clock, sequence numbers and packet counts behave alike. */
static void mix_time(uint64_t *hash, uint64_t time)
{
	mix(hash, time == FLOOR_NEVER ? time : time > world.now ? time - world.now : 0);
}

static void mix_claims(uint64_t *hash, const struct floor_claim *claim)
{
	for (; claim != NULL; claim = claim->next) {
		struct octets track = claim_party(claim).track;

		mix(hash, (uintptr_t)claim->member);
		mix(hash, track.length > 0 ? load_be32(track.data + track.length - 4) : 0);
		mix(hash, claim->since == (int64_t)world.now);
		mix_time(hash, claim->silent_at);
		mix_time(hash, claim->stop_at);
		mix_time(hash, claim->repeat_at);
		mix(hash, claim->packets > 0);
		mix(hash, claim->grants_left << 16 | claim->revoke_cause);
		mix(hash, claim->strength.rank << 24 | claim->strength.priority << 16 |
				  claim->position << 8 | claim->unprompted);
	}
	mix(hash, 1);
}

static void mix_floor(uint64_t *hash, const struct floor *floor)
{
	mix_claims(hash, floor->talkers);
	mix_claims(hash, floor->queue);
	mix(hash, floor->streaming != NULL ? world.now - floor->streamed_at + 1 : 0);
	mix_time(hash, floor->deadline);
	mix_time(hash, floor->idle_at);
	mix_time(hash, floor->inactive_at);
	mix(hash, floor->sharing << 2 | floor->taken << 1 | floor->outdated);
}

static void mix_member(uint64_t *hash, const struct member *member)
{
	const struct record *record = &member->record;

	mix(hash, member->present);
	if (!member->present)
		return;
	mix(hash, member->side == RELAY ? member->floor.reference : 0);
	mix(hash, member->settings.rank << 1 | record->believes_taken);
	mix_time(hash, member->floor.retry_at);
	mix_time(hash, member->floor.tolerated_until);
	mix(hash, record->owed_since == FLOOR_NEVER ? 0 : world.now - record->owed_since + 1);
	for (const struct member *other = world.members; other < member; other++)
		if (record->waiting && other->record.waiting)
			mix(hash, referee_came_first(record, &other->record));
}

static uint64_t fingerprint(void)
{
	uint64_t hash = 0;

	for (enum side side = 0; side < SIDES; side++) {
		const struct link *link = &world.links[side];

		mix_floor(&hash, &world.floors[side]);
		for (unsigned int slot = 0; slot < link->count; slot++)
			for (size_t at = 0; at < link->slots[slot].length; at += 4)
				mix(&hash, load_be32(link->slots[slot].data + at));
	}
	for (enum who who = 0; who < MEMBERS; who++)
		mix_member(&hash, &world.members[who]);
	return hash | UINT8_MAX;
}

static uint64_t *find_seen(struct search *search, uint64_t print)
{
	size_t slot = (print >> 8) % SEEN_SLOTS;

	while (search->seen[slot] != 0 && (search->seen[slot] | UINT8_MAX) != print)
		slot = (slot + 1) % SEEN_SLOTS;
	return &search->seen[slot];
}

/* Tries the ways in which the call may go on with no new request. It uses up the world. */
static void check_drains(const struct game *game, const struct world *start)
{
	for (int way = 0; way < (game->linked ? 3 : 2) && world.violation == NULL; way++) {
		world = *start;
		world.instant = way == 1;
		world.cut = way == 2;
		world_drain(way > 0);
	}
}

static bool explore(struct search *search, size_t depth, uint8_t left)
{
	uint64_t print = fingerprint();
	uint64_t *seen = find_seen(search, print);
	bool fresh = *seen == 0;

	if (world.violation == NULL && !fresh && (uint8_t)*seen >= left)
		return true;
	*seen = print - UINT8_MAX + left;
	search->saved[depth] = world;
	if (fresh) {
		referee_require(++search->states < SEEN_SLOTS / 8 * 7, "the states fit the table");
		check_drains(search->game, &search->saved[depth]);
	}
	if (world.violation != NULL) {
		game_report(search->game, search->path, depth);
		return false;
	}
	for (size_t i = 0; i < search->move_count && left > 0; i++) {
		world = search->saved[depth];
		search->path[depth] = search->moves[i];
		game_play(search->game, search->moves[i]);
		if (!explore(search, depth + 1, left - 1))
			return false;
	}
	return true;
}

static unsigned int players_of(const struct game *game, enum action action)
{
	if (action > TICK)
		return game->linked ? SIDES : 0;
	return action == TICK ? 1 : SEARCHED_RADIOS;
}

/* Deepening step by step finds the shortest breach first. */
static bool search_game(const struct game *game, uint8_t depth)
{
	struct search *search = calloc(1, sizeof(*search));
	bool sound = search != NULL;

	for (enum action action = 0; sound && action <= DUPLICATE; action++)
		for (enum who who = 0; who < players_of(game, action); who++)
			search->moves[search->move_count++] = (struct move){action, who};
	for (uint8_t limit = 1; sound && limit <= depth; limit++) {
		search->game = game;
		game_start(game, SEARCHED_RADIOS);
		sound = explore(search, 0, limit);
	}
	if (sound)
		printf("%s: %zu states within %u moves\n", game->name, search->states, depth);
	free(search);
	return sound;
}

static struct move random_move(unsigned int *seed)
{
	static const enum action common[] = {REQUEST, REQUEST, VOICE,	VOICE,	 RELEASE,
					     TICK,    DELIVER, DELIVER, DELIVER, ARRIVE_ASKING};
	unsigned int pick = (unsigned int)rand_r(seed);
	enum who who = (unsigned int)rand_r(seed) % RADIOS;

	if (pick % 4 == 0)
		return (struct move){pick / 4 % ACTIONS, who};
	return (struct move){common[pick / 4 % (sizeof(common) / sizeof(common[0]))], who};
}

/* One long life of a call. */
static bool run_randomly(const struct game *game, unsigned int seed, unsigned long total)
{
	static struct move moves[RUN_LENGTH];
	static struct world saved;

	game_start(game, RADIOS);
	for (unsigned long done = 0; done < total; done += RUN_LENGTH) {
		size_t count = 0;

		while (count < RUN_LENGTH && world.violation == NULL) {
			moves[count] = random_move(&seed);
			game_play(game, moves[count++]);
		}
		saved = world;
		check_drains(game, &saved);
		if (world.violation != NULL) {
			game_report(game, moves, count);
			return false;
		}
		world = saved;
	}
	return true;
}

int main(int argc, char **argv)
{
	unsigned long depth = argc > 1 ? strtoul(argv[1], NULL, 10) : 6;
	unsigned long moves = argc > 2 ? strtoul(argv[2], NULL, 10) : 200000;

	if (depth < 1 || depth > DEPTH_MAX) {
		fprintf(stderr, "the depth is from 1 to %d\n", DEPTH_MAX);
		return 2;
	}
	for (size_t i = 0; i < game_count; i++)
		if (!search_game(&games[i], (uint8_t)(depth - games[i].linked)) ||
		    !run_randomly(&games[i], (unsigned int)i + 1, moves))
			return 1;
	return 0;
}
