/* SPDX-License-Identifier: BSD-3-Clause */

/* Private and first-to-answer calls (TS 24.379 clause 11.1). */
#include "control/auth/security.h"
#include "control/calls/private.h"

#include <string.h>

#define CALLEES_MAX 64 /* of a first-to-answer call; later ones are not invited */

static struct group rules;

static const struct group *find_rules(const char *target G_GNUC_UNUSED)
{
	return &rules;
}

static void review(struct call *call)
{
	struct leg *winner = NULL;

	if (call->originator == NULL || call_size(call) < 2) {
		call_end(call, call->phase == CALL_RUNNING ? END_LEFT : END_FAILED);
		return;
	}
	if (call->phase == CALL_RUNNING || call->count[LEG_JOINED] == 0)
		return;
	CALL_FOREACH_LEG(leg, call) {
		if (winner == NULL && leg->state == LEG_JOINED)
			winner = leg;
		else if (leg != call->originator)
			leg_leave(leg, END_NOT_SELECTED);
	}
	call_run(call);
}

static void report_progress(const struct call *call, int status)
{
	if (call->originator != NULL && call->originator->line->unanswered)
		sip_session_answer(call->originator->line->session, status, NULL);
}

static void responded(struct leg *leg, const struct sip_message *response)
{
	if (response->status == 180)
		report_progress(leg->call, 180);
	if (response->status < 300)
		return;
	leg->call->warning = sip_message_warning(response);
	call_pass_on(leg->call, response->status);
}

static const struct call_policy private_call = {
	.name = "private",
	.session = BODY_SESSION_PRIVATE,
	.rules = find_rules,
	.review = review,
	.responded = responded,
};

static const struct call_policy first_to_answer = {
	.name = "first_to_answer",
	.session = BODY_SESSION_FIRST_TO_ANSWER,
	.rules = find_rules,
	.review = review,
};

/* The warning for a 403, or 0. */
static int judge_caller(const struct attempt *attempt)
{
	const struct party *caller = &attempt->party;

	if (!party_may(caller, RIGHT_PRIVATE_CALL))
		return 107;
	if (attempt->info->session == BODY_SESSION_FIRST_TO_ANSWER)
		return party_may(caller, RIGHT_FIRST_TO_ANSWER) ? 0 : 156;
	switch (attempt->commencement) {
	case COMMENCE_FORCED:
		return party_may(caller, RIGHT_FORCE_ANSWER) ? 0 : 143;
	case COMMENCE_AUTOMATIC:
		return party_may(caller, RIGHT_AUTOMATIC_COMMENCEMENT) ? 0 : 125;
	case COMMENCE_MANUAL:
		return party_may(caller, RIGHT_MANUAL_COMMENCEMENT) ? 0 : 126;
	default:
		return 0;
	}
}

/* Likewise. `called` is the callee's own identity, or the alias by which it was reached. */
static int judge_callee(const struct party *caller, const char *called, const struct user *callee)
{
	if (caller->device != NULL &&
	    !directory_list_admits(&caller->device->user->options->may_call, called))
		return 144;
	if (callee == NULL)
		return 0;
	if (!user_may(callee, RIGHT_BE_CALLED))
		return 127;
	return directory_list_admits(&callee->options->callable_by, caller->user) ? 0 : 159;
}

/* Those who will be invited, and why the latest one was left out. */
struct callees {
	const struct attempt *attempt;
	const char *alias; /* the latest that was called */
	struct party parties[CALLEES_MAX];
	size_t count;
	GStringChunk *names;
	int status;
	int warning;
};

static void leave_out(struct callees *callees, int status, int warning)
{
	callees->status = status;
	callees->warning = warning;
}

static void add(struct callees *callees, struct party party)
{
	for (size_t i = 0; i < callees->count; i++)
		if (strcmp(callees->parties[i].user, party.user) == 0)
			return;
	if (strcmp(party.user, callees->attempt->party.user) == 0)
		leave_out(callees, 403, 145);
	else if (callees->count < CALLEES_MAX)
		callees->parties[callees->count++] = party;
}

static void add_holder(struct device *holder, void *context)
{
	struct callees *callees = context;
	int warning = judge_callee(&callees->attempt->party, callees->alias, holder->user);

	if (warning != 0)
		leave_out(callees, 403, warning);
	else
		add(callees, party_of(holder));
}

static void add_alias(struct callees *callees, const struct alias *alias)
{
	const struct attempt *attempt = callees->attempt;
	struct device *chosen = service_alias_holder(alias, attempt->party.device);

	callees->alias = alias->id;
	if (!party_may_call_alias(&attempt->party, alias))
		leave_out(callees, 403, 144);
	else if (chosen == NULL)
		leave_out(callees, 403, 145);
	else if (attempt->info->session == BODY_SESSION_FIRST_TO_ANSWER)
		service_each_affiliated(alias->id, add_holder, callees);
	else
		add_holder(chosen, callees);
}

