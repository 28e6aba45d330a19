/* SPDX-License-Identifier: BSD-3-Clause */

/* A call's life, whatever its policy. */
#include "control/auth/security.h"
#include "control/calls/private.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#include <string.h>

/* Until a caller's offer says otherwise. */
#define DEFAULT_PAYLOAD_TYPE 97
#define DEFAULT_CLOCK_RATE 16000

const char *call_end_name(enum call_end why)
{
	static const char *const names[] = {
		[END_LEFT] = "left",
		[END_FAILED] = "failed",
		[END_TOO_FEW] = "too_few",
		[END_INITIATOR_LEFT] = "initiator_left",
		[END_HANG_TIME] = "hang_time",
		[END_MAX_DURATION] = "max_duration",
		[END_BROADCAST_OVER] = "broadcast_over",
		[END_RELEASED] = "released",
		[END_REMOVED] = "removed",
		[END_DISPLACED] = "displaced",
		[END_NOT_SELECTED] = "not_selected",
		[END_MERGED] = "merged",
		[END_FORGOTTEN] = "forgotten",
	};

	return names[why];
}

struct call *call_new(const struct call_policy *policy, const char *target, const char *initiator)
{
	const struct group *rules = policy->rules(target) ?: &group_defaults;
	struct call *call = g_new(struct call, 1);
	char token[SIP_TOKEN_SIZE];

	*call = (struct call){
		.id = media_new_id(),
		.policy = policy,
		.target = g_strdup(target),
		.rules = rules,
		.initiator = g_strdup(initiator),
		.codec = {.rate = DEFAULT_CLOCK_RATE, .payload_type = DEFAULT_PAYLOAD_TYPE},
		.protection = rules->protection,
		.floor_control = rules->floor_mode != FP_FLOOR_NONE,
		.broadcast = rules->broadcast,
		.phase = CALL_STARTING,
		.refusal = 480,
	};
	g_snprintf(call->name, sizeof(call->name), CALL_NAME_PREFIX "%s", sip_token(token));
	g_strlcpy(call->codec.name, rules->codec, sizeof(call->codec.name));
	return call;
}

/* The floor is arbitrated where the group is hosted, or else where the caller is at home. */
const struct remote *call_arbitrator(const struct call *call)
{
	return call->target != NULL ? remote_hosting(call->rules) : remote_of(call->initiator);
}

void call_refresh(struct call *call)
{
	struct fp_call message = {FP_MESSAGE(fp_call, FP_CALL), .id = call->id};

	group_describe_call(call->rules, &message);
	g_strlcpy(message.group, call->target ?: "", sizeof(message.group));
	message.flags |= security_call_flags(call->protection);
	if (call->broadcast)
		message.flags |= FP_CALL_BROADCAST;
	/* Whether there is a floor was settled in SDP, so a reload cannot change that. */
	if (!call->floor_control)
		message.mode = FP_FLOOR_NONE;
	else if (call_arbitrator(call) != NULL)
		message.mode = FP_FLOOR_RELAY;
	else if (message.mode == FP_FLOOR_NONE)
		message.mode = FP_FLOOR_SINGLE;
	message.rank = call->rank = call_rank(call);
	TELL_CALL_OBSERVERS(amend_call, call, &message);
	media_put_call(&message, NULL);
}

static void review(void *context)
{
	struct call *call = context;

	if (call->rank != call_rank(call))
		call_refresh(call);
	call->policy->review(call);
}

void call_review(struct call *call)
{
	if (!loop_timer_running(&call->review))
		loop_timer_start(&call->review, 0, review, call);
}

static void deadline_passed(void *context)
{
	struct call *call = context;

	call_end(call, call->deadline_end);
}

void call_end_after(struct call *call, uint64_t delay_ms, enum call_end why)
{
	call->deadline_end = why;
	loop_timer_start(&call->deadline, delay_ms, deadline_passed, call);
}

void call_limit_duration(struct call *call)
{
	uint64_t end_ms = call->started_ms + call->rules->max_duration_ms;
	uint64_t now = clock_wall_ms();

	if (loop_timer_running(&call->deadline) && call->deadline_end != END_MAX_DURATION)
		return;
	if (call->rules->max_duration_ms == 0)
		loop_timer_stop(&call->deadline);
	else
		call_end_after(call, MAX(end_ms, now) - now, END_MAX_DURATION);
}

