/* SPDX-License-Identifier: BSD-3-Clause */

/* A leg's way into and out of a call, and its participant in the dataplane. */
#include "control/auth/security.h"
#include "control/calls/private.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#include <errno.h>
#include <string.h>

struct leg *leg_new(struct line *line, uint64_t id)
{
	struct leg *leg = g_new0(struct leg, 1);
	struct leg **end = &line->legs;

	leg->id = id != 0 ? id : media_new_id();
	leg->line = line;
	leg->link.data = leg;
	while (*end != NULL)
		end = &(*end)->next;
	*end = leg;
	g_hash_table_insert(calls.legs, &leg->id, leg);
	return leg;
}

static void set_state(struct leg *leg, enum leg_state state)
{
	struct call *call = leg->call;

	if (leg->state != LEG_IDLE)
		call->count[leg->state]--;
	if (state != LEG_IDLE)
		call->count[state]++;
	if (leg->required && (state == LEG_IDLE || state == LEG_JOINED)) {
		leg->required = false;
		call->awaited--;
	}
	leg->state = state;
	call->peak = MAX(call->peak, call->count[LEG_JOINED]);
	call_review(call);
}

/* A partner's user who is in a group call in person is a participant like any other. */
static uint32_t server_role(const struct party *party, const struct call *call)
{
	if (party->remote == NULL ||
	    (call->target != NULL && strcmp(party->user, party->remote->target.user) != 0))
		return 0;
	return party->remote == call_arbitrator(call) ? FP_PARTICIPANT_ARBITRATOR
						      : FP_PARTICIPANT_PARTNER;
}

void leg_attach(struct leg *leg, struct call *call, enum leg_state state)
{
	notice_cancel(leg);
	leg->call = call;
	leg->flags |= server_role(&leg->line->party, call);
	leg->since_ns = clock_ns();
	g_queue_push_tail_link(&call->legs, &leg->link);
	set_state(leg, state);
}

static void unlist(struct leg *leg, enum call_end why)
{
	struct call *call = leg->call;
	enum leg_state state = leg->state;

	g_queue_unlink(&call->legs, &leg->link);
	set_state(leg, LEG_IDLE);
	if (call->originator == leg)
		call->originator = NULL;
	if (state == LEG_JOINED) {
		TELL_CALL_OBSERVERS(leg_left, leg, why);
	} else if (!leg->invited) {
		TELL_CALL_OBSERVERS(caller_answered, leg, false);
	}
}

static void detach(struct leg *leg, enum call_end why)
{
	barrier_cancel(leg->barrier);
	notice_cancel(leg);
	if (leg->call != NULL)
		unlist(leg, why);
	g_free(leg->alias);
	*leg = (struct leg){
		.id = leg->id,
		.line = leg->line,
		.next = leg->next,
		.media = leg->media,
		.link.data = leg,
	};
}

static void leg_free(struct leg *leg, enum call_end why)
{
	detach(leg, why);
	if (!calls.stopping && leg->media.audio.family != FP_NO_ADDRESS)
		media_remove_participant(leg->id);
	g_hash_table_remove(calls.legs, &leg->id);
	security_free(leg->media.security);
	g_free(leg);
}

void legs_free(struct leg **first, enum call_end why)
{
	while (*first != NULL) {
		struct leg *leg = *first;

		*first = leg->next;
		leg_free(leg, why);
	}
}

void leg_leave(struct leg *leg, enum call_end why)
{
	struct line *line = leg->line;
	const struct call *call = leg->call;

	if (!line->standing || line->unanswered || why == END_FORGOTTEN) {
		line_end(line, why);
		return;
	}
	detach(leg, why);
	leg_refresh(leg);
	notice_disconnect(leg, call, why);
	precedence_review(line->party.device);
	line_changed(line);
}

GPtrArray *device_legs(const struct device *device)
{
	GPtrArray *legs = g_ptr_array_new();

	for (const GSList *each = device_lines(device); each != NULL; each = each->next)
		for (struct leg *leg = ((struct line *)each->data)->legs; leg; leg = leg->next)
			if (leg->call != NULL)
				g_ptr_array_add(legs, leg);
	return legs;
}

const struct member *leg_member(const struct leg *leg)
{
	if (leg->call == NULL || leg->call->rules->member_count == 0)
		return &member_defaults;
	return service_member(leg->call->rules, leg->line->party.user) ?: &member_defaults;
}

uint8_t leg_priority(const struct leg *leg)
{
	const struct device *device = leg->line->party.device;
	uint8_t own = device != NULL ? device->user->priority : 1;

	/* A partner's server has limited each of its users already. */
	if (leg->flags & (FP_PARTICIPANT_PARTNER | FP_PARTICIPANT_ARBITRATOR))
		return UINT8_MAX;
	return leg_member(leg)->priority ?: own;
}

/* On a standing line, a leg stays out of its call until the party has acknowledged that. */
static bool is_placed(const struct leg *leg)
{
	return leg->state == LEG_JOINED || (leg->state == LEG_ENTERING && leg->notice == NULL);
}

static uint32_t participant_flags(const struct leg *leg)
{
	const struct leg_media *media = &leg->media;
	bool deaf = media->direction == BODY_SENDONLY || media->direction == BODY_INACTIVE;
	bool mute = media->direction == BODY_RECVONLY || media->direction == BODY_INACTIVE;

	return leg->flags | security_participant_flags(media->security) |
	       (media->options.queueing ? FP_PARTICIPANT_QUEUEING : 0) |
	       (deaf || leg->eclipsed ? FP_PARTICIPANT_HELD : 0) |
	       (mute || leg_member(leg)->receive_only ? FP_PARTICIPANT_RECEIVE_ONLY : 0) |
	       (leg->requesting && is_placed(leg) ? FP_PARTICIPANT_IMPLICIT_REQUEST : 0);
}

