/* SPDX-License-Identifier: BSD-3-Clause */

/* The floor's entry points. Each wakes the floor, makes one change, and settles it again. */
#include "dataplane/floor/floor.h"

#include <stdio.h>
#include <sys/param.h>

#include "dataplane/floor/arbiter.h"
#include "dataplane/floor/member.h"
#include "dataplane/floor/relay.h"

#define SERVERS (FP_PARTICIPANT_PARTNER | FP_PARTICIPANT_ARBITRATOR)

static uint32_t or_default(uint32_t value, uint32_t fallback)
{
	return value != 0 ? value : fallback;
}

struct floor_settings floor_settings_from(const struct fp_call *call)
{
	const struct fp_floor_timers *given = &call->timers;
	struct fp_floor_timers timers = {
		.t1_ms = or_default(given->t1_ms, 4000),
		.t2_ms = or_default(given->t2_ms, 30000),
		.t3_ms = or_default(given->t3_ms, 3000),
		.t4_ms = or_default(given->t4_ms, 30000),
		.t7_ms = or_default(given->t7_ms, 1000),
		.t8_ms = or_default(given->t8_ms, 1000),
		.t20_ms = or_default(given->t20_ms, 1000),
		.retry_after_ms = given->retry_after_ms,
		.c7 = or_default(given->c7, 10),
		.c20 = or_default(given->c20, 3),
	};

	return (struct floor_settings){
		.timers = timers,
		.flags = call->flags,
		.mode = call->mode,
		.rank = call->rank,
		.override_priority = call->override_priority,
		.max_talkers = MIN(or_default(call->max_talkers, 2), FLOOR_TALKERS_MAX),
		.queue_limit = MIN(or_default(call->queue_limit, 16), FLOOR_QUEUE_MAX),
	};
}

struct floor_member_settings floor_member_settings_from(const struct fp_participant *participant)
{
	return (struct floor_member_settings){
		.identity = participant->identity,
		.alias = participant->alias,
		.location = participant->location,
		.flags = participant->flags,
		.location_length = participant->location_length,
		.priority = participant->priority,
		.rank = participant->rank,
	};
}

/* Closes the fast path of floor_media(), and credits the talker with what went through it. */
static void wake(struct floor *floor)
{
	if (floor->streaming == NULL)
		return;
	floor->talkers->silent_at = floor->streamed_at + floor->settings.timers.t1_ms;
	floor->talkers->packets += floor->streamed_packets;
	floor->streaming = NULL;
}

static uint64_t earliest(const struct floor_claim *claim, uint64_t deadline)
{
	for (; claim != NULL; claim = claim->next)
		deadline =
			MIN(MIN(deadline, claim->silent_at), MIN(claim->stop_at, claim->repeat_at));
	return deadline;
}

static void set_deadline(struct floor *floor)
{
	floor->deadline = earliest(floor->talkers, MIN(floor->idle_at, floor->inactive_at));
	floor->deadline = earliest(floor->queue, floor->deadline);
}

static void settle(struct floor *floor, const struct floor_env *env)
{
	if (floor_is_relaying(floor))
		relay_settle(floor, env);
	else
		arbiter_settle(floor, env);
	set_deadline(floor);
}

void floor_init(struct floor *floor, const struct floor_env *env,
		const struct floor_settings *settings, uint32_t ssrc)
{
	*floor = (struct floor){.ssrc = ssrc, .settings = *settings};
	idle_start_timers(floor, env);
	set_deadline(floor);
}

/* The arbitrator that the floor obeys, or NULL. */
static struct floor_member *obeyed(const struct floor *floor)
{
	return floor_is_relaying(floor) ? floor->arbitrator : NULL;
}

static void change_role(struct floor *floor, const struct floor_env *env,
			struct floor_member *obeyed_before)
{
	if (obeyed(floor) == obeyed_before)
		return;
	if (obeyed_before != NULL)
		relay_stop(floor, env, obeyed_before);
	if (obeyed(floor) != NULL)
		relay_start(floor, env);
}

