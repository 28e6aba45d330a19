/* SPDX-License-Identifier: BSD-3-Clause */

/* Relays floor control between local members and the arbitrator. */
#include "dataplane/floor/relay.h"

#include "lib/codec/mcpt_list.h"

#define SHARING (MCPT_DUAL_FLOOR | MCPT_MULTI_TALKER)
#define COPIES_PER_T1 4

unsigned int relay_refusal(const struct floor *floor, const struct request *request)
{
	if (claim_count(floor->queue) >= FLOOR_QUEUE_MAX)
		return MCPT_DENY_QUEUE_FULL;
	if (!(floor->settings.flags & FP_CALL_LOCAL_FILTER))
		return 0;
	for (const struct floor_claim *rival = floor->queue; rival != NULL; rival = rival->next)
		if (rival->position == 0 && !is_stronger(request->strength, rival->strength))
			return MCPT_DENY_TAKEN;
	return 0;
}

/* A queued request is repeated too: it keeps its place, and the answer shows that the link lives.
 */
void relay_request(struct floor *floor, const struct floor_env *env, struct floor_claim *claim)
{
	uint32_t t1_ms = floor->settings.timers.t1_ms;

	if (claim->silent_at == FLOOR_NEVER)
		claim->silent_at = env->now + t1_ms;
	claim->repeat_at = env->now + t1_ms / COPIES_PER_T1 + 1;
	tell_arbitrator(floor, env, claim, MCPT_REQUEST);
}

void relay_expire(struct floor *floor, const struct floor_env *env)
{
	CLAIM_FOREACH(claim, floor->queue) {
		if (claim->silent_at <= env->now)
			wait_deny(floor, env, claim, MCPT_DENY_SERVER_ERROR);
		else if (claim->repeat_at <= env->now)
			relay_request(floor, env, claim);
	}
}

/* A talker's burst is interrupted until the arbitrator grants it anew. */
static void demote(struct floor *floor, const struct floor_env *env, struct floor_claim *talker)
{
	talk_report_end(floor, env, talker, FP_END_PREEMPTED);
	claim_unlink(&floor->talkers, talker);
	talker->member->tolerated_until = env->now + floor->settings.timers.t8_ms;
	talker->silent_at = FLOOR_NEVER;
	talker->stop_at = FLOOR_NEVER;
	talker->packets = 0;
	talker->unprompted = true;
	relay_request(floor, env, talker);
	floor->outdated = true;
}

void relay_start(struct floor *floor, const struct floor_env *env)
{
	struct floor_claim *demoted = NULL;

	CLAIM_FOREACH(talker, floor->talkers) {
		if (talker->revoke_cause != 0) {
			talk_end(floor, env, talker, FP_END_REVOKED);
		} else {
			demote(floor, env, talker);
			claim_append(&demoted, talker);
		}
	}
	CLAIM_FOREACH(claim, floor->queue)
		relay_request(floor, env, claim);
	CLAIM_FOREACH(claim, demoted)
		claim_enqueue(floor, claim);
}

void relay_stop(struct floor *floor, const struct floor_env *env, struct floor_member *arbitrator)
{
	struct floor_claim *remote = claim_of_member(floor->talkers, arbitrator);

	if (remote != NULL)
		talk_end(floor, env, remote, FP_END_LEFT);
	CLAIM_FOREACH(claim, floor->queue) {
		claim->silent_at = FLOOR_NEVER;
		claim->repeat_at = FLOOR_NEVER;
	}
	floor->sharing = 0;
	floor->outdated |= floor->taken && floor->talkers == NULL;
}

void relay_settle(struct floor *floor, const struct floor_env *env)
{
	/* The arbitrator says what follows a burst. Should it not, the floor is free after T8. */
	if (floor->taken && floor->talkers == NULL && floor->idle_at == FLOOR_NEVER)
		floor->idle_at = env->now + floor->settings.timers.t8_ms;
}

