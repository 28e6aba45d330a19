/* SPDX-License-Identifier: BSD-3-Clause */

/* Composes the floor's messages and events. */
#include "dataplane/floor/tell.h"

#include <sys/param.h>

#include "lib/codec/mcpt_list.h"

/* The values of the list fields of one Floor Taken. */
struct talker_lists {
	struct mcpt_list users;
	struct mcpt_list ssrcs;
	struct mcpt_list aliases;
	struct mcpt_list locations;
};

static uint16_t call_indicator(const struct floor *floor, uint8_t rank)
{
	const struct floor_settings *settings = &floor->settings;
	uint16_t bits = 0;

	rank = MAX(rank, settings->rank);
	if (rank != FP_RANK_NORMAL)
		bits |= rank == FP_RANK_EMERGENCY ? MCPT_EMERGENCY_CALL : MCPT_IMMINENT_PERIL_CALL;
	if (settings->flags & FP_CALL_BROADCAST)
		bits |= MCPT_BROADCAST_CALL;
	if (settings->flags & FP_CALL_SYSTEM)
		bits |= MCPT_SYSTEM_CALL;
	if (bits == 0)
		bits = MCPT_NORMAL_CALL;

	if ((settings->flags & FP_CALL_QUEUEING) && settings->mode != FP_FLOOR_CUT_IN)
		bits |= MCPT_QUEUEING;
	if (settings->flags & FP_CALL_TEMPORARY_GROUP)
		bits |= MCPT_TEMPORARY_GROUP;
	if (settings->mode == FP_FLOOR_MULTI)
		bits |= MCPT_MULTI_TALKER;
	return bits | (floor->sharing & MCPT_MULTI_TALKER);
}

static struct mcpt_message compose(const struct floor *floor, enum mcpt_type type, uint32_t fields)
{
	return (struct mcpt_message){
		.type = type,
		.fields = fields | MCPT_INDICATOR,
		.indicator = call_indicator(floor, FP_RANK_NORMAL),
	};
}

static struct mcpt_message compose_about(const struct floor *floor, enum mcpt_type type,
					 uint32_t fields, const struct floor_claim *talker)
{
	struct mcpt_message message = compose(floor, type, fields | MCPT_AUDIO_SSRC);
	bool dual = floor->settings.mode == FP_FLOOR_DUAL || (floor->sharing & MCPT_DUAL_FLOOR);

	message.audio_ssrc = talker->ssrc;
	message.indicator = call_indicator(floor, talker->strength.rank);
	if (dual && talker != floor->talkers)
		message.indicator |= MCPT_DUAL_FLOOR;
	return message;
}

/* Returns the field's bit if there is a value to send. */
static uint32_t optional(struct octets *member, struct octets value, enum mcpt_field field)
{
	*member = value;
	return value.length > 0 ? field : 0;
}

void tell_party(struct floor *floor, const struct floor_env *env, struct party party,
		struct mcpt_message *message)
{
	message->ssrc = floor->ssrc;
	message->fields |= optional(&message->track, party.track, MCPT_TRACK);
	env->sink->send(env->context, floor, party.member, message);
}

void tell_all(struct floor *floor, const struct floor_env *env, const struct floor_claim *except,
	      struct mcpt_message *message)
{
	/* A partner has other users to tell. */
	bool spared = except != NULL && !member_is(except->member, FP_PARTICIPANT_PARTNER);

	message->ssrc = floor->ssrc;
	if (message->type != MCPT_RELEASE_MULTI) {
		message->fields |= MCPT_SEQUENCE;
		message->sequence = ++floor->sequence;
		floor->private_numbers = 0;
	}
	env->sink->send_all(env->context, floor, spared ? except->member : NULL, message);
}

void tell_granted(struct floor *floor, const struct floor_env *env,
		  const struct floor_claim *talker)
{
	struct mcpt_message message =
		compose_about(floor, MCPT_GRANTED, MCPT_DURATION | MCPT_PRIORITY, talker);
	uint64_t left = talker->allowed_ms;

	if (talker->stop_at != FLOOR_NEVER)
		left = talker->stop_at - MIN(talker->stop_at, env->now);
	message.duration = (uint16_t)MIN(howmany(left, 1000), UINT16_MAX);
	message.priority = talker->strength.priority;
	message.ack_required = floor->settings.flags & FP_CALL_ACKNOWLEDGED;
	tell_party(floor, env, claim_party(talker), &message);
}

