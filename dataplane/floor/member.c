/* SPDX-License-Identifier: BSD-3-Clause */

/* Acts on the messages of radios and partners. */
#include "dataplane/floor/member.h"

#include <sys/param.h>

#include "dataplane/floor/arbiter.h"
#include "dataplane/floor/relay.h"
#include "lib/codec/mcpt_list.h"

/* A partner stands for many users, and a system call's listeners need not be members. */
bool member_is_alone(const struct floor *floor)
{
	return floor->members < 2 && floor->partners == 0 &&
	       !(floor->settings.flags & FP_CALL_SYSTEM);
}

struct request member_own_request(struct floor_member *member)
{
	return (struct request){
		.party.member = member,
		.strength = {member->settings->rank, member->settings->priority},
		.ssrc = member->ssrc,
	};
}

/* A partner says which of its users is urgent, but only as far as signalling bears it out. */
static uint8_t guest_rank(const struct floor *floor, const struct floor_member *partner,
			  uint16_t indicator)
{
	uint8_t signalled = MAX(partner->settings->rank, floor->settings.rank);

	if (indicator & MCPT_EMERGENCY_CALL)
		return signalled;
	return indicator & MCPT_IMMINENT_PERIL_CALL ? MIN(signalled, FP_RANK_IMMINENT_PERIL)
						    : FP_RANK_NORMAL;
}

static struct request read_request(const struct floor *floor, struct party party,
				   const struct mcpt_message *message)
{
	struct floor_member *member = party.member;

	/* Most radios use one SSRC for both. One whose voice has shown another keeps that. */
	if (member->control_ssrc != message->ssrc || member->ssrc == 0)
		member->ssrc = message->ssrc;
	member->control_ssrc = message->ssrc;

	struct request request = member_own_request(member);

	request.party = party;
	request.message = message;
	if (message->fields & MCPT_AUDIO_SSRC)
		request.ssrc = message->audio_ssrc;
	if (message->fields & MCPT_PRIORITY)
		request.strength.priority = MIN(request.strength.priority, message->priority);
	if (member_is(member, FP_PARTICIPANT_PARTNER))
		request.strength.rank = guest_rank(floor, member, message->indicator);
	return request;
}

static unsigned int refusal(const struct floor *floor, const struct floor_env *env,
			    const struct request *request)
{
	const struct floor_member *member = request->party.member;

	if (!member_may_talk(floor, member))
		return MCPT_DENY_RECEIVE_ONLY;
	/* A request by signalling comes while the others are still being invited. */
	if (request->message != NULL && member_is_alone(floor))
		return MCPT_DENY_ALONE;
	if (env->now < member->retry_at && request->strength.rank == FP_RANK_NORMAL)
		return MCPT_DENY_RETRY_AFTER;
	return floor_is_relaying(floor) ? relay_refusal(floor, request)
					: arbiter_refusal(floor, request);
}

static void repeat_as_talker(struct floor *floor, const struct floor_env *env,
			     struct floor_claim *talker, struct strength strength)
{
	/* This is how a relay says that its talker's emergency has begun or ended. */
	talker->strength.rank = strength.rank;
	if (talker->revoke_cause != 0)
		tell_revoked(floor, env, claim_party(talker), talker->revoke_cause);
	else
		tell_granted(floor, env, talker);
}

static void answer_position(struct floor *floor, const struct floor_env *env, struct party party)
{
	const struct floor_claim *claim = claim_find(floor->queue, party);
	struct mcpt_queue_info info = {.position = MCPT_NOT_QUEUED};

	if (claim != NULL) {
		info.position = claim->position != 0 ? claim->position : MCPT_POSITION_UNKNOWN;
		info.priority = claim->strength.priority;
	}
	tell_position(floor, env, party, info);
}

/* The same request keeps its place. One of another strength takes a new one. */
static void repeat_while_waiting(struct floor *floor, const struct floor_env *env,
				 struct floor_claim *claim, struct strength strength)
{
	if (is_stronger(strength, claim->strength) || is_stronger(claim->strength, strength)) {
		claim_unlink(&floor->queue, claim);
		claim->strength = strength;
		claim->since = (int64_t)env->now;
		claim_enqueue(floor, claim);
		/* No place equals this one, so it is told the new one. */
		if (claim->position != 0)
			claim->position = MCPT_POSITION_UNKNOWN;
		if (floor_is_relaying(floor))
			relay_request(floor, env, claim);
	} else if (claim->position != 0) {
		answer_position(floor, env, claim_party(claim));
	}
}

void member_request(struct floor *floor, const struct floor_env *env, const struct request *request)
{
	struct floor_claim *claim = claim_find(floor->talkers, request->party);

	if (claim != NULL) {
		repeat_as_talker(floor, env, claim, request->strength);
		return;
	}
	claim = claim_find(floor->queue, request->party);
	if (claim != NULL) {
		repeat_while_waiting(floor, env, claim, request->strength);
		return;
	}

	unsigned int cause = refusal(floor, env, request);

	claim = cause == 0 ? claim_new(env, request) : NULL;
	if (claim == NULL) {
		tell_denied(floor, env, request->party, request->strength,
			    cause != 0 ? cause : MCPT_DENY_NO_RESOURCES);
		return;
	}
	claim_enqueue(floor, claim);
	if (floor_is_relaying(floor))
		relay_request(floor, env, claim);
}