/* Takes away the claims that new settings forbid. */
static void enforce_permission(struct floor *floor, const struct floor_env *env)
{
	bool controlled = floor_is_controlled(floor);

	CLAIM_FOREACH(claim, floor->queue) {
		if (!controlled)
			wait_withdraw(floor, env, claim);
		else if (!member_may_talk(floor, claim->member))
			wait_deny(floor, env, claim, MCPT_DENY_RECEIVE_ONLY);
	}
	CLAIM_FOREACH(talker, floor->talkers) {
		if (!controlled)
			talk_end(floor, env, talker, FP_END_RELEASED);
		else if (talker->member != obeyed(floor) && !member_may_talk(floor, talker->member))
			talk_cut(floor, env, talker, MCPT_REVOKE_NO_PERMISSION);
	}
}

void floor_configure(struct floor *floor, const struct floor_env *env,
		     const struct floor_settings *settings)
{
	struct floor_member *obeyed_before = obeyed(floor);
	bool was_controlled = floor_is_controlled(floor);

	wake(floor);
	floor->settings = *settings;
	change_role(floor, env, obeyed_before);
	enforce_permission(floor, env);
	if (floor_is_controlled(floor) != was_controlled && floor->talkers == NULL)
		idle_enter(floor, env);
	settle(floor, env);
}

void floor_end(struct floor *floor, const struct floor_env *env)
{
	wake(floor);
	CLAIM_FOREACH(talker, floor->talkers) {
		talk_report_end(floor, env, talker, FP_END_LEFT);
		claim_delete(env, &floor->talkers, talker);
	}
	CLAIM_FOREACH(claim, floor->queue)
		claim_delete(env, &floor->queue, claim);
	*floor = (struct floor){
		.deadline = FLOOR_NEVER,
		.idle_at = FLOOR_NEVER,
		.inactive_at = FLOOR_NEVER,
		.settings = floor->settings,
	};
}

static void admit(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	struct floor_member *obeyed_before = obeyed(floor);

	floor->members++;
	floor->partners += member_is(member, SERVERS);
	if (member_is(member, FP_PARTICIPANT_ARBITRATOR))
		floor->arbitrator = member;
	change_role(floor, env, obeyed_before);
}

static void dismiss(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	struct floor_member *obeyed_before = obeyed(floor);

	floor->members--;
	floor->partners -= member_is(member, SERVERS);
	if (floor->arbitrator == member)
		floor->arbitrator = NULL;
	change_role(floor, env, obeyed_before);
	CLAIM_FOREACH(claim, floor->queue)
		if (claim->member == member)
			wait_withdraw(floor, env, claim);
	CLAIM_FOREACH(talker, floor->talkers)
		if (talker->member == member)
			talk_end(floor, env, talker, FP_END_LEFT);
}

/* A newcomer who gets the floor at once needs no word of how it stood before. */
static void welcome(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	struct request request = member_own_request(member);
	bool asks = member_is(member, FP_PARTICIPANT_IMPLICIT_REQUEST);
	bool first = floor->talkers == NULL && !floor_is_relaying(floor);

	if (!asks || !first)
		tell_state(floor, env, request.party);
	if (!asks)
		return;
	member_request(floor, env, &request);
	if (first && claim_of_member(floor->queue, member) == NULL)
		tell_state(floor, env, request.party);
}

void floor_join(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		const struct floor_member_settings *settings)
{
	/* An odd step visits every value once, and does not show partners how many have joined. */
	floor->last_reference += floor->ssrc | 1;
	*member = (struct floor_member){.settings = settings, .reference = floor->last_reference};

	wake(floor);
	admit(floor, env, member);
	if (floor_is_controlled(floor) && !member_is(member, FP_PARTICIPANT_ARBITRATOR))
		welcome(floor, env, member);
	settle(floor, env);
}

/* A partner's users keep what they asked with. */
static void update_strength(struct floor *floor, const struct floor_env *env,
			    struct floor_member *member)
{
	struct floor_claim *waiting = claim_of_member(floor->queue, member);
	struct floor_claim *claim = waiting ? waiting : claim_of_member(floor->talkers, member);

