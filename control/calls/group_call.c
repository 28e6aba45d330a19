/* SPDX-License-Identifier: BSD-3-Clause */

/* Who may start, join or release a call to a group or an alias (TS 24.379 clause 10.1). */
#include "control/calls/private.h"

#include <errno.h>
#include <string.h>

#define BROADCAST_GROUPS_MAX 256

int group_affiliate(const struct party *party, const char *target)
{
	const struct group *group = service_group(target);

	if (party->device == NULL || group == NULL || service_is_affiliated(party->device, target))
		return 0;

	int result = service_affiliate(party->device, group);

	if (result > 0)
		news_brief(party->device, group->id);
	return result;
}

static bool is_urgent(const struct attempt *attempt)
{
	return attempt->info->emergency == BODY_TRUE || attempt->info->imminent_peril == BODY_TRUE;
}

static struct sip_fault judge_group(const struct attempt *attempt, const struct group *group)
{
	if (group == NULL)
		return sip_coded_fault(404, 113);
	if (group->disabled)
		return sip_coded_fault(403, 115);
	if (service_member(group, attempt->party.user) == NULL)
		return sip_coded_fault(403, 116);
	if (group->type == GROUP_PREARRANGED && attempt->info->session == BODY_SESSION_CHAT &&
	    !is_session_identity(attempt->request->uri))
		return sip_coded_fault(404, 117);
	if (service_regrouped(group->id) != NULL)
		return sip_coded_fault(403, 148);
	if (group->preconfigured_only)
		return sip_coded_fault(403, 167);
	if (group->partner != NULL && remote_hosting(group) == NULL)
		return sip_coded_fault(404, 142);
	return SIP_NO_FAULT;
}

static struct sip_fault judge_member(const struct attempt *attempt, const struct group *group,
				     bool starts)
{
	const struct party *party = &attempt->party;
	const struct member *member = service_member(group, party->user);
	bool urgent = is_urgent(attempt);

	if (group->type == GROUP_SYSTEM && starts)
		return party_may(party, RIGHT_SYSTEM_CALL) ? SIP_NO_FAULT
							   : sip_coded_fault(403, 119);
	if (group->type == GROUP_CHAT) {
		if (!party_may(party, RIGHT_CHAT_CALL) && !urgent)
			return sip_coded_fault(403, 108);
		return member->may_join ? SIP_NO_FAULT : sip_coded_fault(403, 121);
	}
	if (!party_may(party, RIGHT_PREARRANGED_CALL) && !urgent)
		return sip_coded_fault(403, 109);
	if (party->device != NULL && !urgent && !service_is_affiliated(party->device, group->id))
		return sip_coded_fault(403, 120);
	if (starts ? !member->may_start : !member->may_join)
		return sip_coded_fault(403, starts ? 119 : 121);
	return SIP_NO_FAULT;
}

static struct sip_fault judge(const struct attempt *attempt, const char *target,
			      const struct call *call)
{
	const struct alias *alias = directory_alias(service_directory(), target);
	const struct group *group = service_group(target);
	const struct party *party = &attempt->party;
	struct sip_fault fault = SIP_NO_FAULT;

	if (alias == NULL)
		fault = judge_group(attempt, group);
	else if (!party_may(party, RIGHT_PREARRANGED_CALL))
		fault = sip_coded_fault(403, 109);
	else if (!party_may_call_alias(party, alias) &&
		 (call == NULL || !service_holds_alias(party->user, target)))
		fault = sip_coded_fault(403, 119);
	if (fault.status == 0 && alias == NULL)
		fault = judge_member(attempt, group, call == NULL);
	if (fault.status == 0 && party->device != NULL && !is_urgent(attempt) &&
	    group_calls_exhausted(party->device, call))
		fault = sip_coded_fault(486, 103);
	return fault;
}

/* The leg of the lowest priority, if that is below the newcomer's. */
static struct leg *weakest_leg(const struct attempt *attempt, struct call *call)
{
	const struct party *party = &attempt->party;
	const struct member *member = service_member(call->rules, party->user) ?: &member_defaults;
	unsigned int bar = member->priority ?: (party->device ? party->device->user->priority : 1);
	struct leg *weakest = NULL;