static void on_release(struct floor *floor, const struct floor_env *env, struct party party)
{
	struct floor_claim *claim = claim_find(floor->talkers, party);

	if (claim != NULL) {
		talk_end(floor, env, claim, FP_END_RELEASED);
		return;
	}
	claim = claim_find(floor->queue, party);
	if (claim != NULL)
		wait_withdraw(floor, env, claim);
	tell_state(floor, env, party);
}

static bool on_ack(struct floor *floor, struct party party, const struct mcpt_message *message)
{
	struct floor_claim *talker = claim_find(floor->talkers, party);

	if (talker != NULL && talker->revoke_cause == 0 && message->acked_type == MCPT_GRANTED)
		talker->repeat_at = FLOOR_NEVER;
	return true;
}

static bool is_user(const struct floor_claim *claim, struct octets user)
{
	return octets_equal(octets_of(claim_identity(claim)), user);
}

static bool on_revoke_request(struct floor *floor, const struct floor_env *env, struct party party,
			      const struct mcpt_message *message)
{
	bool revoked = false;

	if (!member_is(party.member, FP_PARTICIPANT_SUPERVISOR))
		return false;
	CLAIM_FOREACH(talker, floor->talkers) {
		if (talker->member == floor->arbitrator ||
		    ((message->fields & MCPT_REVOKED_USER) &&
		     !is_user(talker, message->revoked_user)))
			continue;
		talk_cut(floor, env, talker, MCPT_REVOKE_BY_USER);
		revoked = true;
	}
	return revoked;
}

/* Cancels the requests of one user or, with NULL, of all. Returns whether there were any. */
static bool cancel_requests(struct floor *floor, const struct floor_env *env,
			    const struct octets *user)
{
	bool found = false;

	CLAIM_FOREACH(claim, floor->queue) {
		if (user == NULL || is_user(claim, *user)) {
			wait_cancel(floor, env, claim);
			found = true;
		}
	}
	return found;
}

static enum mcpt_result cancel(struct floor *floor, const struct floor_env *env,
			       const struct mcpt_message *message)
{
	unsigned int listed = 0, found = 0;
	struct octets user;

	if (floor->queue == NULL)
		return MCPT_QUEUE_EMPTY;
	if (!(message->fields & MCPT_QUEUED_USERS)) {
		cancel_requests(floor, env, NULL);
		return MCPT_CANCELLED;
	}
	for (; mcpt_list_text(message->queued_users, listed, &user); listed++)
		found += cancel_requests(floor, env, &user);
	if (found == 0)
		return MCPT_NO_SUCH_REQUEST;
	return found == listed ? MCPT_CANCELLED : MCPT_PARTLY_CANCELLED;
}

static bool on_cancel(struct floor *floor, const struct floor_env *env, struct party party,
		      const struct mcpt_message *message)
{
	struct mcpt_message answer = {
		.type = MCPT_QUEUED_REQUESTS,
		.fields = MCPT_PURPOSE | MCPT_RESULT,
		.purpose = MCPT_CANCEL_RESULT,
		.result = MCPT_NOT_AUTHORISED,
	};

	if (!(message->fields & MCPT_PURPOSE) || message->purpose != MCPT_CANCEL_REQUEST)
		return false;
	if (member_is(party.member, FP_PARTICIPANT_SUPERVISOR))
		answer.result = cancel(floor, env, message);
	tell_party(floor, env, party, &answer);
	return true;
}

static bool on_flow_control(struct floor *floor, const struct floor_env *env, struct party party,
			    const struct mcpt_message *message)
{
	/* One user behind a partner must not silence the rest. */
	if (!(message->fields & MCPT_FLOW) || party.track.length > 0)
		return false;
	env->sink->pause(env->context, floor, party.member, !(message->flow & MCPT_FLOW_RESUME));
	return true;
}

bool member_receive(struct floor *floor, const struct floor_env *env, struct party party,
		    const struct mcpt_message *message)
{
	struct request request;

	switch (message->type) {
	case MCPT_REQUEST:
		request = read_request(floor, party, message);
		member_request(floor, env, &request);
		return true;
	case MCPT_RELEASE:
		on_release(floor, env, party);
		return true;
	case MCPT_POSITION_REQUEST:
		answer_position(floor, env, party);
		return true;
	case MCPT_ACK:
		return on_ack(floor, party, message);
	case MCPT_REVOKE_REQUEST:
		return on_revoke_request(floor, env, party, message);
	case MCPT_QUEUED_REQUESTS:
		return on_cancel(floor, env, party, message);
	case MCPT_FLOW_CONTROL:
		return on_flow_control(floor, env, party, message);
	default:
		return false;
	}
}
