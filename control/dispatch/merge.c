/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * A regroup merges the running calls of its groups. Participants keep their dialogs and ports, and
 * the talkers and queues of all the calls compete for the one floor.
 */
#include "control/calls/calls.h"
#include "control/dispatch/dispatch.h"
#include "control/media/media.h"
#include "lib/base/log.h"

/* A merge waits for the dataplane to list the claims. */
struct merge {
	char *group;
	GArray *claims; /* struct fp_floor_claim */
	struct barrier *barrier;
};

static GSList *merges;

/* A broadcast has one talker and ends with it, so it is left to finish. */
static GPtrArray *calls_to_merge(const struct group *group)
{
	GPtrArray *calls = g_ptr_array_new();

	for (size_t i = 0; group && i < group->constituents.count; i++) {
		struct call *call = call_to(group->constituents.items[i]);

		if (call && !call->broadcast)
			g_ptr_array_add(calls, call);
	}
	return calls;
}

static struct call *open_like(const struct group *group, const struct call *model)
{
	struct call *call = call_new(group_policy(group->id), group->id, model->initiator);

	call->codec = model->codec;
	call->phase = CALL_RUNNING;
	call_open(call);
	return call;
}

/* A leg with other keys or another codec is released instead, and its device is invited anew.
 * So is a partner's, whose own call is merged there.
 */
static bool can_move(const struct leg *leg, const struct call *to)
{
	const struct call *from = leg->call;

	return leg->state == LEG_JOINED && leg->line->party.device &&
	       from->protection == to->protection && to->protection != PROTECTION_END_TO_END &&
	       from->rules->protect_floor == to->rules->protect_floor &&
	       !g_ascii_strcasecmp(from->codec.name, to->codec.name) &&
	       !call_leg_of(to, &leg->line->party);
}

/* Talkers come first, and the strongest keeps the floor. Among equals, the longest wait wins. */
static int compare_claims(const void *left, const void *right)
{
	const struct fp_floor_claim *a = left;
	const struct fp_floor_claim *b = right;

	if (!a->position != !b->position)
		return a->position ? 1 : -1;
	if (a->rank != b->rank || a->priority != b->priority)
		return a->rank != b->rank ? b->rank - a->rank : b->priority - a->priority;
	return (a->age_ms < b->age_ms) - (a->age_ms > b->age_ms);
}

/* As its participants leave, an old floor would grant the next in its queue, or cut its talker. */
static void stop_floor(void *data, void *context G_GNUC_UNUSED)
{
	struct call *call = data;

	call->floor_control = false;
	call_refresh(call);
}

/* The talker who keeps the floor enters first and asks at once, so nobody is told Floor Idle. */
static void move_claimants(GArray *claims, GPtrArray *calls, struct call *to)
{
	bool taken = media_floor_is_busy(to->id);

	g_array_sort(claims, compare_claims);
	for (size_t i = 0; i < claims->len; i++) {
		const struct fp_floor_claim *claim =
			&g_array_index(claims, struct fp_floor_claim, i);
		struct leg *leg = leg_by_id(claim->participant);

		if (!leg || !g_ptr_array_find(calls, leg->call, NULL) || !can_move(leg, to))
			continue;
		leg->requesting = !taken;
		leg_move(leg, to);
		leg->requesting = false;
		if (taken)
			media_command(&claim->header, NULL);
		taken = true;
	}
}

static void merge_calls(const struct group *group, GPtrArray *calls, GArray *claims)
{
	struct call *merged = call_to(group->id) ?: open_like(group, calls->pdata[0]);

	g_ptr_array_foreach(calls, stop_floor, NULL);
	move_claimants(claims, calls, merged);
	for (size_t i = 0; i < calls->len; i++) {
		struct call *call = calls->pdata[i];

		CALL_FOREACH_LEG(leg, call)
			if (can_move(leg, merged))
				leg_move(leg, merged);
		call_end(call, END_MERGED);
	}
	if (group->type == GROUP_PREARRANGED)
		group_invite_all(merged);
	log_info("merged %u calls into %s", calls->len, group->id);
}

static void merge_free(void *data)
{
	struct merge *merge = data;

	barrier_cancel(merge->barrier);
	g_array_unref(merge->claims);
	g_free(merge->group);
	g_free(merge);
}

static void take_claim(const struct fp_header *record, void *context)
{
	struct fp_floor_claim claim = {0};

	if (record->type != FP_FLOOR_CLAIM)
		return;
	memcpy(&claim, record, MIN(record->size, sizeof(claim)));
	claim.header = (struct fp_header){.size = sizeof(claim), .type = FP_FLOOR_CLAIM};
	g_array_append_val(((struct merge *)context)->claims, claim);
}

/* Without a dataplane there are no claims to keep, and the calls merge all the same. */
static void on_claims_listed(void *context, int error G_GNUC_UNUSED)
{
	struct merge *merge = context;
	const struct group *group = service_group(merge->group);
	g_autoptr(GPtrArray) calls = calls_to_merge(group);

	merge->barrier = NULL;
	merges = g_slist_remove(merges, merge);
	if (calls->len)
		merge_calls(group, calls, merge->claims);
	merge_free(merge);
}

static void on_regrouped(void *context G_GNUC_UNUSED, const struct group *group, bool made)
{
	g_autoptr(GPtrArray) calls = calls_to_merge(group);

	if (!made || !calls->len)
		return;
	struct merge *merge = g_new(struct merge, 1);

	*merge = (struct merge){
		.group = g_strdup(group->id),
		.claims = g_array_new(false, false, sizeof(struct fp_floor_claim)),
		.barrier = barrier_new(on_claims_listed, merge),
	};
	merges = g_slist_prepend(merges, merge);
	for (size_t i = 0; i < calls->len; i++)
		media_query(FP_DUMP_FLOOR, ((struct call *)calls->pdata[i])->id, take_claim, merge,
			    merge->barrier);
	barrier_arm(merge->barrier);
}

static int start(void)
{
	static const struct service_observer observer = {.regrouped = on_regrouped};

	service_observe(&observer, NULL);
	return 0;
}

static void stop(void)
{
	g_clear_slist(&merges, merge_free);
}

const struct module merge_module = {.start = start, .stop = stop};