	if (is_urgent(attempt))
		bar = UINT8_MAX + 1;
	CALL_FOREACH_LEG(leg, call) {
		if (leg != call->originator && leg_rank(leg) == FP_RANK_NORMAL &&
		    leg_priority(leg) < bar) {
			weakest = leg;
			bar = leg_priority(leg);
		}
	}
	return weakest;
}

/* Returns NULL if it has refused. An urgent call needs no room among the user's affiliations. */
static struct leg *enter(struct attempt *attempt, struct call *call)
{
	g_autofree char *target = g_strdup(call->target);
	int affiliated = call->broadcast ? 0 : group_affiliate(&attempt->party, target);

	if (affiliated == -EDQUOT && !is_urgent(attempt)) {
		sip_refuse(attempt->request, 486, 102);
		if (call->started_ms == 0)
			call_end(call, END_FAILED);
		return NULL;
	}

	struct leg *leg = attempt_enter(attempt, call);

	if (leg == NULL && affiliated > 0)
		service_deaffiliate(attempt->party.device, target);
	return leg;
}

static void apply_indicators(const struct attempt *attempt, struct leg *leg)
{
	if (!urgency_apply(attempt->request, &attempt->party, leg->call->target, attempt->info,
			   true))
		leg->warning = 149;
}

static void join(struct attempt *attempt, struct call *call)
{
	uint32_t limit = call->rules->max_participants;
	bool full = limit != 0 && call_size(call) >= limit && !call_leg_of(call, &attempt->party);
	const struct leg *weakest = full ? weakest_leg(attempt, call) : NULL;
	uint64_t displaced = weakest != NULL ? weakest->id : 0;

	if (full && weakest == NULL) {
		sip_refuse(attempt->request, 486, 122);
		return;
	}

	struct leg *leg = enter(attempt, call);

	if (leg == NULL)
		return;
	if (leg_by_id(displaced) != NULL && leg_by_id(displaced)->call == call)
		leg_leave(leg_by_id(displaced), END_DISPLACED);
	apply_indicators(attempt, leg);
	if (leg != call->originator || call->phase == CALL_RUNNING)
		leg_answer(leg, call->policy->session == BODY_SESSION_CHAT ? 0 : 123);
}

static void start(struct attempt *attempt, const char *target, bool broadcast)
{
	struct call *call = call_new(group_policy(target), target, attempt->party.user);

	call->broadcast |= broadcast;
	if (directory_alias(service_directory(), target) != NULL)
		call->called_alias = g_strdup(target);

	struct leg *leg = enter(attempt, call);

	if (leg == NULL)
		return;
	group_await_required(call);
	apply_indicators(attempt, leg);
	group_gather(call);
}

static struct sip_fault judge_broadcast(const struct attempt *attempt)
{
	if (!party_may(&attempt->party, RIGHT_BROADCAST))
		return sip_coded_fault(403, 119);
	if (attempt->targets.count > BROADCAST_GROUPS_MAX)
		return sip_coded_fault(413, 0);
	for (size_t i = 0; i < attempt->targets.count; i++) {
		const struct group *group = service_group(attempt->targets.items[i]);

		if (group == NULL)
			return sip_coded_fault(404, 113);
		if (group->disabled)
			return sip_coded_fault(403, 115);
		if (group->preconfigured_only)
			return sip_coded_fault(403, 167);
		if (group->partner == NULL && service_member(group, attempt->party.user) == NULL)
			return sip_coded_fault(403, 116);
	}
	return SIP_NO_FAULT;
}

/* A broadcast needs a group of its own if it is for several, or beside a group's ordinary call. */
static bool needs_temporary_group(const struct attempt *attempt)
{
	const struct group *group = service_group(attempt->targets.items[0]);

	if (attempt->info->broadcast != BODY_TRUE || is_session_identity(attempt->request->uri))
		return false;
	if (attempt->targets.count > 1)
		return true;
	return group != NULL && !group->broadcast && !group->temporary &&
	       group->type != GROUP_SYSTEM &&
	       (group->type == GROUP_CHAT || call_to(group->id) != NULL);
}

static void start_in_formed_group(struct attempt *attempt, const struct group *group)
{
	g_autofree char *id = g_strdup(group->id);

	if (urgency_permits(attempt->request, &attempt->party, id, attempt->info, true))
		start(attempt, id, attempt->info->broadcast == BODY_TRUE);
	else
		service_dissolve_group(id);
}

