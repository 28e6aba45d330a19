/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes a dataplane hold what is wanted. */
#include "control/media/reconcile.h"

#include "control/media/channel.h"
#include "control/media/wanted.h"

#include <string.h>

static struct barrier *replaying;

void reconcile_remove(enum fp_type what, uint64_t id, uint64_t bearer)
{
	struct fp_remove command = {FP_MESSAGE(fp_remove, FP_REMOVE), .what = what, .id = id,
				    .bearer = bearer};

	channel_send(&command.header, NULL);
}

static void survey_broadcast(const struct fp_broadcast *broadcast)
{
	if (media_owns(broadcast->call) &&
	    wanted_broadcast(broadcast->call, broadcast->bearer) == NULL)
		reconcile_remove(FP_BROADCAST, broadcast->call, broadcast->bearer);
}

static void survey_claim(const struct fp_header *record, void *context G_GNUC_UNUSED)
{
	const struct fp_floor_claim *claim = (const struct fp_floor_claim *)record;

	if (record->type == FP_FLOOR_CLAIM)
		wanted_set_claim(claim->participant,
				 claim->position == 0 ? WANTED_TALKING : WANTED_QUEUED);
}

static void survey_floor(const struct fp_call_status *status, struct barrier *barrier)
{
	if (wanted_call(status->call) != NULL && status->talkers + status->queued > 0)
		channel_query(FP_DUMP_FLOOR, status->call, survey_claim, NULL, barrier);
}

static void survey_record(const struct fp_header *record, void *barrier)
{
	uint64_t id;

	switch (record->type) {
	case FP_CALL:
		id = ((const struct fp_call *)record)->id;
		if (media_owns(id) && wanted_call(id) == NULL)
			reconcile_remove(FP_CALL, id, 0);
		break;
	case FP_CALL_STATUS:
		survey_floor((const struct fp_call_status *)record, barrier);
		break;
	case FP_PARTICIPANT:
		id = ((const struct fp_participant *)record)->id;
		if (media_owns(id) && wanted_participant(id) == NULL)
			reconcile_remove(FP_PARTICIPANT, id, 0);
		break;
	case FP_BROADCAST:
		survey_broadcast((const struct fp_broadcast *)record);
		break;
	default:
		break;
	}
}

void reconcile_survey_calls(struct barrier *barrier)
{
	channel_query(FP_DUMP_CALLS, 0, survey_record, barrier, barrier);
}

void reconcile_survey(struct barrier *barrier)
{
	reconcile_survey_calls(barrier);
	channel_query(FP_DUMP_PARTICIPANTS, 0, survey_record, NULL, barrier);
	channel_query(FP_DUMP_BEARERS, 0, survey_record, NULL, barrier);
}

static void replay_key(const struct fp_key *key)
{
	channel_send(&key->header, replaying);
}

/*
 * Those who held or awaited the floor enter first, with an implicit request. So the talker goes on
 * talking, and everyone after it is told Floor Taken rather than Floor Idle.
 */
static void replay_participant(const struct wanted_participant *participant)
{
	struct fp_participant message;

	packed_expand(participant->message, &message);
	message.flags &= ~(uint32_t)FP_PARTICIPANT_IMPLICIT_REQUEST;
	if (participant->claim != WANTED_LISTENING)
		message.flags |= FP_PARTICIPANT_IMPLICIT_REQUEST;

	channel_begin();
	channel_send(&message.header, replaying);
	for (int use = 0; participant->keys != NULL && use < WANTED_KEY_USES; use++) {
		if (participant->keys[use].header.size != 0)
			replay_key(&participant->keys[use]);
	}
	channel_commit();
}

static void replay_call(const struct wanted_call *call)
{
	struct fp_call message;

	if (call->message != NULL) {
		packed_expand(call->message, &message);
		channel_send(&message.header, replaying);
	}
	for (const GList *at = call->participants.head; at != NULL; at = at->next)
		replay_participant(at->data);
	for (const GSList *at = call->broadcasts; at != NULL; at = at->next)
		channel_send(at->data, replaying);
}

static void replay_if_busy(const struct wanted_call *call)
{
	if (wanted_has_claims(call))
		replay_call(call);
}

static void replay_if_silent(const struct wanted_call *call)
{
	if (!wanted_has_claims(call))
		replay_call(call);
}

void reconcile_replay(struct barrier *barrier)
{
	replaying = barrier;
	wanted_each_bearer_key(replay_key);
	wanted_each_call(replay_if_busy);
	wanted_each_call(replay_if_silent);
	replaying = NULL;
}
