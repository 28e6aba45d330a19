/* SPDX-License-Identifier: BSD-3-Clause */

/* The headers and the mcptt-info that tell a party about its call. */
#include "control/calls/private.h"

#define ANONYMOUS "sip:anonymous@anonymous.invalid"

const char *call_shown_initiator(const struct call *call)
{
	const struct user *user = directory_user(service_directory(), call->initiator);

	return user != NULL && user->anonymous && call->rank == FP_RANK_NORMAL ? ANONYMOUS
									       : call->initiator;
}

/* What a party that believes in `told` must hear. An emergency replaces imminent peril. */
static void set_indicators(struct body_info *info, enum fp_rank told, enum fp_rank rank)
{
	if (rank == FP_RANK_EMERGENCY) {
		info->emergency = BODY_TRUE;
		info->alert = BODY_FALSE;
	} else if (told == FP_RANK_EMERGENCY) {
		info->emergency = BODY_FALSE;
	}
	if (rank == FP_RANK_IMMINENT_PERIL)
		info->imminent_peril = BODY_TRUE;
	else if (told == FP_RANK_IMMINENT_PERIL && rank == FP_RANK_NORMAL)
		info->imminent_peril = BODY_FALSE;
}

/* Once a call runs, an urgent invitation is in the name of the user who made it urgent. */
static void set_caller(struct invitation *invitation, const struct call *call, enum fp_rank rank)
{
	const char *scope = call_scope(call);
	struct body_info *info = &invitation->info;
	const struct plea *plea = plea_find(
		rank == FP_RANK_EMERGENCY ? PLEA_EMERGENCY : PLEA_IMMINENT_PERIL, scope, NULL);

	info->calling_user = call_shown_initiator(call);
	if (plea != NULL && call->phase == CALL_RUNNING)
		info->calling_user = plea->user;
	if (g_strcmp0(info->calling_user, call->initiator) == 0)
		info->alias = call->initiator_alias;

	const struct plea *alert = plea_find(PLEA_ALERT, scope, info->calling_user);

	if (alert != NULL && rank == FP_RANK_EMERGENCY)
		news_add_alert(alert, info, &invitation->body);
}

static struct sip_field answer_mode(const struct leg *leg)
{
	static const struct sip_field modes[] = {
		[COMMENCE_AUTOMATIC] = {"Answer-Mode", "Auto"},
		[COMMENCE_MANUAL] = {"Answer-Mode", "Manual"},
		[COMMENCE_FORCED] = {"Priv-Answer-Mode", "Auto"},
		[COMMENCE_FORCED_MANUAL] = {"Priv-Answer-Mode", "Manual"},
	};
	const struct device *device = leg->line->party.device;

	if (leg->call->commencement != COMMENCE_AS_SET || device == NULL)
		return modes[leg->call->commencement];
	return modes[device->manual_answer ? COMMENCE_MANUAL : COMMENCE_AUTOMATIC];
}

static enum body_session session_type(const struct leg *leg)
{
	const struct device *device = leg->line->party.device;
	enum body_session session = leg->call->policy->session;

	if (session == BODY_SESSION_FIRST_TO_ANSWER && (device == NULL || device->user->release_13))
		return BODY_SESSION_PRIVATE;
	return session;
}

static void begin(struct invitation *invitation, const struct body_sdp *sdp)
{
	*invitation = (struct invitation){
		.content = {.fields = invitation->fields, .body = &invitation->body},
		.body.sdp = sdp,
	};
}

const struct sip_content *invitation_write(struct invitation *invitation, struct leg *leg,
					   const struct body_sdp *sdp)
{
	const struct call *call = leg->call;
	enum fp_rank rank = urgency_of(call_scope(call));

	begin(invitation, sdp);
	invitation->body.info = &invitation->info;
	invitation->info = (struct body_info){
		.session = session_type(leg),
		.request_uri = leg->line->party.user,
		.calling_group = call->target,
		.called_alias = call->called_alias,
		.broadcast = call->broadcast ? BODY_TRUE : BODY_ABSENT,
	};
	set_indicators(&invitation->info, leg->told_rank, rank);
	set_caller(invitation, call, rank);
	leg->offered_rank = rank;
	invitation->fields[0] =
		(struct sip_field){"Resource-Priority", calls.settings.resource_priority[rank]};
	if (leg->state == LEG_INVITED)
		invitation->fields[1] = answer_mode(leg);
	/* Some clients read only the plain header. */
	if (leg->state == LEG_INVITED && call->commencement == COMMENCE_FORCED)
		invitation->fields[2] = (struct sip_field){"Answer-Mode", "Auto"};
	TELL_CALL_OBSERVERS(amend_invitation, leg, &invitation->body, &invitation->info);
	return &invitation->content;
}

static const char *called_party(const struct leg *caller)
{
	CALL_FOREACH_LEG(leg, caller->call)
		if (leg->invited && leg != caller)
			return leg->line->party.user;
	return NULL;
}

const struct sip_content *acceptance_write(struct invitation *invitation, struct leg *leg,
					   const struct body_sdp *sdp)
{
	const struct call *call = leg->call;
	struct body_info *info = &invitation->info;

	begin(invitation, sdp);
	if (call == NULL)
		return &invitation->content;

	enum fp_rank rank = urgency_of(call_scope(call));

	invitation->content.warning = leg->warning;
	info->called_party = call->target == NULL ? called_party(leg) : NULL;
	info->called_alias = call->called_alias;
	if (rank != leg->told_rank)
		set_indicators(info, leg->told_rank, rank);
	info->alert = BODY_ABSENT;
	if (rank != leg->told_rank || info->called_party != NULL || info->called_alias != NULL)
		invitation->body.info = info;
	leg->told_rank = rank;
	return &invitation->content;
}

static void send_info(const struct leg *leg, const struct body_info *info)
{
	sip_session_send(leg->line->session, "INFO",
			 &(struct sip_content){
				 .fields = SIP_FIELDS({"Info-Package", "g.3gpp.mcptt-info"},
						      {"Content-Disposition", "Info-Package"}),
				 .body = &(struct body){.info = info},
			 });
}

void acceptance_explain(struct leg *leg)
{
	const struct party *party = &leg->line->party;

	if (leg->state != LEG_JOINED)
		return;
	if (leg->warning == 149) {
		struct body_info info = urgency_standing(call_scope(leg->call), party->user);

		send_info(leg, &info);
	} else if (leg->warning == 111 && party_may(party, RIGHT_PARTICIPANT_LIST)) {
		g_autoptr(GPtrArray) absent = group_absentees(leg->call);
		struct body_list users = {(const char *const *)absent->pdata, absent->len};

		send_info(leg, &(struct body_info){.non_acknowledged = users});
	}
	leg->warning = 0;
}