void tell_denied(struct floor *floor, const struct floor_env *env, struct party party,
		 struct strength strength, unsigned int cause)
{
	struct mcpt_message message = compose(floor, MCPT_DENY, MCPT_CAUSE);
	struct fp_floor_event event = {
		.change = FP_FLOOR_DENIED,
		.cause = (uint16_t)cause,
		.priority = strength.priority,
		.rank = strength.rank,
	};

	message.cause = event.cause;
	tell_party(floor, env, party, &message);
	env->sink->report(env->context, floor, party.member, &event);
}

void tell_revoked(struct floor *floor, const struct floor_env *env, struct party party,
		  unsigned int cause)
{
	struct mcpt_message message = compose(floor, MCPT_REVOKE, MCPT_CAUSE);

	message.cause = (uint16_t)cause;
	tell_party(floor, env, party, &message);
}

void tell_position(struct floor *floor, const struct floor_env *env, struct party party,
		   struct mcpt_queue_info info)
{
	struct mcpt_message message = compose(floor, MCPT_POSITION_INFO, MCPT_QUEUE_INFO);

	message.queue_info = info;
	tell_party(floor, env, party, &message);
}

void tell_place(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
		uint8_t position)
{
	if (claim->position == position)
		return;
	if (claim->position == 0)
		tell_owner(
			floor, env, claim,
			(struct fp_floor_event){.change = FP_FLOOR_QUEUED, .position = position});
	claim->position = position;
	claim->unprompted = true;
	tell_position(floor, env, claim_party(claim),
		      (struct mcpt_queue_info){position, claim->strength.priority});
}

void tell_ack(struct floor *floor, const struct floor_env *env, struct party party,
	      enum mcpt_type type)
{
	struct mcpt_message message = {
		.type = MCPT_ACK,
		.fields = MCPT_SOURCE | MCPT_ACKED_TYPE,
		.source = floor_is_relaying(floor) ? MCPT_FROM_NON_CONTROLLING
						   : MCPT_FROM_CONTROLLING,
		.acked_type = type,
	};

	tell_party(floor, env, party, &message);
}

/* A list holds 255 octets. Each keeps as many talkers as fit, so entry n is always talker n. */
static void list_talkers(const struct floor *floor, struct mcpt_message *message,
			 struct talker_lists *lists)
{
	bool users_fit = true, aliases_fit = true, any_alias = false, any_location = false;

	memset(lists, 0, sizeof(*lists));
	for (const struct floor_claim *talker = floor->talkers; talker; talker = talker->next) {
		struct persona persona = claim_persona(talker);

		users_fit = users_fit && mcpt_list_add_text(&lists->users, persona.identity);
		aliases_fit = aliases_fit && mcpt_list_add_text(&lists->aliases, persona.alias);
		mcpt_list_add_ssrc(&lists->ssrcs, talker->ssrc);
		mcpt_list_add_location(&lists->locations, persona.location);
		any_alias |= persona.alias.length > 0;
		any_location |= persona.location.length > 0;
	}
	message->fields |= optional(&message->granted_users, mcpt_list_value(&lists->users),
				    MCPT_GRANTED_USERS);
	message->fields |= optional(&message->ssrcs, mcpt_list_value(&lists->ssrcs), MCPT_SSRCS);
	if (any_alias)
		message->fields |=
			optional(&message->aliases, mcpt_list_value(&lists->aliases), MCPT_ALIASES);
	if (any_location)
		message->fields |= optional(&message->locations, mcpt_list_value(&lists->locations),
					    MCPT_LOCATIONS);
}

static struct mcpt_message compose_taken(const struct floor *floor,
					 const struct floor_claim *talker,
					 struct talker_lists *lists)
{
	struct mcpt_message message = compose_about(floor, MCPT_TAKEN, MCPT_PERMISSION, talker);
	struct persona persona = claim_persona(talker);

	message.permission = !(floor->settings.flags & FP_CALL_BROADCAST);
	message.fields |= optional(&message.granted_party, persona.identity, MCPT_GRANTED_PARTY);
	if (floor->settings.mode == FP_FLOOR_MULTI && floor->talkers->next != NULL) {
		list_talkers(floor, &message, lists);
	} else {
		message.fields |= optional(&message.alias, persona.alias, MCPT_ALIAS);
		message.fields |= optional(&message.location, persona.location, MCPT_LOCATION);
	}
	return message;
}

