/* SPDX-License-Identifier: BSD-3-Clause */

/* Keeps its own account of who talks and who waits, and compares the floor's actions with it. */
#include "tests/unit/floor/referee.h"

void referee_require(bool condition, const char *rule)
{
	if (!condition && world.violation == NULL)
		world.violation = rule;
}

static const struct floor_settings *settings_for(enum who who)
{
	return &world.floors[world.members[who].side].settings;
}

static bool decided_at_primary(enum who who)
{
	return who < RADIOS && world.members[who].side == PRIMARY;
}

static void note_request(enum who from, const struct mcpt_message *message)
{
	struct member *member = &world.members[from];
	struct record *record = &member->record;
	uint8_t priority = member->settings.priority;

	if ((message->fields & MCPT_PRIORITY) && message->priority < priority)
		priority = message->priority;
	if (record->owed_since == FLOOR_NEVER)
		record->owed_since = world.now;
	if (record->talking || (record->waiting && record->priority == priority))
		return;
	record->waiting = true;
	record->priority = priority;
	record->asked_at = world.now;
	record->arrival = ++world.arrivals;
}

static void stop_waiting(struct record *record)
{
	record->waiting = false;
	record->position = 0;
	record->owed_since = FLOOR_NEVER;
}

void referee_uplink(enum who from, const struct mcpt_message *message)
{
	if (from < RADIOS && message->type == MCPT_REQUEST)
		note_request(from, message);
	if (from < RADIOS && message->type == MCPT_RELEASE)
		stop_waiting(&world.members[from].record);
}

void referee_rank_changed(enum who who)
{
	world.members[who].record.arrival = ++world.arrivals;
}

static void note_state(struct record *record, const struct mcpt_message *message)
{
	referee_require(!record->numbered || (int16_t)(message->sequence - record->sequence) >= 0,
			"sequence numbers rise");
	record->numbered = true;
	record->sequence = message->sequence;
	if (message->type == MCPT_TAKEN || !(message->indicator & MCPT_DUAL_FLOOR))
		record->believes_taken = message->type == MCPT_TAKEN;
}

static void note_revoke(enum who to, unsigned int cause)
{
	struct member *member = &world.members[to];

	if (!member->record.talking)
		return;
	referee_require(member->record.revoked || cause != MCPT_REVOKE_PREEMPTED ||
				!decided_at_primary(to) ||
				member->settings.rank != FP_RANK_EMERGENCY,
			"an emergency is not overridden");
	member->record.revoked = true;
	member->record.owed_since = FLOOR_NEVER;
}

void referee_downlink(enum who to, const struct mcpt_message *message)
{
	struct record *record = &world.members[to].record;

	if (to >= RADIOS)
		return;
	switch (message->type) {
	case MCPT_GRANTED:
		referee_require(record->talking, "only a talker is granted");
		record->believes_taken = true;
		stop_waiting(record);
		break;
	case MCPT_DENY:
		stop_waiting(record);
		break;
	case MCPT_QUEUED_REQUESTS:
		if (message->purpose == MCPT_CANCEL_NOTIFICATION)
			stop_waiting(record);
		break;
	case MCPT_POSITION_INFO:
		record->position = message->queue_info.position;
		record->owed_since = FLOOR_NEVER;
		break;
	case MCPT_REVOKE:
		note_revoke(to, message->cause);
		break;
	case MCPT_TAKEN:
	case MCPT_IDLE:
		note_state(record, message);
		break;
	default:
		break;
	}
}

bool referee_came_first(const struct record *a, const struct record *b)
{
	return a->asked_at != b->asked_at ? a->asked_at < b->asked_at : a->arrival < b->arrival;
}

static bool is_ahead(const struct member *a, const struct member *b)
{
	if (a->settings.rank != b->settings.rank)
		return a->settings.rank > b->settings.rank;
	if (a->record.priority != b->record.priority)
		return a->record.priority > b->record.priority;
	return referee_came_first(&a->record, &b->record);
}

