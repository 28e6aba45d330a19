/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Temporary groups across systems. Each partner that has a part in one makes a group of the same
 * identity from its own share of the constituents, merges its own calls, and relays to the maker.
 */
#include "control/partner/private.h"
#include "lib/base/log.h"

#include <string.h>

static struct {
	struct body_regroup regroup;
	GPtrArray *groups;
} description;

bool regroup_is_merging(const struct group *group)
{
	for (size_t i = 0; i < group->constituents.count; i++) {
		const struct call *call = call_to(group->constituents.items[i]);

		if (call != NULL && !call->broadcast && service_regrouped(call->target) == group)
			return true;
	}
	return false;
}

static struct body_list list_of(const GPtrArray *ids)
{
	return (struct body_list){(const char *const *)ids->pdata, ids->len};
}

const struct body_regroup *regroup_describe(const struct partner *partner,
					    const struct group *group)
{
	g_ptr_array_set_size(description.groups, 0);
	for (size_t i = 0; i < group->constituents.count; i++)
		if (partner_has_part_in(partner, service_group(group->constituents.items[i])))
			g_ptr_array_add(description.groups, (char *)group->constituents.items[i]);
	description.regroup =
		(struct body_regroup){.uri = group->id, .groups = list_of(description.groups)};
	return &description.regroup;
}

/* The maker's side. */

/* Our own calls merge first, so that the partner's finds the floor as it will be. */
static bool tell(struct parcel *parcel, struct partner *partner, const char *id)
{
	const struct group *group = service_group(id);
	struct body body = {.regroup = &(struct body_regroup){.remove = true, .uri = id}};

	if (group != NULL && regroup_is_merging(group))
		return false;
	if (group != NULL && partner_has_part_in(partner, group))
		body.regroup = regroup_describe(partner, group);
	parcel_send(parcel, "MESSAGE", &(struct sip_content){.body = &body});
	return true;
}

static void told(struct partner *partner, const char *id, const struct sip_message *response)
{
	struct call *call = call_to(id);

	if (response->status >= 300)
		log_warning("partner %s refuses the regroup %s with %d and warning %d",
			    partner->remote.domain, id, response->status,
			    sip_message_warning(response));
	else if (call != NULL && group_invites(call) && partner_has_part_in(partner, call->rules))
		trunk_invite(partner, call, &member_defaults);
}

const struct topic regroup_topic = {"regroup", tell, told};

static void regrouped(void *context G_GNUC_UNUSED, const struct group *group,
		      bool made G_GNUC_UNUSED)
{
	PARTNERS_FOREACH(partner)
		if (partner_hosting(group) == NULL && partner_has_part_in(partner, group))
			outbox_put(partner, &regroup_topic, group->id);
}

static void call_ended(struct call *call G_GNUC_UNUSED, enum call_end why)
{
	PARTNERS_FOREACH(partner)
		if (why == END_MERGED)
			outbox_flush(partner);
}

/* The partner's side. */

static bool may_use(const struct partner *partner, const struct group *group)
{
	const struct body_list *shared = &partner->settings->shared_groups;

	if (group == NULL || group->disabled)
		return false;
	for (size_t i = 0; i < shared->count && group->partner == NULL; i++)
		if (directory_group(service_directory(), shared->items[i]) == group)
			return true;
	return partner_hosting(group) == partner;
}

/* A new array of the constituents that the partner may have, sorted. */
static GPtrArray *usable_groups(const struct partner *partner, const struct body_regroup *wanted)
{
	GPtrArray *groups = g_ptr_array_new();

	for (size_t i = 0; i < MIN(wanted->groups.count, REGROUP_SIZE_MAX); i++) {
		const char *uri = wanted->groups.items[i];
		const struct group *group = directory_group(service_directory(), uri);

		if (may_use(partner, group))
			g_ptr_array_add(groups, (char *)group->id);
		else
			log_warning("partner %s may not use %s in a temporary group",
				    partner->remote.domain, uri);
	}
	g_ptr_array_sort(groups, identity_compare);
	return groups;
}

static struct partner *maker_of(const struct body_regroup *regroup)
{
	char id[FP_URI_SIZE];

	return identity_normalise(id, regroup->uri) == 0 ? partner_of(remote_of(id)) : NULL;
}

const struct group *regroup_form(const struct partner *partner, const struct body_regroup *wanted)
{
	g_autoptr(GPtrArray) groups = usable_groups(partner, wanted);

	if (maker_of(wanted) != partner || groups->len == 0 || service_group(wanted->uri) != NULL)
		return NULL;
	return service_form_group_as(wanted->uri, list_of(groups), (struct body_list){0});
}

static bool consists_of(const struct group *group, const GPtrArray *groups)
{
	if (group == NULL || group->constituents.count != groups->len)
		return false;
	for (size_t i = 0; i < groups->len; i++)
		if (strcmp(group->constituents.items[i], groups->pdata[i]) != 0)
			return false;
	return true;
}

static void follow(struct sip_message *request, const struct partner *partner)
{
	const struct body_regroup *wanted = request->body->regroup;
	g_autoptr(GPtrArray) groups = usable_groups(partner, wanted);
	bool known = !wanted->remove && consists_of(service_group(wanted->uri), groups);

	if (!known)
		service_remove_regroup(wanted->uri);
	if (known || wanted->remove)
		sip_respond(request, 200, NULL);
	else if (groups->len == 0)
		sip_refuse(request, 403, 160);
	else
		service_make_regroup(request, &(struct body_regroup){.uri = wanted->uri,
								     .groups = list_of(groups)});
}

/* The domain of a temporary group says who arbitrates, so each system makes only its own. */
static bool take_regroup(struct sip_message *request)
{
	const struct partner *partner = partner_by_domain(request->partner);
	const struct body_regroup *wanted = request->body->regroup;

	if (wanted == NULL || (partner == NULL && wanted->remove))
		return false;
	if (maker_of(wanted) != partner)
		return sip_refuse(request, 403, 165);
	if (partner != NULL)
		follow(request, partner);
	return partner != NULL;
}

void regroups_start(void)
{
	static const struct service_observer of_service = {.regrouped = regrouped};
	static const struct call_observer of_calls = {.call_ended = call_ended};

	description.groups = g_ptr_array_new();
	service_observe(&of_service, NULL);
	calls_observe(&of_calls);
	sip_handle("MESSAGE", NULL, take_regroup);
}

void regroups_stop(void)
{
	g_ptr_array_unref(description.groups);
}
