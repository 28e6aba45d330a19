/* SPDX-License-Identifier: BSD-3-Clause */

/* Pre-arranged, chat and system calls: who is invited, when they run, and when they are over. */
#include "control/calls/private.h"

static const struct call_policy prearranged, chat, system_call;

/* A call to an alias is one to a group of its holders, with default settings. */
static const struct group *find_rules(const char *target)
{
	const struct group *group = service_group(target);

	if (group != NULL)
		return group->disabled ? NULL : group;
	return directory_alias(service_directory(), target) != NULL ? &group_defaults : NULL;
}

const struct call_policy *group_policy(const char *target)
{
	static const struct call_policy *const by_type[] = {
		[GROUP_PREARRANGED] = &prearranged,
		[GROUP_CHAT] = &chat,
		[GROUP_SYSTEM] = &system_call,
	};
	const struct group *group = service_group(target);

	if (group != NULL)
		return by_type[group->type];
	return directory_alias(service_directory(), target) != NULL ? &prearranged : NULL;
}

bool group_invites(const struct call *call)
{
	return call->policy->session != BODY_SESSION_CHAT || call->broadcast ||
	       urgency_of(call->target) != FP_RANK_NORMAL;
}

bool group_calls_exhausted(const struct device *device, const struct call *call)
{
	uint32_t limit = device->user->options->max_calls;
	uint32_t count = 0;

	if (limit == 0)
		return false;
	for (device = service_devices(device->user->id); device != NULL; device = device->next) {
		g_autoptr(GPtrArray) legs = device_legs(device);

		for (size_t i = 0; i < legs->len; i++) {
			const struct call *other = ((struct leg *)legs->pdata[i])->call;

			count += other != call && other->target != NULL;
		}
	}
	return count >= limit;
}

static const struct member *member_of(const struct call *call, const struct device *device)
{
	return service_member(call->rules, device->user->id) ?: &member_defaults;
}

static void require(struct leg *leg)
{
	leg->call->awaited += !leg->required;
	leg->required = true;
}

void group_invite_party(struct call *call, const struct party *party, const struct member *member)
{
	struct leg *leg = call_leg_of(call, party);
	uint32_t limit = call->rules->max_participants;

	if (!member->may_join)
		return;
	if (leg == NULL && limit != 0 && call_size(call) >= limit) {
		call->warning = call->phase == CALL_RUNNING ? 0 : 122;
		return;
	}
	leg = leg ?: call_invite(call, party);
	if (member->required && call->phase == CALL_GATHERING && leg->state == LEG_INVITED)
		require(leg);
}

void group_invite(struct call *call, struct device *device)
{
	struct party party = party_of(device);
	bool urgent = call->rank != FP_RANK_NORMAL || call->policy == &system_call;

	if (urgent || !group_calls_exhausted(device, call))
		group_invite_party(call, &party, member_of(call, device));
}

static void invite_if_required(struct device *device, void *call)
{
	if (member_of(call, device)->required)
		group_invite(call, device);
}

static void invite_any(struct device *device, void *call)
{
	group_invite(call, device);
}

static bool has_required_members(const struct group *group)
{
	for (size_t i = 0; i < group->member_count; i++)
		if (group->members[i].required)
			return true;
	return false;
}

void group_invite_all(struct call *call)
{
	if (has_required_members(call->rules))
		service_each_affiliated(call->target, invite_if_required, call);
	TELL_CALL_OBSERVERS(inviting, call);
	service_each_affiliated(call->target, invite_any, call);
}

/* Its server does not say who has answered there. */
static bool is_behind_trunk(const struct call *call, const struct member *member)
{
	const struct remote *remote = member->kind == MEMBER_REMOTE ? remote_of(member->id) : NULL;

	if (remote == NULL)
		return false;

	struct party server = party_of_server(remote);
	const struct leg *trunk = call_leg_of(call, &server);

	return trunk != NULL && trunk->state != LEG_INVITED;
}

GPtrArray *group_absentees(const struct call *call)
{
	g_autoptr(GHashTable) present = g_hash_table_new(NULL, NULL);
	GPtrArray *absent = g_ptr_array_new();

	CALL_FOREACH_LEG(leg, (struct call *)call)
		if (leg->state != LEG_INVITED)
			g_hash_table_add(present, (void *)leg_member(leg));
	for (size_t i = 0; i < call->rules->member_count; i++) {
		const struct member *member = &call->rules->members[i];

		if (member->required && !g_hash_table_contains(present, member) &&
		    !is_behind_trunk(call, member))
			g_ptr_array_add(absent, (char *)member->id);
	}
	return absent;
}

