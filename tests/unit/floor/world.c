/* SPDX-License-Identifier: BSD-3-Clause */

/* Drives the floors, and carries every message through the real codec. */
#include "tests/unit/floor/world.h"

#include <sys/param.h>

#include "tests/unit/floor/referee.h"

struct world world;
void (*world_on_message)(enum who to, const struct mcpt_message *message);
void (*world_on_event)(const struct fp_floor_event *event);

static enum who who_is(const struct floor_member *member)
{
	return (enum who)((const struct member *)member - world.members);
}

static bool decode(const uint8_t *data, size_t length, struct mcpt_message *message)
{
	struct octets rest = {data, length};
	struct rtcp_packet packet;

	return rtcp_next(&rest, &packet) > 0 && mcpt_decode(&packet, message) == 0;
}

static void link_add(struct link *link, const uint8_t *data, size_t length)
{
	if (world.cut || link->count == LINK_SLOTS || length > LINK_MTU)
		return;
	link->slots[link->count].length = length;
	memcpy(link->slots[link->count++].data, data, length);
}

static void on_send(void *context, struct floor *floor, struct floor_member *to,
		    const struct mcpt_message *message)
{
	enum who who = who_is(to);
	struct member *member = &world.members[who];
	bool old = member->settings.flags & FP_PARTICIPANT_RELEASE_13;
	uint8_t data[MCPT_SIZE_MAX];
	int length = mcpt_encode(message, old ? MCPT_RELEASE_13 : MCPT_CURRENT, data, sizeof(data));
	struct mcpt_message decoded;

	(void)context;
	referee_require(member->present && floor == &world.floors[member->side],
			"only members get messages");
	if (length < 0 || !decode(data, (size_t)length, &decoded)) {
		referee_require(false, "every message can be read");
		return;
	}
	referee_downlink(who, &decoded);
	if (world_on_message != NULL)
		world_on_message(who, &decoded);
	if (who >= RADIOS)
		link_add(&world.links[member->side], data, (size_t)length);
}

static void on_send_all(void *context, struct floor *floor, struct floor_member *except,
			const struct mcpt_message *message)
{
	referee_require(mcpt_suits_bearer(message->type), "what goes to all suits a bearer");
	for (struct member *each = world.members; each < world.members + ARBITRATOR; each++)
		if (each->present && floor == &world.floors[each->side] && &each->floor != except)
			on_send(context, floor, &each->floor, message);
}

static void on_report(void *context, struct floor *floor, struct floor_member *member,
		      struct fp_floor_event *event)
{
	(void)context;
	event->call = (uint64_t)(floor - world.floors);
	if (member != NULL) {
		event->participant = who_is(member);
		referee_event(who_is(member), event);
	}
	if (world_on_event != NULL)
		world_on_event(event);
}

static void on_pause(void *context, struct floor *floor, struct floor_member *member, bool paused)
{
	(void)context;
	(void)floor;
	world.members[who_is(member)].paused = paused;
}

struct floor_env world_env(void)
{
	static const struct floor_sink sink = {on_send, on_send_all, on_report, on_pause};

	return (struct floor_env){.now = world.now, .pool = &world.pool, .sink = &sink};
}

static struct floor *floor_of(enum who who)
{
	return &world.floors[world.members[who].side];
}

static void finish_step(void)
{
	static bool flushing;

	referee_review();
	if (!world.instant || flushing)
		return;
	flushing = true;
	for (int round = 0; world.links[PRIMARY].count + world.links[RELAY].count > 0; round++) {
		referee_require(round < 100, "the link falls silent");
		if (world.violation != NULL)
			break;
		world_deliver(RELAY);
		while (world.links[PRIMARY].count > 0)
			world_deliver(PRIMARY);
	}
	flushing = false;
}

void world_start(const struct fp_call *call)
{
	struct floor_settings settings = floor_settings_from(call);

	world = (struct world){.now = 1000};
	referee_require(floor_pool_size(CLAIMS) <= POOL_BYTES, "the pool fits");
	floor_pool_init(&world.pool, world.memory, CLAIMS);

	struct floor_env env = world_env();

	floor_init(&world.floors[PRIMARY], &env, &settings, 0x1000);
	settings.mode = FP_FLOOR_RELAY;
	floor_init(&world.floors[RELAY], &env, &settings, 0x2000);
}

void world_configure(enum side side, const struct fp_call *call)
{
	struct floor_settings settings = floor_settings_from(call);
	struct floor_env env = world_env();

	floor_configure(&world.floors[side], &env, &settings);
	finish_step();
}

struct floor_member_settings world_settings(enum who who, uint32_t flags, uint8_t priority)
{
	static const char *const names[MEMBERS] = {
		"sip:ann@x", "sip:bob@x", "sip:cat@x", "sip:dan@x", "sip:eve@x", "sip:y", "sip:x",
	};

	return (struct floor_member_settings){
		.identity = names[who], .alias = "", .flags = flags, .priority = priority};
}

void world_join(enum who who, enum side side, struct floor_member_settings settings)
{
	struct member *member = &world.members[who];
	struct floor_env env = world_env();

	*member = (struct member){
		.settings = settings,
		.record.owed_since = FLOOR_NEVER,
		.side = side,
		.present = true,
	};
	if (settings.flags & FP_PARTICIPANT_IMPLICIT_REQUEST)
		referee_uplink(who, &(struct mcpt_message){.type = MCPT_REQUEST});
	floor_join(floor_of(who), &env, &member->floor, &member->settings);
	finish_step();
}