static void end_all_but(struct floor *floor, const struct floor_env *env,
			const struct floor_claim *kept)
{
	CLAIM_FOREACH(talker, floor->talkers)
		if (talker != kept)
			talk_end(floor, env, talker, FP_END_RELEASED);
}

static struct floor_claim *begin_remote(struct floor *floor, const struct floor_env *env,
					const struct mcpt_message *taken, uint32_t ssrc)
{
	struct request request = {
		.party.member = floor->arbitrator, .message = taken, .ssrc = ssrc};
	struct floor_claim *claim = claim_new(env, &request);

	if (claim != NULL)
		talk_begin(floor, env, claim);
	return claim;
}

bool relay_hear(struct floor *floor, const struct floor_env *env, uint32_t ssrc)
{
	if (floor->talkers != NULL)
		return floor->sharing != 0;
	if (env->now < floor->arbitrator->tolerated_until)
		return true;

	/* Floor Taken was lost, or the link has come back in the middle of a burst. */
	struct floor_claim *remote = begin_remote(floor, env, NULL, ssrc);

	if (remote != NULL) {
		talk_hear(floor, env, remote, ssrc);
		tell_all_taken(floor, env, remote);
	}
	return true;
}

static void pass_to_all(struct floor *floor, const struct floor_env *env,
			const struct floor_claim *except, const struct mcpt_message *message)
{
	struct mcpt_message copy = *message;

	copy.ack_required = false;
	tell_all(floor, env, except, &copy);
}

/* The local talker that a message for everyone is about, or NULL. */
static struct floor_claim *named_talker(const struct floor *floor,
					const struct mcpt_message *message)
{
	for (struct floor_claim *talker = floor->talkers; talker != NULL; talker = talker->next)
		if (talker->member != floor->arbitrator && talker->revoke_cause == 0 &&
		    (!(message->fields & MCPT_AUDIO_SSRC) || talker->ssrc == message->audio_ssrc))
			return talker;
	return NULL;
}

static void on_taken(struct floor *floor, const struct floor_env *env,
		     const struct mcpt_message *message)
{
	struct floor_claim *local = named_talker(floor, message);

	floor->sharing = message->indicator & SHARING;
	if (floor->sharing == 0)
		end_all_but(floor, env, local);
	if (local != NULL && floor->sharing == 0) {
		/* In our own words, as the arbitrator may not know the talker's name. */
		if (floor->outdated)
			tell_all_taken(floor, env, local);
		return;
	}
	if (local == NULL && claim_of_member(floor->talkers, floor->arbitrator) == NULL)
		begin_remote(floor, env, message, message->audio_ssrc);
	floor->taken = true;
	floor->outdated = false;
	pass_to_all(floor, env, local, message);
}

static void on_idle(struct floor *floor, const struct floor_env *env,
		    const struct mcpt_message *message)
{
	if (message->indicator & MCPT_DUAL_FLOOR) {
		pass_to_all(floor, env, NULL, message);
		return;
	}
	end_all_but(floor, env, NULL);
	floor->sharing = message->indicator & SHARING;
	if (floor->taken)
		idle_enter(floor, env);
}

static void on_release_multi(struct floor *floor, const struct floor_env *env,
			     const struct mcpt_message *message)
{
	struct floor_claim *local = named_talker(floor, message);

	pass_to_all(floor, env, local, message);
	if (local != NULL)
		talk_end(floor, env, local, FP_END_RELEASED);
}

/* Without Track Info, it means that the arbitrator takes no voice from this side at all. */
static void on_revoke_all(struct floor *floor, const struct floor_env *env,
			  const struct mcpt_message *message)
{
	CLAIM_FOREACH(talker, floor->talkers)
		if (talker->member != floor->arbitrator)
			talk_cut(floor, env, talker, message->cause);
}