/* A partner's user calls only ours, so that no call can circle between systems. */
static void add_user(struct callees *callees, const char *id, const char *called)
{
	const struct party *caller = &callees->attempt->party;
	const struct user *user = directory_user(service_directory(), id);
	const struct remote *remote = user == NULL && caller->device != NULL ? remote_of(id) : NULL;
	struct device *device = service_private_device(id);
	int warning = judge_callee(caller, called, user);

	if (warning != 0)
		leave_out(callees, 403, warning);
	else if (device != NULL)
		add(callees, party_of(device));
	else if (remote != NULL)
		add(callees, (struct party){.remote = remote,
					    .user = g_string_chunk_insert(callees->names, id)});
	else
		leave_out(callees, 404, 0);
}

static void add_target(struct callees *callees, const char *uri)
{
	const struct attempt *attempt = callees->attempt;
	const struct alias *alias = directory_alias(service_directory(), uri);
	/* After a 300, the client names the holder and the alias that led there. */
	const struct alias *via = directory_alias(service_directory(), attempt->info->called_alias);
	char id[FP_URI_SIZE];

	if (alias != NULL) {
		add_alias(callees, alias);
	} else if (identity_normalise(id, uri) < 0) {
		leave_out(callees, 403, 145);
	} else if (via != NULL && service_holds_alias(id, via->id) &&
		   party_may_call_alias(&attempt->party, via)) {
		callees->alias = via->id;
		add_user(callees, id, via->id);
	} else {
		add_user(callees, id, id);
	}
}

static bool wants_redirection(const struct attempt *attempt)
{
	return attempt->info->call_to_alias == BODY_TRUE && attempt->line == NULL &&
	       attempt->party.device != NULL &&
	       attempt->info->session != BODY_SESSION_FIRST_TO_ANSWER &&
	       directory_alias(service_directory(), attempt->targets.items[0]) != NULL;
}

static void redirect(struct sip_message *request, const char *holder)
{
	struct body_info info = {.request_uri = holder};
	g_autofree char *contact = g_strdup_printf("<%s>", sip_service_identity());

	sip_respond(request, 300,
		    &(struct sip_content){.fields = SIP_FIELDS({"Contact", contact}),
					  .body = &(struct body){.info = &info}});
}

static bool wants_floor_control(const struct attempt *attempt)
{
	const struct body_media *floor = body_sdp_find(attempt->offer, BODY_FLOOR, 0);

	if (floor == NULL)
		return attempt->offer == NULL;
	return floor->endpoint.port != 0 && !floor->floor.no_floor_control;
}

static void start(struct attempt *attempt, const struct callees *callees)
{
	bool race = attempt->info->session == BODY_SESSION_FIRST_TO_ANSWER;
	struct call *call =
		call_new(race ? &first_to_answer : &private_call, NULL, attempt->party.user);

	call->called_alias = g_strdup(callees->alias);
	call->commencement = race ? COMMENCE_FORCED_MANUAL : attempt->commencement;
	call->floor_control = wants_floor_control(attempt);
	call->protection = attempt->line != NULL ? attempt->line->legs->media.protection
						 : security_implied(attempt->offer);
	if (!urgency_permits(attempt->request, &attempt->party, call->name, attempt->info, true)) {
		call_end(call, END_FAILED);
		return;
	}

	struct leg *leg = attempt_enter(attempt, call);

	if (leg == NULL)
		return;
	if (!urgency_apply(attempt->request, &attempt->party, call->name, attempt->info, true))
		leg->warning = 149;
	for (size_t i = 0; i < callees->count; i++)
		call_invite(call, &callees->parties[i]);
	if (race)
		report_progress(call, 183);
}

void private_attempt(struct attempt *attempt)
{
	g_autoptr(GStringChunk) names = g_string_chunk_new(FP_URI_SIZE);
	struct callees callees = {.attempt = attempt, .names = names};
	bool race = attempt->info->session == BODY_SESSION_FIRST_TO_ANSWER;
	int warning = judge_caller(attempt);

	if (warning == 0 && !race && attempt->targets.count > 1)
		warning = 145;
	if (warning != 0) {
		sip_refuse(attempt->request, 403, warning);
		return;
	}
	for (size_t i = 0; i < MIN(attempt->targets.count, CALLEES_MAX); i++)
		add_target(&callees, attempt->targets.items[i]);
	if (callees.count == 0 && race && callees.status == 403)
		sip_refuse(attempt->request, 403, 153);
	else if (callees.count == 0)
		sip_refuse(attempt->request, callees.status, callees.warning);
	else if (wants_redirection(attempt))
		redirect(attempt->request, callees.parties[0].user);
	else
		start(attempt, &callees);
}

void private_calls_start(void)
{
	rules = group_defaults;
	rules.hang_time_ms = calls.settings.private_hang_time_ms;
	rules.max_duration_ms = calls.settings.private_max_duration_ms;
	rules.timers.t2_ms = calls.settings.private_max_talk_ms;
	calls_add_policy(&private_call);
	calls_add_policy(&first_to_answer);
}