void tell_all_taken(struct floor *floor, const struct floor_env *env,
		    const struct floor_claim *talker)
{
	struct talker_lists lists;
	struct mcpt_message message = compose_taken(floor, talker, &lists);

	floor->outdated = false;
	tell_all(floor, env, talker, &message);
}

void tell_all_idle(struct floor *floor, const struct floor_env *env, uint16_t sharing)
{
	struct mcpt_message message = compose(floor, MCPT_IDLE, 0);

	message.indicator |= sharing;
	tell_all(floor, env, NULL, &message);
}

void tell_all_released(struct floor *floor, const struct floor_env *env,
		       const struct floor_claim *talker)
{
	struct mcpt_message message = compose_about(floor, MCPT_RELEASE_MULTI, 0, talker);

	message.fields |= optional(&message.user, claim_persona(talker).identity, MCPT_USER);
	tell_all(floor, env, talker, &message);
}

/*
 * Some radios drop a message whose number is not newer than the last, so one for a single radio
 * takes a new number too. The gap that this leaves for the others must stay far below 32,768.
 */
static void tell_apart(struct floor *floor, const struct floor_env *env, struct party party,
		       struct mcpt_message *message)
{
	if (floor->private_numbers < UINT8_MAX) {
		floor->private_numbers++;
		floor->sequence++;
	}
	message->fields |= MCPT_SEQUENCE;
	message->sequence = floor->sequence;
	message->ssrc = floor->ssrc;
	if (party.member != NULL)
		tell_party(floor, env, party, message);
	else
		env->sink->send_all(env->context, floor, NULL, message);
}

void tell_state(struct floor *floor, const struct floor_env *env, struct party party)
{
	struct talker_lists lists;
	struct mcpt_message message;

	if (floor->talkers == NULL) {
		message = compose(floor, MCPT_IDLE, 0);
		tell_apart(floor, env, party, &message);
	}
	for (const struct floor_claim *talker = floor->talkers; talker; talker = talker->next) {
		if (floor->settings.mode == FP_FLOOR_MULTI && talker->next != NULL)
			continue; /* the last one's message lists them all */
		message = compose_taken(floor, talker, &lists);
		tell_apart(floor, env, party, &message);
	}
}

static void describe_request(struct mcpt_message *message, const struct floor *floor,
			     const struct floor_claim *claim)
{
	struct persona persona = claim_persona(claim);

	message->fields |= MCPT_PRIORITY | MCPT_AUDIO_SSRC;
	message->priority = claim->strength.priority;
	message->audio_ssrc = claim->ssrc;
	/* Here the indicator is the requester's own rank, not the call's. */
	message->indicator &= ~(MCPT_EMERGENCY_CALL | MCPT_IMMINENT_PERIL_CALL | MCPT_NORMAL_CALL);
	message->indicator |= claim->strength.rank == FP_RANK_EMERGENCY ? MCPT_EMERGENCY_CALL
			      : claim->strength.rank == FP_RANK_NORMAL	? MCPT_NORMAL_CALL
									: MCPT_IMMINENT_PERIL_CALL;
	if (member_is(floor->arbitrator, FP_PARTICIPANT_ANONYMOUS))
		return;
	message->fields |= optional(&message->user, persona.identity, MCPT_USER);
	message->fields |= optional(&message->alias, persona.alias, MCPT_ALIAS);
	if (!member_is(floor->arbitrator, FP_PARTICIPANT_HIDE_LOCATION))
		message->fields |= optional(&message->location, persona.location, MCPT_LOCATION);
}

void tell_arbitrator(struct floor *floor, const struct floor_env *env,
		     const struct floor_claim *claim, enum mcpt_type type)
{
	struct mcpt_message message = compose(floor, type, 0);
	struct party party = claim_party(claim);
	struct mcpt_list track;

	/* This fits, as a claim keeps no more than FLOOR_TRACK_MAX octets. */
	mcpt_track_push(&track, party.track, party_may_queue(floor, party),
			claim->member->reference);
	if (type == MCPT_REQUEST)
		describe_request(&message, floor, claim);
	tell_party(floor, env, (struct party){floor->arbitrator, mcpt_list_value(&track)},
		   &message);
}

void tell_owner(struct floor *floor, const struct floor_env *env, const struct floor_claim *claim,
		struct fp_floor_event event)
{
	if (claim != NULL) {
		event.priority = claim->strength.priority;
		event.rank = claim->strength.rank;
	}
	env->sink->report(env->context, floor, claim != NULL ? claim->member : NULL, &event);
}