static void note_user(struct device *device, void *users)
{
	g_hash_table_add(users, (void *)device->user);
}

bool group_has_quorum(const char *target, const struct group *rules)
{
	if (rules->min_affiliated == 0)
		return true;

	g_autoptr(GHashTable) users = g_hash_table_new(NULL, NULL);

	service_each_affiliated(target, note_user, users);
	return g_hash_table_size(users) >= rules->min_affiliated;
}

static void gathering_expired(void *call)
{
	call_review(call);
}

static void start_gathering(struct call *call)
{
	call->phase = CALL_GATHERING;
	loop_timer_start(&call->gathering, call->rules->required_timeout_ms, gathering_expired,
			 call);
}

void group_await_required(struct call *call)
{
	if (call->policy == &prearranged && has_required_members(call->rules))
		start_gathering(call);
}

void group_await(struct leg *leg)
{
	start_gathering(leg->call);
	require(leg);
}

void group_gather(struct call *call)
{
	TELL_CALL_OBSERVERS(gathering, call);
	if (group_invites(call))
		group_invite_all(call);
	if (call->policy != &prearranged && call->phase != CALL_GATHERING)
		call_run(call);
}

/* Returns false if the call must be abandoned. An urgent one never is. */
static bool finish_gathering(struct call *call)
{
	g_autoptr(GPtrArray) absent = group_absentees(call);

	call->phase = CALL_STARTING;
	if (absent->len == 0)
		return true;

	bool proceeds = !call->rules->abandon_without_required || call->rank != FP_RANK_NORMAL;

	call->warning = proceeds ? 111 : 112;
	return proceeds;
}

static void review_start(struct call *call)
{
	uint32_t needed = call->rank != FP_RANK_NORMAL ? 1 : call->rules->min_to_start;

	if (call->originator == NULL) {
		call_end(call, END_INITIATOR_LEFT);
	} else if (call->phase == CALL_GATHERING && call->awaited > 0 &&
		   loop_timer_running(&call->gathering)) {
		return;
	} else if (call->phase == CALL_GATHERING && !finish_gathering(call)) {
		call_end(call, END_FAILED);
	} else if (call->policy != &prearranged || call->count[LEG_JOINED] >= needed) {
		call_run(call);
	} else if (call_size(call) <= needed) {
		call->warning = 0;
		call_end(call, END_FAILED);
	}
}

/* A chat call fills one member at a time, so its minimum holds only once it has been reached. */
static uint32_t least_size(const struct call *call)
{
	uint32_t least = call->rules->min_participants;

	if (call->policy == &prearranged)
		return least != 0 ? least : 2;
	return call->policy == &chat && least != 0 && call->peak >= least ? least : 1;
}

static bool relays_for_nobody(struct call *call)
{
	return call_size(call) == 1 &&
	       (((struct leg *)g_queue_peek_head(&call->legs))->flags & FP_PARTICIPANT_ARBITRATOR);
}

static void review(struct call *call)
{
	bool needs_initiator =
		call->rules->end_with_initiator || call->broadcast || call->policy == &system_call;
	bool recount = call->roster_shrank && call->rank == FP_RANK_NORMAL;

	call->roster_shrank = false;
	if (call->phase != CALL_RUNNING)
		review_start(call);
	else if (call->originator == NULL && needs_initiator)
		call_end(call, END_INITIATOR_LEFT);
	else if (call_size(call) < least_size(call) || relays_for_nobody(call) ||
		 (recount && !group_has_quorum(call->target, call->rules)))
		call_end(call, END_TOO_FEW);
}

static void responded(struct leg *leg, const struct sip_message *response)
{
	if (leg->required && leg->call->rules->abandon_without_required)
		call_pass_on(leg->call, response->status);
}

static const struct call_policy prearranged = {
	.name = "prearranged",
	.session = BODY_SESSION_PREARRANGED,
	.rules = find_rules,
	.review = review,
	.responded = responded,
};

static const struct call_policy chat = {
	.name = "chat",
	.session = BODY_SESSION_CHAT,
	.rules = find_rules,
	.review = review,
};

static const struct call_policy system_call = {
	.name = "system",
	.session = BODY_SESSION_PREARRANGED,
	.rules = find_rules,
	.review = review,
};

void group_policies_start(void)
{
	calls_add_policy(&prearranged);
	calls_add_policy(&chat);
	calls_add_policy(&system_call);
}