	if (claim == NULL || member_is(member, SERVERS))
		return;

	struct strength strength = {member->settings->rank,
				    MIN(claim->strength.priority, member->settings->priority)};

	if (memcmp(&strength, &claim->strength, sizeof(strength)) == 0)
		return;
	claim->strength = strength;
	if (waiting != NULL) {
		claim_unlink(&floor->queue, claim);
		claim_enqueue(floor, claim);
	} else if (floor_is_relaying(floor)) {
		tell_arbitrator(floor, env, claim, MCPT_REQUEST);
	}
}

void floor_update(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		  const struct floor_member_settings *settings)
{
	bool new_kind = (member->settings->flags ^ settings->flags) & SERVERS;

	wake(floor);
	if (new_kind)
		dismiss(floor, env, member);
	member->settings = settings;
	if (new_kind)
		admit(floor, env, member);
	enforce_permission(floor, env);
	update_strength(floor, env, member);
	settle(floor, env);
}

void floor_leave(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	wake(floor);
	dismiss(floor, env, member);
	if (member_is_alone(floor)) {
		CLAIM_FOREACH(claim, floor->queue)
			wait_deny(floor, env, claim, MCPT_DENY_ALONE);
		CLAIM_FOREACH(talker, floor->talkers)
			talk_cut(floor, env, talker, MCPT_REVOKE_ALONE);
	}
	settle(floor, env);
}

bool floor_receive(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		   const struct mcpt_message *message)
{
	struct party party = {.member = member};
	bool known;

	if (!floor_is_controlled(floor) && message->type != MCPT_FLOW_CONTROL)
		return false;
	if (member_is(member, FP_PARTICIPANT_ARBITRATOR) && member != obeyed(floor))
		return false;
	if (member_is(member, SERVERS))
		party.track = message->track;

	wake(floor);
	if (message->ack_required)
		tell_ack(floor, env, party, message->type);
	if (member == obeyed(floor))
		known = relay_receive(floor, env, message);
	else
		known = member_receive(floor, env, party, message);
	settle(floor, env);
	return known;
}

/* A partner may send the voice of several talkers, told apart by SSRC. */
static struct floor_claim *talker_of(const struct floor *floor, const struct floor_member *member,
				     uint32_t ssrc)
{
	struct floor_claim *found = NULL;

	for (struct floor_claim *talker = floor->talkers; talker != NULL; talker = talker->next) {
		if (talker->member != member)
			continue;
		if ((talker->packets > 0 ? talker->heard_ssrc : talker->ssrc) == ssrc)
			return talker;
		if (found == NULL || talker->packets == 0)
			found = talker;
	}
	return found;
}

/* The packets themselves pace the repeats of Floor Revoke, so an offender needs no timer. */
static void rebuke(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	if (env->now < member->tolerated_until || member_is(member, FP_PARTICIPANT_ARBITRATOR))
		return;
	member->tolerated_until = env->now + floor->settings.timers.t8_ms;
	tell_revoked(floor, env, (struct party){.member = member}, MCPT_REVOKE_NO_PERMISSION);
}

static bool judge_media(struct floor *floor, const struct floor_env *env,
			struct floor_member *member, uint32_t ssrc)
{
	struct floor_claim *talker = talker_of(floor, member, ssrc);

	if (talker == NULL && member == obeyed(floor))
		return relay_hear(floor, env, ssrc);
	if (talker == NULL) {
		rebuke(floor, env, member);
		return false;
	}
	talk_hear(floor, env, talker, ssrc);
	if (floor->talkers->next == NULL) {
		floor->streaming = member;
		floor->streamed_at = env->now;
		floor->streamed_packets = 0;
	}
	return true;
}

enum floor_verdict floor_media_slow(struct floor *floor, const struct floor_env *env,
				    struct floor_member *member, uint32_t ssrc)
{
	uint64_t deadline = floor->deadline;