static void broadcast_to_groups(struct attempt *attempt)
{
	if (!sip_reject(attempt->request, judge_broadcast(attempt)))
		start_in_formed_group(attempt,
				      service_form_group(attempt->targets, (struct body_list){0}));
}

static struct sip_fault judge_users(const struct attempt *attempt)
{
	bool broadcast = attempt->info->broadcast == BODY_TRUE;

	if (attempt->party.device == NULL ||
	    !party_may(&attempt->party, broadcast ? RIGHT_BROADCAST : RIGHT_REGROUP))
		return sip_coded_fault(403, broadcast ? 119 : 160);
	if (attempt->targets.count > REGROUP_SIZE_MAX)
		return sip_coded_fault(413, 0);
	for (size_t i = 0; i < attempt->targets.count; i++)
		if (directory_user(service_directory(), attempt->targets.items[i]) == NULL)
			return sip_coded_fault(404, 145);
	return SIP_NO_FAULT;
}

/* A user regroup that lasts for one call. */
static void call_users(struct attempt *attempt)
{
	if (sip_reject(attempt->request, judge_users(attempt)))
		return;

	size_t count = attempt->targets.count;
	g_autofree const char **users = g_new(const char *, count + 1);

	memcpy(users, attempt->targets.items, count * sizeof(*users));
	users[count++] = attempt->party.user;
	start_in_formed_group(attempt, service_form_group((struct body_list){0},
							  (struct body_list){users, count}));
}

bool group_permits(struct attempt *attempt, const char *target)
{
	const struct call *call = call_to(target);
	struct sip_fault fault = judge(attempt, target, call);

	if (fault.status == 0 && attempt->info->broadcast == BODY_TRUE && call == NULL &&
	    !scope_rules(target)->broadcast && !party_may(&attempt->party, RIGHT_BROADCAST))
		fault = sip_coded_fault(403, 119);
	return !sip_reject(attempt->request, fault) &&
	       urgency_permits(attempt->request, &attempt->party, target, attempt->info, true);
}

void group_enter(struct attempt *attempt, const char *target)
{
	struct call *call = call_to(target);
	const struct group *rules = scope_rules(target);

	if (call != NULL)
		join(attempt, call);
	else if (rules->type == GROUP_PREARRANGED && !is_urgent(attempt) &&
		 !group_has_quorum(target, rules))
		sip_reject(attempt->request, sip_fault(480, "too few members are affiliated"));
	else
		start(attempt, target, attempt->info->broadcast == BODY_TRUE);
}

void group_attempt(struct attempt *attempt)
{
	char target[FP_URI_SIZE];

	if (directory_user(service_directory(), attempt->targets.items[0]) != NULL)
		call_users(attempt);
	else if (needs_temporary_group(attempt))
		broadcast_to_groups(attempt);
	else if (identity_normalise(target, attempt->targets.items[0]) < 0)
		sip_refuse(attempt->request, 404, 113);
	else if (group_permits(attempt, target))
		group_enter(attempt, target);
}

bool party_may_release(const struct party *party, const struct call *call)
{
	if (call->rules->type == GROUP_SYSTEM)
		return party_may(party, RIGHT_SYSTEM_CALL);
	return party_may(party, RIGHT_RELEASE_CALL) &&
	       (call_leg_of(call, party) != NULL ||
		service_member(call->rules, party->user) != NULL);
}

static bool on_release_request(struct sip_message *request)
{
	const struct body_info *info = request->body->info;
	char user[FP_URI_SIZE];
	struct party party;

	if (info == NULL || g_strcmp0(info->request_type, RELEASE_CALL_REQUEST) != 0)
		return false;
	if (!party_identify(&party, user, request))
		return true;

	struct call *call = call_to(info->request_uri);

	if (call == NULL)
		return sip_refuse(request, 404, 137);
	if (!party_may_release(&party, call))
		return sip_refuse(request, 403, 100);
	call_end(call, END_RELEASED);
	sip_respond(request, 200, NULL);
	return true;
}

void group_calls_start(void)
{
	sip_handle("MESSAGE", NULL, on_release_request);
}
