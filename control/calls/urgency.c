/* SPDX-License-Identifier: BSD-3-Clause */

/* Who may raise and cancel pleas, and what follows (TS 24.379 clauses 6.3.3.1 and 12.1). */
#include "control/calls/private.h"

#include <string.h>

/* What a request asks for, without the indicators that clients send by habit. */
struct wishes {
	enum body_flag of[PLEA_KINDS];
	char alerter[FP_URI_SIZE]; /* whose alert it concerns */
};

static bool is_message(const struct sip_message *request)
{
	return strcmp(request->method, "MESSAGE") == 0;
}

static struct wishes wishes_of(const struct sip_message *request, const struct party *party,
			       const struct body_info *info, bool starting)
{
	struct wishes wishes = {.of = {
					[PLEA_IMMINENT_PERIL] = info->imminent_peril,
					[PLEA_EMERGENCY] = info->emergency,
					[PLEA_ALERT] = info->alert,
				}};
	bool raises = info->imminent_peril == BODY_TRUE || info->emergency == BODY_TRUE ||
		      info->alert == BODY_TRUE;

	for (enum plea_kind kind = 0; kind < PLEA_KINDS; kind++)
		if (wishes.of[kind] == BODY_FALSE && (starting || raises))
			wishes.of[kind] = BODY_ABSENT;
	if (info->alert == BODY_FALSE && info->emergency != BODY_FALSE && !is_message(request))
		wishes.of[PLEA_ALERT] = BODY_ABSENT;
	if (raises || info->originated_by == NULL ||
	    identity_normalise(wishes.alerter, info->originated_by) < 0)
		g_strlcpy(wishes.alerter, party->user, sizeof(wishes.alerter));
	return wishes;
}

static bool is_contradictory(const struct wishes *wishes, const struct sip_message *request)
{
	bool emergency = wishes->of[PLEA_EMERGENCY] == BODY_TRUE;
	bool alert = wishes->of[PLEA_ALERT] == BODY_TRUE;

	if (wishes->of[PLEA_IMMINENT_PERIL] == BODY_TRUE)
		return emergency || alert;
	return alert && !emergency && !is_message(request);
}

static bool may_raise(const struct party *party, const char *scope, enum plea_kind kind)
{
	const struct group *rules = scope_rules(scope);

	switch (kind) {
	case PLEA_IMMINENT_PERIL:
		return rules->allow_imminent_peril && party_may(party, RIGHT_IMMINENT_PERIL);
	case PLEA_EMERGENCY:
		return rules->allow_emergency && party_may(party, RIGHT_EMERGENCY);
	default:
		return rules->allow_alert && party_may(party, RIGHT_ALERT);
	}
}

/* Cancelling what does not stand is no offence. */
static bool may_cancel(const struct party *party, const char *scope, enum plea_kind kind,
		       const char *alerter)
{
	if (party_may(party, RIGHT_CANCEL_ANY))
		return true;
	if (kind == PLEA_ALERT)
		return strcmp(alerter, party->user) == 0;
	return plea_find(kind, scope, NULL) == NULL || plea_find(kind, scope, party->user) != NULL;
}

/* An emergency goes ahead without the alert that came with it. */
static bool is_forbidden(const struct wishes *wishes, const struct party *party, const char *scope)
{
	for (enum plea_kind kind = 0; kind < PLEA_KINDS; kind++) {
		bool optional = kind == PLEA_ALERT && wishes->of[PLEA_EMERGENCY] == BODY_TRUE;

		if (wishes->of[kind] == BODY_TRUE && !optional && !may_raise(party, scope, kind))
			return true;
		if (wishes->of[kind] == BODY_FALSE &&
		    !may_cancel(party, scope, kind, wishes->alerter))
			return true;
	}
	return false;
}

static enum body_flag flag_of(bool value)
{
	return value ? BODY_TRUE : BODY_FALSE;
}

struct body_info urgency_standing(const char *scope, const char *user)
{
	enum fp_rank rank = urgency_of(scope);

	return (struct body_info){
		.emergency = flag_of(rank == FP_RANK_EMERGENCY),
		.imminent_peril = flag_of(rank == FP_RANK_IMMINENT_PERIL),
		.alert = flag_of(plea_find(PLEA_ALERT, scope, user) != NULL),
	};
}

static void reply_with_state(struct sip_message *request, int status, const char *scope,
			     const char *user)
{
	struct body_info info = urgency_standing(scope, user);

	sip_respond(request, status, &(struct sip_content){.body = &(struct body){.info = &info}});
}

bool urgency_permits(struct sip_message *request, const struct party *party, const char *scope,
		     const struct body_info *info, bool starting)
{
	struct wishes wishes = wishes_of(request, party, info, starting);

	if (is_contradictory(&wishes, request))
		return !sip_refuse(request, 403, 150);
	if (!is_forbidden(&wishes, party, scope))
		return true;
	reply_with_state(request, 403, scope, wishes.alerter);
	return false;
}

/* The request's own report has been merged into what is known of the device. */
static struct body_location whereabouts(const struct sip_message *request,
					const struct party *party)
{
	if (party->device != NULL)
		return (struct body_location){.cell = party->device->cell,
					      .point = party->device->point};
	return request->body->location != NULL ? *request->body->location
					       : (struct body_location){0};
}