static void put(const struct leg *leg, struct barrier *barrier)
{
	const struct leg_media *media = &leg->media;
	const struct party *party = &leg->line->party;
	struct fp_participant message = {
		FP_MESSAGE(fp_participant, FP_PARTICIPANT),
		.id = leg->id,
		.call = is_placed(leg) ? leg->call->id : 0,
		.media = media->audio,
		.floor = media->floor,
		.flags = participant_flags(leg),
		.local_port = media->local.port,
		.priority = MIN(media->options.priority ?: UINT8_MAX, leg_priority(leg)),
		.rank = leg_rank(leg),
		.floor_ssrc_out = media->options.floor_ssrc,
	};

	g_strlcpy(message.identity, party->user, sizeof(message.identity));
	g_strlcpy(message.alias, leg->alias ?: "", sizeof(message.alias));
	if (party->device != NULL)
		device_describe_participant(party->device, &message);
	TELL_CALL_OBSERVERS(amend_participant, leg, &message);
	media_put_participant(&message, barrier);
}

void leg_refresh(struct leg *leg)
{
	bool exists = is_placed(leg) || (leg->line->standing && !leg->line->unanswered);

	if (exists && !calls.stopping && leg->media.audio.family != FP_NO_ADDRESS)
		put(leg, NULL);
}

void leg_commit(struct leg *leg, struct barrier *barrier)
{
	if (leg->media.audio.family == FP_NO_ADDRESS) {
		media_remove_participant(leg->id);
		return;
	}
	media_begin();
	put(leg, barrier);
	security_put_keys(leg->media.security, leg->id, barrier);
	media_commit();
}

void leg_update(struct leg *leg)
{
	enum fp_rank rank = urgency_of(call_scope(leg->call));

	if (leg->state == LEG_JOINED && !leg->line->standing && !leg_is_trunk(leg) &&
	    (leg->moved || leg->told_rank != rank))
		sip_session_reoffer(leg->line->session, leg->call->id, rank != FP_RANK_NORMAL);
}

static void join(struct leg *leg)
{
	const struct call *call = leg->call;

	if (leg->media.codec.payload_type != call->codec.payload_type)
		log_warning(
			"%s asks for payload type %u in %s, whose voice has %u and is not rewritten",
			leg->line->party.user, leg->media.codec.payload_type, call_scope(call),
			call->codec.payload_type);
	set_state(leg, LEG_JOINED);
	precedence_review(leg->line->party.device);
	TELL_CALL_OBSERVERS(leg_joined, leg);
	if (!leg->invited) {
		TELL_CALL_OBSERVERS(caller_answered, leg, true);
	}
}

/* A dataplane that is away gets the leg when it returns. */
static void entered(void *context, int error)
{
	struct leg *leg = context;
	struct line *line = leg->line;

	leg->barrier = NULL;
	if (error < 0 && error != -EPIPE) {
		leg_leave(leg, END_FAILED);
		return;
	}
	if (leg->call != NULL)
		join(leg);
	line_changed(line);
	if (line->unanswered)
		line_answer(line);
	else
		acceptance_explain(leg);
	leg->requesting = leg->granted = false;
	if (leg->call != NULL)
		leg_update(leg);
}

static void note_claim(const struct fp_header *record, void *context)
{
	const struct fp_floor_claim *claim = (const struct fp_floor_claim *)record;
	struct leg *leg = context;

	if (record->type == FP_FLOOR_CLAIM && claim->participant == leg->id)
		leg->granted = claim->position == 0;
}

static void arm(void *context)
{
	barrier_arm(((struct leg *)context)->barrier);
}

void leg_enter(struct leg *leg)
{
	struct call *call = leg->call;

	notice_cancel(leg);
	if (call != NULL)
		set_state(leg, LEG_ENTERING);
	leg->barrier = barrier_new(entered, leg);
	leg_commit(leg, leg->barrier);
	for (struct leg *spare = leg->next; spare && leg->line->unanswered; spare = spare->next)
		leg_commit(spare, leg->barrier);
	if (call != NULL && call->originator == leg && leg->requesting &&
	    leg->media.options.granted)
		media_query(FP_DUMP_FLOOR, call->id, note_claim, leg, leg->barrier);
	/* With the dataplane away the barrier is done already, and our caller is not. */
	if (media_is_up())
		arm(leg);
	else
		loop_timer_start(&leg->timer, 0, arm, leg);
}

void leg_answer(struct leg *leg, int warning)
{
	leg->warning = leg->warning ?: warning;
	if (leg->line->unanswered) {
		leg_enter(leg);
		return;
	}
	set_state(leg, LEG_ENTERING);
	notice_connect(leg);
	line_changed(leg->line);
}

void leg_move(struct leg *leg, struct call *call)
{
	unlist(leg, END_MERGED);
	leg->flags &= ~(uint32_t)FP_PARTICIPANT_ORIGINATOR;
	leg->moved = true;
	leg_attach(leg, call, LEG_JOINED);
	leg_refresh(leg);
	TELL_CALL_OBSERVERS(leg_joined, leg);
	line_changed(leg->line);
	if (leg->line->standing)
		notice_connect(leg);
	else
		leg_update(leg);
}
