/* SPDX-License-Identifier: BSD-3-Clause */

/* Tells members of pleas: by INVITE or re-INVITE where the call changes, and else by MESSAGE. */
#include "control/calls/private.h"

#include <string.h>

void news_add_alert(const struct plea *alert, struct body_info *info, struct body *body)
{
	const struct user *user = directory_user(service_directory(), alert->user);

	info->alert = BODY_TRUE;
	info->organisation = user != NULL ? user->organisation : NULL;
	if (alert->location.cell != 0 || alert->location.point.known)
		body->location = &alert->location;
}

static void send_message(const struct device *device, const struct news *news)
{
	const char *priority = calls.settings.resource_priority[urgency_of(news->scope)];
	struct body_info info = {
		.request_uri = device->user->id,
		.calling_user = news->user,
		.calling_group = group_policy(news->scope) != NULL ? news->scope : NULL,
		.emergency = news->flags[PLEA_EMERGENCY],
		.imminent_peril = news->flags[PLEA_IMMINENT_PERIL],
		.alert = news->flags[PLEA_ALERT],
	};
	struct body body = {.info = &info};

	if (info.alert == BODY_TRUE) {
		news_add_alert(plea_find(PLEA_ALERT, news->scope, news->alerter), &info, &body);
		priority = calls.settings.resource_priority[FP_RANK_EMERGENCY];
	} else if (info.alert == BODY_FALSE && strcmp(news->alerter, news->user) != 0) {
		info.originated_by = news->alerter;
	}
	sip_send("MESSAGE", &device->target,
		 &(struct sip_content){.fields = SIP_FIELDS({"Resource-Priority", priority}),
				       .body = &body},
		 NULL, NULL);
}

void news_brief(const struct device *device, const char *scope)
{
	for (const GSList *each = pleas_in(scope); each != NULL; each = each->next) {
		const struct plea *plea = each->data;

		if (plea->kind == PLEA_ALERT && strcmp(plea->user, device->user->id) != 0)
			send_message(device, &(struct news){scope, plea->user,
							    .flags[PLEA_ALERT] = BODY_TRUE,
							    .alerter = plea->user});
	}
}

/* Another user in distress must be able to talk, so a broadcast becomes an ordinary call. */
static void open_floor(struct call *call)
{
	call->broadcast = false;
	loop_timer_stop(&call->deadline);
	call_limit_duration(call);
	call_refresh(call);
	call_note_change(call);
}

void news_reach_call(const struct news *news)
{
	struct call *call = scope_call(news->scope);
	enum fp_rank rank = urgency_of(news->scope);

	if (call == NULL)
		return;
	if (call->broadcast && !call->rules->broadcast && !call->rules->temporary &&
	    rank > news->before && g_strcmp0(news->user, call->initiator) != 0)
		open_floor(call);
	if (call->rank != call_rank(call))
		call_refresh(call);
	precedence_follow(call);
	if (rank == news->before)
		return;

	/* The source hears of it in the answer to its own re-INVITE. */
	const struct leg *source = news->source != NULL ? call_leg_of(call, news->source) : NULL;

	CALL_FOREACH_LEG(leg, call) {
		if (leg == source && leg->state == LEG_JOINED)
			leg->told_rank = rank;
		leg_update(leg);
	}
	if (rank > news->before && call->target != NULL)
		group_invite_all(call);
}

static bool hears_it_in_call(struct device *device, const struct news *news)
{
	const struct call *call = scope_call(news->scope);
	struct party party = party_of(device);
	const struct leg *leg = call != NULL ? call_leg_of(call, &party) : NULL;

	return leg != NULL && !leg->line->standing && urgency_of(news->scope) != news->before &&
	       news->flags[PLEA_ALERT] != BODY_FALSE;
}

static void tell(struct device *device, void *context)
{
	const struct news *news = context;

	if ((news->source == NULL || device != news->source->device) &&
	    !hears_it_in_call(device, news))
		send_message(device, news);
}

void news_spread(const struct news *news)
{
	struct call *call = scope_call(news->scope);

	if (!news->flags[PLEA_IMMINENT_PERIL] && !news->flags[PLEA_EMERGENCY] &&
	    !news->flags[PLEA_ALERT])
		return;
	news_reach_call(news);
	if (call == NULL || call->target != NULL) {
		service_each_affiliated(news->scope, tell, (void *)news);
		return;
	}
	CALL_FOREACH_LEG(leg, call)
		if (leg->line->party.device != NULL)
			tell(leg->line->party.device, (void *)news);
}