static unsigned int radios_ahead_of(enum who who)
{
	unsigned int count = 0;

	for (enum who other = 0; other < RADIOS; other++)
		count += other != who && decided_at_primary(other) &&
			 world.members[other].record.waiting &&
			 is_ahead(&world.members[other], &world.members[who]);
	return count;
}

/* A relay cannot know of a shared floor's limit, so there it is not checked. */
static void check_talkers(enum side side)
{
	const struct floor *floor = &world.floors[side];
	unsigned int talkers = 0, allowed = 1;

	for (enum who who = 0; who < MEMBERS; who++)
		if (world.members[who].side == side)
			talkers += world.members[who].record.talking;
	if (floor->settings.mode == FP_FLOOR_DUAL)
		allowed = 2;
	if (floor->settings.mode == FP_FLOOR_MULTI)
		allowed = floor->settings.max_talkers;
	if (floor->sharing != 0)
		allowed = FLOOR_TALKERS_MAX + 1;
	referee_require(talkers <= allowed, "no more talkers than allowed");
}

static void note_grant(enum who who)
{
	struct member *member = &world.members[who];

	if (who < RADIOS) {
		referee_require(member->record.waiting, "only a request is granted");
		referee_require(!(member->settings.flags & FP_PARTICIPANT_RECEIVE_ONLY),
				"a listener never talks");
	}
	referee_require(!decided_at_primary(who) || radios_ahead_of(who) == 0,
			"the queue keeps its order");
	member->record.talking++;
	member->record.revoked = false;
	member->record.heard_at = world.now;
	check_talkers(member->side);
}

static void note_end(enum who who, enum fp_burst_end end)
{
	struct record *record = &world.members[who].record;
	bool silent = world.now - record->heard_at >= settings_for(who)->timers.t1_ms;

	referee_require(record->talking > 0, "a burst ends once");
	record->talking--;
	if (decided_at_primary(who) && end != FP_END_RELEASED && end != FP_END_LEFT)
		referee_require(record->revoked || silent, "a talker is warned");
	/* A relay that gets an arbitrator asks it on the talker's behalf. */
	if (who < RADIOS && !decided_at_primary(who) && end == FP_END_PREEMPTED && !record->revoked)
		record->waiting = true;
}

void referee_event(enum who who, const struct fp_floor_event *event)
{
	if (event->change == FP_FLOOR_GRANTED)
		note_grant(who);
	if (event->change == FP_FLOOR_ENDED)
		note_end(who, event->cause);
}

void referee_voice(enum who from, bool forwarded)
{
	struct record *record = &world.members[from].record;

	if (from == ARBITRATOR)
		return; /* it has checked the floor itself */
	referee_require(!forwarded || record->talking, "no voice without the floor");
	referee_require(forwarded || !record->talking, "a talker is heard");
	if (forwarded)
		record->heard_at = world.now;
}

/* An answer comes at once, but for a grace period or a wait for the arbitrator. */
static uint64_t patience(enum who who)
{
	const struct floor_settings *settings = settings_for(who);
	uint64_t grace = settings->flags & FP_CALL_OVERRIDE_GRACE ? settings->timers.t3_ms : 0;

	return decided_at_primary(who) ? grace : grace + settings->timers.t1_ms;
}

static void review_radio(enum who who)
{
	const struct record *record = &world.members[who].record;

	referee_require(record->owed_since == FLOOR_NEVER ||
				world.now < record->owed_since + patience(who),
			"every request is answered");
	if (!decided_at_primary(who))
		return;
	referee_require(record->believes_taken == (world.floors[PRIMARY].talkers != NULL),
			"everyone knows whether the floor is taken");
	if (record->waiting && record->position != 0 && record->position <= MCPT_POSITION_MAX &&
	    !world.members[PARTNER].present)
		referee_require(record->position == radios_ahead_of(who) + 1,
				"everyone knows their place");
}

void referee_review(void)
{
	for (enum side side = 0; side < SIDES; side++)
		check_talkers(side);
	for (enum who who = 0; who < RADIOS; who++)
		if (world.members[who].present)
			review_radio(who);
}
