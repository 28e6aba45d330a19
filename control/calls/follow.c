/* SPDX-License-Identifier: BSD-3-Clause */

/* Keeps calls in step with devices, the directory and the floor. */
#include "control/calls/private.h"
#include "lib/base/clock.h"

/* Lets the last voice and the Floor Idle of a broadcast reach everyone before its BYE. */
#define BROADCAST_LINGER_MS 200

static GHashTable *missed; /* a silent device, to the set of groups whose calls it has missed */

void follow_silence(const struct line *line)
{
	struct device *device = line->party.device;

	for (const struct leg *leg = line->legs; leg != NULL && device != NULL; leg = leg->next) {
		if (leg->call == NULL || leg->call->target == NULL)
			continue;
		if (!g_hash_table_contains(missed, device))
			g_hash_table_insert(
				missed, device,
				g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL));
		g_hash_table_add(g_hash_table_lookup(missed, device), g_strdup(leg->call->target));
	}
}

static void invite_again(void *group, void *value G_GNUC_UNUSED, void *device)
{
	struct call *call = call_to(group);

	if (call != NULL && group_invites(call) && service_is_affiliated(device, group))
		group_invite(call, device);
}

static void device_heard(void *context G_GNUC_UNUSED, struct device *device)
{
	GHashTable *groups = g_hash_table_lookup(missed, device);

	if (groups != NULL)
		g_hash_table_foreach(groups, invite_again, device);
	g_hash_table_remove(missed, device);
}

static void device_gone(void *context G_GNUC_UNUSED, struct device *device)
{
	g_hash_table_remove(missed, device);
	while (device_lines(device) != NULL)
		line_end(device_lines(device)->data, END_REMOVED);
}

static void device_moved(void *context G_GNUC_UNUSED, struct device *device)
{
	for (const GSList *each = device_lines(device); each != NULL; each = each->next)
		for (struct leg *leg = ((struct line *)each->data)->legs; leg; leg = leg->next)
			leg_refresh(leg);
}

static void affiliated(void *context G_GNUC_UNUSED, struct device *device, const char *group)
{
	struct call *call = call_to(group);

	if (call != NULL && group_invites(call))
		group_invite(call, device);
	news_brief(device, group);
}

static void deaffiliated(void *context G_GNUC_UNUSED, struct device *device, const char *group)
{
	struct party party = party_of(device);
	struct call *call = call_to(group);
	struct leg *leg = call != NULL ? call_leg_of(call, &party) : NULL;

	if (call == NULL)
		return;
	if (leg != NULL)
		leg_leave(leg, END_REMOVED);
	call->roster_shrank = true;
	call_review(call);
}

static void alias_changed(void *context G_GNUC_UNUSED, const struct user *user, const char *alias,
			  bool active)
{
	if (active)
		return;
	for (const struct device *device = service_devices(user->id); device;
	     device = device->next) {
		g_autoptr(GPtrArray) legs = device_legs(device);

		for (size_t i = 0; i < legs->len; i++) {
			struct leg *leg = legs->pdata[i];

			if (g_strcmp0(leg->alias, alias) != 0)
				continue;
			g_clear_pointer(&leg->alias, g_free);
			leg_refresh(leg);
			line_changed(leg->line);
		}
	}
}

static void regrouped(void *context G_GNUC_UNUSED, const struct group *group, bool made)
{
	struct call *call = made ? NULL : call_to(group->id);

	if (call != NULL)
		call_end(call, END_REMOVED);
	if (!made)
		pleas_clear(group->id);
}

/* Only a group of our own that lists its members can expel one. */
static bool is_expelled(const struct leg *leg)
{
	const struct group *group = leg->call->rules;

	return group->member_count > 0 && !(leg->flags & ~(uint32_t)FP_PARTICIPANT_ORIGINATOR) &&
	       leg->line->party.device != NULL &&
	       service_member(group, leg->line->party.user) == NULL;
}

static void follow_directory(struct call *call)
{
	call_limit_duration(call);
	call_refresh(call);
	CALL_FOREACH_LEG(leg, call) {
		if (is_expelled(leg))
			leg_leave(leg, END_REMOVED);
		else
			leg_refresh(leg);
	}
	call_review(call);
}

static void directory_changed(void *context G_GNUC_UNUSED)
{
	g_autoptr(GPtrArray) all = calls_list();

	for (size_t i = 0; i < all->len; i++) {
		struct call *call = all->pdata[i];
		const struct group *rules = call->policy->rules(call->target);

		call->rules = rules ?: &group_defaults;
		if (rules == NULL)
			call_end_after(call, 0, END_REMOVED);
	}
	for (size_t i = 0; i < all->len; i++)
		follow_directory(all->pdata[i]);
}

static bool is_in_emergency(const char *group)
{
	return urgency_of(group) == FP_RANK_EMERGENCY;
}

/* The dataplane's timer runs from the call's creation, which may be long before its answer. */
static bool has_hung(const struct call *call)
{
	uint32_t hang_time_ms = call->rules->hang_time_ms;

	return hang_time_ms != 0 && call->phase == CALL_RUNNING &&
	       clock_ms() - call->running_ms >= hang_time_ms / 2;
}

static void follow_floor(const struct fp_floor_event *event)
{
	struct call *call = call_by_id(event->call);

	if (call == NULL)
		return;
	if (event->change == FP_FLOOR_INACTIVE && has_hung(call)) {
		call_end(call, END_HANG_TIME);
		return;
	}
	if (event->change == FP_FLOOR_ENDED && call->broadcast)
		call_end_after(call, BROADCAST_LINGER_MS, END_BROADCAST_OVER);
	if (event->change == (call->talking ? FP_FLOOR_IDLE : FP_FLOOR_GRANTED)) {
		call->talking = !call->talking;
		precedence_follow(call);
	}
}

static void media_event(void *context G_GNUC_UNUSED, const struct fp_header *event)
{
	if (event->type == FP_FLOOR_EVENT)
		follow_floor((const struct fp_floor_event *)event);
	else if (event->type == FP_RECEIVED)
		notice_receive((const struct fp_received *)event);
}

void follow_start(void)
{
	static const struct service_observer of_service = {
		.device_heard = device_heard,
		.device_gone = device_gone,
		.device_moved = device_moved,
		.affiliated = affiliated,
		.deaffiliated = deaffiliated,
		.alias_changed = alias_changed,
		.regrouped = regrouped,
		.directory_changed = directory_changed,
	};
	static struct media_observer of_media = {.event = media_event};

	missed = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_hash_table_destroy);
	service_observe(&of_service, NULL);
	service_set_emergency_query(is_in_emergency);
	media_observe(&of_media);
}

void follow_stop(void)
{
	g_clear_pointer(&missed, g_hash_table_destroy);
}