	if (!floor_is_controlled(floor)) {
		if (!member_may_talk(floor, member) && member != floor->arbitrator)
			return FLOOR_DROP;
		floor->inactive_at = env->now + floor->settings.timers.t4_ms;
	} else {
		wake(floor);
		if (!judge_media(floor, env, member, ssrc))
			return FLOOR_DROP;
	}
	/* A deadline that is too early costs one idle call; moving it would cost one per packet. */
	floor->deadline = earliest(floor->talkers, deadline);
	return floor->deadline == deadline ? FLOOR_FORWARD : FLOOR_FORWARD_REARM;
}

void floor_expire(struct floor *floor, const struct floor_env *env)
{
	wake(floor);
	CLAIM_FOREACH(talker, floor->talkers)
		talk_expire(floor, env, talker);
	if (floor_is_relaying(floor))
		relay_expire(floor, env);
	idle_expire(floor, env);
	settle(floor, env);
}

void floor_announce(struct floor *floor, const struct floor_env *env)
{
	if (floor_is_controlled(floor))
		tell_state(floor, env, (struct party){0});
}

static bool takes_requests(const struct floor *floor, const struct floor_member *member)
{
	return floor_is_controlled(floor) && !member_is(member, FP_PARTICIPANT_ARBITRATOR);
}

void floor_request(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	struct request request = member_own_request(member);

	if (!takes_requests(floor, member))
		return;
	wake(floor);
	member_request(floor, env, &request);
	settle(floor, env);
}

void floor_revoke(struct floor *floor, const struct floor_env *env, struct floor_member *member)
{
	wake(floor);
	CLAIM_FOREACH(claim, floor->queue)
		if (claim->member == member)
			wait_cancel(floor, env, claim);
	CLAIM_FOREACH(talker, floor->talkers)
		if (talker->member != floor->arbitrator && (!member || talker->member == member))
			talk_cut(floor, env, talker, MCPT_REVOKE_OTHER);
	settle(floor, env);
}

struct floor_member *floor_export(const struct floor *floor, uint64_t now, unsigned int index,
				  struct fp_floor_claim *claim)
{
	unsigned int talkers = claim_count(floor->talkers);
	const struct floor_claim *found = index < talkers ? floor->talkers : floor->queue;
	unsigned int skipped = index < talkers ? index : index - talkers;

	for (unsigned int i = 0; i < skipped && found != NULL; i++)
		found = found->next;
	if (found == NULL)
		return NULL;

	claim->ssrc = found->ssrc;
	claim->age_ms = claim_age(found, now);
	claim->position = index < talkers ? 0 : (uint16_t)(skipped + 1);
	claim->priority = found->strength.priority;
	claim->rank = found->strength.rank;
	snprintf(claim->identity, sizeof(claim->identity), "%s", claim_identity(found));
	return found->member;
}

void floor_import(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		  const struct fp_floor_claim *claim)
{
	struct request request = member_own_request(member);

	if (!takes_requests(floor, member))
		return;
	request.strength.priority = MIN(request.strength.priority, claim->priority);
	request.ssrc = claim->ssrc;
	request.age_ms = claim->age_ms;

	wake(floor);
	/* A talker who loses the floor by the merger must stop. */
	if (claim->position == 0 && !floor_is_relaying(floor) &&
	    claim_of_member(floor->talkers, member) == NULL &&
	    !arbiter_would_grant(floor, request.strength))
		tell_revoked(floor, env, request.party, MCPT_REVOKE_PREEMPTED);
	member_request(floor, env, &request);
	settle(floor, env);
}

struct floor_summary floor_summarise(const struct floor *floor)
{
	const struct floor_claim *first = floor->talkers;

	return (struct floor_summary){
		.talker = first != NULL ? first->member : NULL,
		.identity = first != NULL ? claim_identity(first) : "",
		.talkers = (uint16_t)claim_count(floor->talkers),
		.queued = (uint16_t)claim_count(floor->queue),
	};
}