void world_link(void)
{
	bool instant = world.instant;

	/* Neither end's first words may arrive before the other end exists. */
	world.instant = false;
	world_join(PARTNER, PRIMARY, world_settings(PARTNER, FP_PARTICIPANT_PARTNER, 255));
	world.instant = instant;
	world_join(ARBITRATOR, RELAY, world_settings(ARBITRATOR, FP_PARTICIPANT_ARBITRATOR, 0));
}

void world_update(enum who who, struct floor_member_settings settings)
{
	struct member *member = &world.members[who];
	struct floor_member_settings before = member->settings;
	struct floor_env env = world_env();

	if (!member->present)
		return;
	member->floor.settings = &before;
	member->settings = settings;
	if (settings.rank != before.rank)
		referee_rank_changed(who);
	floor_update(floor_of(who), &env, &member->floor, &member->settings);
	finish_step();
}

void world_leave(enum who who)
{
	struct member *member = &world.members[who];
	struct floor_env env = world_env();

	if (!member->present)
		return;
	member->present = false;
	member->record.waiting = false;
	floor_leave(floor_of(who), &env, &member->floor);
	referee_require(!member->record.talking, "leaving frees the floor");
	/* Any later use of it would crash. */
	member->floor.settings = NULL;
	finish_step();
}

bool world_receive(enum who who, const struct mcpt_message *message)
{
	struct member *member = &world.members[who];
	struct floor_env env = world_env();

	if (!member->present)
		return false;
	referee_uplink(who, message);

	bool known = floor_receive(floor_of(who), &env, &member->floor, message);

	if (who < RADIOS && message->type == MCPT_RELEASE)
		referee_require(!member->record.talking, "a release frees the floor");
	finish_step();
	return known;
}

bool world_send(enum who who, enum mcpt_type type)
{
	struct mcpt_message message = {.type = type, .ssrc = who + 1, .acked_type = MCPT_GRANTED};

	return world_receive(who, &message);
}

static bool judge_voice(enum who who, uint32_t ssrc)
{
	struct floor *floor = floor_of(who);
	struct floor_env env = world_env();
	uint64_t deadline = floor_deadline(floor);

	if (!world.members[who].present)
		return false;

	enum floor_verdict verdict = floor_media(floor, &env, &world.members[who].floor, ssrc);

	referee_require(verdict == FLOOR_FORWARD_REARM || floor_deadline(floor) == deadline,
			"a new deadline is announced");
	if (floor->settings.mode != FP_FLOOR_NONE)
		referee_voice(who, verdict != FLOOR_DROP);
	return verdict != FLOOR_DROP;
}

bool world_voice(enum who who)
{
	bool forwarded = judge_voice(who, who + 1);

	if (forwarded && who < RADIOS && !world.cut)
		judge_voice(world.members[who].side == PRIMARY ? ARBITRATOR : PARTNER, who + 1);
	finish_step();
	return forwarded;
}

void world_revoke(enum who who)
{
	struct floor_env env = world_env();

	if (!world.members[who].present)
		return;
	floor_revoke(floor_of(who), &env, &world.members[who].floor);
	finish_step();
}

void world_lose(enum side from)
{
	struct link *link = &world.links[from];

	if (link->count > 0)
		memmove(link->slots, link->slots + 1, --link->count * sizeof(link->slots[0]));
}

/* The copy goes last, so it also overtakes nothing and is overtaken by everything. */
void world_duplicate(enum side from)
{
	struct link *link = &world.links[from];

	if (link->count > 0)
		link_add(link, link->slots[0].data, link->slots[0].length);
}

void world_deliver(enum side from)
{
	struct link *link = &world.links[from];
	struct mcpt_message message;
	uint8_t data[LINK_MTU];
	size_t length = link->slots[0].length;

	if (link->count == 0)
		return;
	memcpy(data, link->slots[0].data, length);
	world_lose(from);
	if (decode(data, length, &message))
		world_receive(from == PRIMARY ? ARBITRATOR : PARTNER, &message);
}

void world_wait(uint64_t ms)
{
	uint64_t end = world.now + ms;

	while (world.now < end && world.violation == NULL) {
		uint64_t next = MIN(floor_deadline(&world.floors[PRIMARY]),
				    floor_deadline(&world.floors[RELAY]));

		world.now = MAX(world.now, MIN(next, end));

		struct floor_env env = world_env();

		for (struct floor *floor = world.floors; floor < world.floors + SIDES; floor++) {
			if (floor_deadline(floor) <= world.now)
				floor_expire(floor, &env);
			referee_require(floor_deadline(floor) > world.now, "timers move on");
		}
		finish_step();
	}
}

static bool is_free(void)
{
	for (enum who who = 0; who < RADIOS; who++)
		if (world.members[who].present && world.members[who].record.believes_taken)
			return false;
	return world.pool.used == 0;
}

void world_drain(bool talkers_go_on)
{
	const struct fp_floor_timers *timers = &world.floors[PRIMARY].settings.timers;
	/* A relay learns T2 in whole seconds. */
	uint64_t t2_ms = timers->t2_ms + (world.floors[RELAY].members > 0 ? 1000 : 0);
	uint64_t end = world.now + CLAIMS * (timers->t1_ms + t2_ms + timers->t3_ms);

	while (!is_free() && world.now < end && world.violation == NULL) {
		for (enum who who = 0; who < RADIOS && talkers_go_on; who++)
			if (world.members[who].record.talking)
				world_voice(who);
		world_wait(MAX(timers->t1_ms / 2, 1));
	}
	referee_require(is_free(), "the floor becomes free");
}
