/* SPDX-License-Identifier: BSD-3-Clause */
/* The one leg between a host's call and a home's: when it is opened, what it says, how it ends. */
#include "control/media/media.h"
#include "control/partner/private.h"
#include "lib/codec/mcpt.h"

#include <string.h>

struct leg *trunk_of(const struct partner *partner, const struct call *call)
{
	struct party server = party_of_server(&partner->remote);

	return call != NULL ? call_leg_of(call, &server) : NULL;
}

void trunk_invite(struct partner *partner, struct call *call, const struct member *member)
{
	struct party server = party_of_server(&partner->remote);

	if (partner->up)
		group_invite_party(call, &server, member);
}

/* Only the host brings other systems in, so a call cannot circle. */
static void inviting(struct call *call)
{
	PARTNERS_FOREACH(partner) {
		if (!call->rules->temporary)
			visitors_invite(partner, call);
		else if (partner_hosting(call->rules) == NULL &&
			 partner_has_part_in(partner, call->rules))
			trunk_invite(partner, call, &member_defaults);
	}
}

/* Returns the new trunk, or NULL if the call needs none or can have none now. */
static struct leg *call_host(struct call *call)
{
	struct partner *host = partner_hosting(call->rules);

	if (host == NULL || trunk_of(host, call) != NULL)
		return NULL;
	trunk_invite(host, call, &member_defaults);
	return trunk_of(host, call);
}

static void gathering(struct call *call)
{
	struct leg *trunk = call_host(call);

	if (trunk != NULL)
		group_await(trunk);
}

void trunks_renew(struct partner *partner)
{
	g_autoptr(GPtrArray) calls = calls_list();

	for (size_t i = 0; i < calls->len; i++) {
		struct call *call = calls->pdata[i];

		if (call->broadcast)
			continue;
		if (partner_hosting(call->rules) == partner)
			call_host(call);
		else if (call->rules->temporary && group_invites(call))
			inviting(call);
	}
}

/*
 * A host that we have invited tells of its floor before its answer gets here, when the dataplane
 * cannot yet hear it. A Floor Release from someone who holds nothing is answered with the state.
 */
static void ask_for_floor_state(const struct leg *trunk)
{
	struct fp_send send = {FP_MESSAGE(fp_send, FP_SEND), .participant = trunk->id};

	send.length = (uint32_t)mcpt_encode(&(struct mcpt_message){.type = MCPT_RELEASE},
					    MCPT_CURRENT, send.data, sizeof(send.data));
	media_command(&send.header, NULL);
}

static void leg_joined(struct leg *leg)
{
	if (leg->invited && (leg->flags & FP_PARTICIPANT_ARBITRATOR))
		ask_for_floor_state(leg);
	if (leg->line->party.device != NULL)
		affiliation_confirm(leg->line->party.user, leg->call->rules);
	if (leg->moved)
		call_host(leg->call);
}

static void amend_participant(const struct leg *leg, struct fp_participant *message)
{
	const struct partner *partner = partner_of(leg->line->party.remote);

	if (partner == NULL)
		return;
	if (leg->flags & FP_PARTICIPANT_PARTNER)
		message->priority = MIN(message->priority, partner->settings->priority);
	else if (!(leg->flags & FP_PARTICIPANT_ARBITRATOR))
		message->latching = FP_LATCH_FIRST; /* a radio, which may be behind a NAT */
	else if (partner->settings->hide_users)
		message->flags |= FP_PARTICIPANT_ANONYMOUS;
}

/* The receiver takes an indicator as a plea of the calling user. All others cross by MESSAGE. */
static void indicate_own_pleas(struct body_info *info, const struct leg *trunk)
{
	const char *scope = trunk->call->target;
	bool first = trunk->state == LEG_INVITED;

	info->alert = info->emergency = info->imminent_peril = BODY_ABSENT;
	if (first && plea_find(PLEA_EMERGENCY, scope, info->calling_user) != NULL)
		info->emergency = BODY_TRUE;
	else if (first && plea_find(PLEA_IMMINENT_PERIL, scope, info->calling_user) != NULL)
		info->imminent_peril = BODY_TRUE;
}

static void call_as_server(struct body_info *info)
{
	info->calling_user = sip_service_identity();
	info->alias = NULL;
}

/* A home asks for the group, in the name of the user who starts the call. A host asks the server.
 */
static void amend_invitation(const struct leg *leg, struct body *body, struct body_info *info)
{
	const struct partner *partner = partner_of(leg->line->party.remote);
	const struct call *call = leg->call;
	bool to_host = leg->flags & FP_PARTICIPANT_ARBITRATOR;

	if (partner == NULL)
		return;
	if ((to_host || call->target == NULL) && service_devices(info->calling_user) == NULL)
		call_as_server(info);
	if (!leg_is_trunk(leg))
		return;
	if (to_host && (partner->settings->hide_users || call->phase == CALL_RUNNING))
		call_as_server(info);
	if (to_host)
		info->request_uri = call->target;
	else if (call->rules->temporary && call->rules->constituents.count > 0 &&
		 service_regrouped(call->rules->constituents.items[0]) != call->rules)
		body->regroup = regroup_describe(partner, call->rules);
	indicate_own_pleas(info, leg);
}

/* A host says why its call ends. A home only ever leaves. */
static void amend_goodbye(const struct leg *leg, enum call_end why, struct body_info *info)
{
	if (leg_is_trunk(leg))
		info->release_reason =
			leg->flags & FP_PARTICIPANT_PARTNER ? call_end_name(why) : NULL;
}

/* If the host merely has nobody left, our users carry on among themselves. */
static void follow_goodbye(struct call *call, const struct body_info *info)
{
	static const enum call_end endings[] = {END_INITIATOR_LEFT, END_HANG_TIME, END_MAX_DURATION,
						END_BROADCAST_OVER, END_RELEASED,  END_REMOVED};

	for (size_t i = 0; info != NULL && i < G_N_ELEMENTS(endings); i++)
		if (g_strcmp0(info->release_reason, call_end_name(endings[i])) == 0)
			call_end_after(call, 0, endings[i]);
}

/* And so they do if it has nobody, or cannot be reached. */
static void follow_refusal(struct call *call, const struct sip_message *response)
{
	int status = response->status, warning = sip_message_warning(response);

	if (call->phase == CALL_RUNNING ||
	    (warning == 0 && status != 403 && status != 404 && status != 482 && status != 488))
		return;
	call->refusal = status;
	call->warning = warning;
	call_end_after(call, 0, END_FAILED);
}

static void hung_up(struct line *line, const struct sip_message *cause)
{
	const struct leg *leg = line->legs;

	if (!leg_is_trunk(leg) || !(leg->flags & FP_PARTICIPANT_ARBITRATOR))
		return;
	if (cause->status == 0)
		follow_goodbye(leg->call, cause->body->info);
	else
		follow_refusal(leg->call, cause);
}

void trunks_start(void)
{
	static const struct call_observer observer = {
		.leg_joined = leg_joined,
		.gathering = gathering,
		.inviting = inviting,
		.hung_up = hung_up,
		.amend_participant = amend_participant,
		.amend_invitation = amend_invitation,
		.amend_goodbye = amend_goodbye,
	};

	calls_observe(&observer);
}