void call_install(struct call *call)
{
	g_hash_table_insert(calls.by_id, &call->id, call);
	g_hash_table_insert(calls.by_name, call->name, call);
	if (call->target != NULL)
		g_hash_table_replace(calls.by_target, call->target, call);
	call->running_ms = clock_ms();
	call_limit_duration(call);
	call_refresh(call);
}

void call_note_change(struct call *call)
{
	TELL_CALL_OBSERVERS(call_changed, call);
}

void call_open(struct call *call)
{
	call->started_ms = clock_wall_ms();
	call_install(call);
	call_review(call);
	log_debug("%s starts a %s call, %s", call->initiator, call->policy->name, call_scope(call));
	TELL_CALL_OBSERVERS(call_started, call);
	call_note_change(call);
}

void call_run(struct call *call)
{
	call->phase = CALL_RUNNING;
	call->running_ms = clock_ms();
	loop_timer_stop(&call->gathering);
	call_note_change(call);
	if (call->originator != NULL && call->originator->state == LEG_CALLING)
		leg_answer(call->originator, call->warning);
}

void call_pass_on(struct call *call, int status)
{
	static const int passed_on[] = {403, 404, 486, 488, 600, 603};

	for (size_t i = 0; i < G_N_ELEMENTS(passed_on); i++)
		if (status == passed_on[i])
			call->refusal = status;
}

static void uninstall(struct call *call, enum call_end why)
{
	CALL_FOREACH_LEG(leg, call)
		leg_leave(leg, why);
	log_debug("the call %s ends: %s", call_scope(call), call_end_name(why));
	TELL_CALL_OBSERVERS(call_ended, call, why);
	g_hash_table_remove(calls.by_id, &call->id);
	g_hash_table_remove(calls.by_name, call->name);
	if (call->target != NULL && g_hash_table_lookup(calls.by_target, call->target) == call)
		g_hash_table_remove(calls.by_target, call->target);
	if (!calls.stopping)
		media_remove_call(call->id);
}

void call_end(struct call *call, enum call_end why)
{
	if (call->started_ms != 0)
		uninstall(call, why);
	if (call->target != NULL)
		service_dissolve_group(call->target);
	/* Pleas outlast a call only where their scope does. */
	if (why != END_FORGOTTEN && (call->target == NULL || group_policy(call->target) == NULL))
		pleas_clear(call_scope(call));
	loop_timer_stop(&call->review);
	loop_timer_stop(&call->gathering);
	loop_timer_stop(&call->deadline);
	g_free(call->target);
	g_free(call->initiator);
	g_free(call->initiator_alias);
	g_free(call->called_alias);
	g_free(call->key_mgmt);
	g_free(call);
}

struct leg *call_leg_of(const struct call *call, const struct party *party)
{
	if (party->device == NULL) {
		CALL_FOREACH_LEG(leg, (struct call *)call)
			if (leg->line->party.remote == party->remote &&
			    strcmp(leg->line->party.user, party->user) == 0)
				return leg;
		return NULL;
	}
	for (const GSList *each = device_lines(party->device); each != NULL; each = each->next)
		for (struct leg *leg = ((struct line *)each->data)->legs; leg; leg = leg->next)
			if (leg->call == call)
				return leg;
	return NULL;
}

/* Only an INVITE can ring, or carry an end-to-end key. */
static struct leg *ready_leg(const struct call *call, const struct device *device)
{
	bool automatic = call->commencement == COMMENCE_FORCED ||
			 (call->commencement <= COMMENCE_AUTOMATIC && !device->manual_answer);
	struct leg *leg = NULL;

	if (!automatic || call->key_mgmt != NULL)
		return NULL;
	for (const GSList *each = device_lines(device); each && leg == NULL; each = each->next)
		leg = standing_leg_for(each->data, call);
	return leg;
}

struct leg *call_invite(struct call *call, const struct party *party)
{
	struct leg *leg = party->device != NULL ? ready_leg(call, party->device) : NULL;

	if (leg == NULL)
		leg = line_new(party, 0)->legs;
	leg_attach(leg, call, LEG_INVITED);
	leg->invited = true;
	if (leg->line->standing)
		notice_connect(leg);
	else
		line_invite(leg->line);
	return leg;
}