/* Each of these two notes its effect in `news`, and returns whether the wish has come true. */
static bool raise_plea(struct news *news, enum plea_kind kind, const struct sip_message *request)
{
	struct body_location location = whereabouts(request, news->source);

	if (!may_raise(news->source, news->scope, kind) ||
	    (kind == PLEA_IMMINENT_PERIL && news->before == FP_RANK_EMERGENCY))
		return false;
	if (kind == PLEA_ALERT || plea_find(kind, news->scope, news->user) == NULL)
		news->flags[kind] = BODY_TRUE;
	plea_raise(kind, news->scope, news->user, kind == PLEA_ALERT ? &location : NULL);
	if (kind == PLEA_EMERGENCY)
		pleas_withdraw(PLEA_IMMINENT_PERIL, news->scope, NULL);
	return true;
}

/* Withdraws the plea of `user`, or with NULL everyone's. */
static bool cancel_plea(struct news *news, enum plea_kind kind, const char *user)
{
	size_t count = pleas_withdraw(kind, news->scope, user);
	bool over = kind == PLEA_ALERT || plea_find(kind, news->scope, NULL) == NULL;

	if (over && count > 0)
		news->flags[kind] = BODY_FALSE;
	return over;
}

bool urgency_apply(const struct sip_message *request, const struct party *party, const char *scope,
		   const struct body_info *info, bool starting)
{
	struct wishes wishes = wishes_of(request, party, info, starting);
	struct news news = {scope, party->user, party, urgency_of(scope),
			    .alerter = wishes.alerter};
	/* In a group, a partner cancels others' pleas one by one. */
	bool sweeps = party->device != NULL ? party_may(party, RIGHT_CANCEL_ANY)
					    : group_policy(scope) == NULL;
	const char *whose = sweeps ? NULL : party->user;
	bool granted = true;

	for (enum plea_kind kind = 0; kind < PLEA_KINDS; kind++) {
		if (wishes.of[kind] == BODY_TRUE)
			granted &= raise_plea(&news, kind, request);
		else if (wishes.of[kind] == BODY_FALSE)
			granted &= cancel_plea(&news, kind,
					       kind == PLEA_ALERT ? wishes.alerter : whose);
	}
	news_spread(&news);
	return granted;
}

void urgency_cancel(const struct plea *plea)
{
	g_autofree char *scope = g_strdup(plea->scope);
	g_autofree char *user = g_strdup(plea->user);
	struct news news = {scope, user, .before = urgency_of(scope), .alerter = user};

	cancel_plea(&news, plea->kind, user);
	news_spread(&news);
}

static void send_receipt(const struct device *device, const char *scope, enum body_flag alert)
{
	struct body_info info = {
		.request_uri = device->user->id,
		.calling_user = device->user->id,
		.calling_group = scope,
		.alert = alert,
		.client_id = device->client_id,
		.alert_received = BODY_TRUE,
	};

	sip_send("MESSAGE", &device->target,
		 &(struct sip_content){.body = &(struct body){.info = &info}}, NULL, NULL);
}

/* Returns whether it has refused. Who has an alert there, or may cancel any, need be no member. */
static bool refuse_stranger(struct sip_message *request, const struct party *party,
			    const char *scope)
{
	const struct alias *alias = directory_alias(service_directory(), scope);
	const struct group *group = service_group(scope);

	if (alias == NULL && group == NULL)
		return sip_refuse(request, 404, 113);
	if (!sip_message_is_urgent(request) &&
	    ((party->device != NULL && party_may(party, RIGHT_CANCEL_ANY)) ||
	     plea_find(PLEA_ALERT, scope, party->user) != NULL))
		return false;
	if (alias != NULL)
		return !party_may_call_alias(party, alias) && sip_refuse(request, 403, 120);
	if (group->disabled)
		return sip_refuse(request, 403, 115);
	if (group->preconfigured_only)
		return sip_refuse(request, 403, 167);
	return service_member(group, party->user) == NULL && sip_refuse(request, 403, 120);
}

/* An alert, or the cancelling of any state from outside a call. */
static bool on_message(struct sip_message *request)
{
	const struct body_info *info = request->body->info;
	char scope[FP_URI_SIZE], user[FP_URI_SIZE];
	struct party party;

	if (info == NULL || (!info->alert && !info->emergency && !info->imminent_peril))
		return false;
	if (!party_identify(&party, user, request))
		return true;
	if (identity_normalise(scope, info->request_uri ?: request->uri) < 0)
		return sip_refuse(request, 404, 113);
	if (refuse_stranger(request, &party, scope) ||
	    !urgency_permits(request, &party, scope, info, false))
		return true;
	if (sip_message_is_urgent(request))
		group_affiliate(&party, scope);
	if (urgency_apply(request, &party, scope, info, false))
		sip_respond(request, 200, NULL);
	else
		reply_with_state(request, 200, scope, party.user);
	if (info->alert != BODY_ABSENT && party.device != NULL)
		send_receipt(party.device, scope, urgency_standing(scope, party.user).alert);
	return true;
}

void urgency_start(void)
{
	sip_handle("MESSAGE", NULL, on_message);
}