static bool receive_for_all(struct floor *floor, const struct floor_env *env,
			    const struct mcpt_message *message)
{
	switch (message->type) {
	case MCPT_TAKEN:
		on_taken(floor, env, message);
		return true;
	case MCPT_IDLE:
		on_idle(floor, env, message);
		return true;
	case MCPT_RELEASE_MULTI:
		on_release_multi(floor, env, message);
		return true;
	case MCPT_REVOKE:
		on_revoke_all(floor, env, message);
		return true;
	default:
		return false;
	}
}

static void on_granted(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
		       const struct mcpt_message *message)
{
	floor->sharing = message->indicator & SHARING;
	if (floor->sharing == 0)
		end_all_but(floor, env, NULL);
	else if (claim_count(floor->talkers) >= FLOOR_TALKERS_MAX)
		talk_end(floor, env, floor->talkers, FP_END_PREEMPTED);

	if (message->fields & MCPT_AUDIO_SSRC)
		claim->ssrc = message->audio_ssrc;
	talk_grant(floor, env, claim,
		   message->duration > 0 ? message->duration * 1000U
					 : floor->settings.timers.t2_ms);
	if (floor->sharing == 0)
		tell_all_taken(floor, env, claim);
}

static bool receive_for_request(struct floor *floor, const struct floor_env *env,
				struct floor_claim *claim, const struct mcpt_message *message)
{
	uint8_t position = message->queue_info.position;

	switch (message->type) {
	case MCPT_GRANTED:
		on_granted(floor, env, claim, message);
		return true;
	case MCPT_DENY:
		wait_deny(floor, env, claim, message->cause);
		return true;
	case MCPT_POSITION_INFO:
		if (position == 0 || position == MCPT_NOT_QUEUED)
			return false; /* the next copy of the request will be answered */
		claim->silent_at = env->now + floor->settings.timers.t1_ms;
		tell_place(floor, env, claim, position);
		return true;
	default:
		return false;
	}
}

static bool receive_for_talker(struct floor *floor, const struct floor_env *env,
			       struct floor_claim *talker, const struct mcpt_message *message)
{
	if (message->type == MCPT_REVOKE)
		talk_revoke(floor, env, talker, message->cause);
	/* The relay repeats a grant by its own T20. */
	return message->type == MCPT_REVOKE || message->type == MCPT_GRANTED;
}

/* The user has released or left, and the arbitrator missed it. */
static bool receive_for_nobody(struct floor *floor, const struct floor_env *env,
			       const struct mcpt_message *message)
{
	struct mcpt_message release = {.type = MCPT_RELEASE};
	bool queued = message->type == MCPT_POSITION_INFO &&
		      message->queue_info.position != MCPT_NOT_QUEUED;

	if (message->type != MCPT_GRANTED && !queued)
		return false;
	tell_party(floor, env, (struct party){floor->arbitrator, message->track}, &release);
	return true;
}

/* The last reference in Track Info is ours, and names the member. The rest is that member's. */
static struct floor_claim *addressee(struct floor_claim *list, struct octets track)
{
	uint32_t reference = mcpt_track_pop(&track);

	for (; list != NULL; list = list->next)
		if (list->member->reference == reference &&
		    !member_is(list->member, FP_PARTICIPANT_ARBITRATOR) &&
		    octets_equal(claim_party(list).track, track))
			break;
	return list;
}

bool relay_receive(struct floor *floor, const struct floor_env *env,
		   const struct mcpt_message *message)
{
	struct floor_claim *claim;

	if (!(message->fields & MCPT_TRACK))
		return receive_for_all(floor, env, message);
	/* These answer a Floor Release, which the relay has answered itself. */
	if (message->type == MCPT_TAKEN || message->type == MCPT_IDLE || message->type == MCPT_ACK)
		return true;

	claim = addressee(floor->queue, message->track);
	if (claim != NULL)
		return receive_for_request(floor, env, claim, message);
	claim = addressee(floor->talkers, message->track);
	if (claim != NULL)
		return receive_for_talker(floor, env, claim, message);
	return receive_for_nobody(floor, env, message);
}
