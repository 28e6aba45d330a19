/* SPDX-License-Identifier: BSD-3-Clause */

/* Whom a call reaches: affiliations, aliases, temporary groups and areas, taken together. */
#include "control/service/private.h"

#include <errno.h>
#include <math.h>

bool service_holds_alias(const char *user, const char *alias)
{
	char id[FP_URI_SIZE];

	if (identity_normalise(id, alias))
		return false;
	for (const struct device *device = service_devices(user); device; device = device->next)
		if (roster_find(ROSTER_ALIASES, binding_of(device), id))
			return true;
	return false;
}

const struct member *service_member(const struct group *group, const char *user)
{
	char id[FP_URI_SIZE];

	if (identity_normalise(id, user))
		return NULL;
	const struct member *member = group_find_member(group, id);

	if (member)
		return member->kind == MEMBER_ALIAS ? NULL : member;
	for (size_t i = 0; i < group->aliases.count; i++)
		if (service_holds_alias(id, group->aliases.items[i]))
			return group_find_member(group, group->aliases.items[i]);
	if (group->type == GROUP_SYSTEM && !group->member_count &&
	    directory_user(service_directory(), id))
		return &member_defaults;
	return NULL;
}

bool group_area_has(const struct group *group, uint64_t cell)
{
	for (size_t i = 0; i < group->area_count; i++)
		if (group->area[i] == cell)
			return true;
	return !group->area_count;
}

static bool has_any_tie(enum roster roster, const struct binding *binding,
			const struct body_list *ids)
{
	for (const GSList *link = binding->ties[roster]; link; link = link->next)
		if (directory_list_has(ids, ((struct tie *)link->data)->id))
			return true;
	return false;
}

static bool group_reaches(const struct group *group, const struct device *device)
{
	const struct binding *binding = binding_of(device);

	if (roster_find(ROSTER_GROUPS, binding, group->id))
		return true;
	if (group->type == GROUP_SYSTEM)
		return group_area_has(group, device->cell) &&
		       service_member(group, device->user->id);
	return has_any_tie(ROSTER_ALIASES, binding, &group->aliases) ||
	       has_any_tie(ROSTER_GROUPS, binding, &group->constituents) ||
	       (group->temporary &&
		directory_list_has(&temporary_find(group->id)->users, device->user->id));
}

bool service_is_affiliated(const struct device *device, const char *uri)
{
	const struct group *group = service_group(uri);
	const struct alias *alias = group ? NULL : directory_alias(service_directory(), uri);

	if (group)
		return group_reaches(group, device);
	return alias && roster_find(ROSTER_ALIASES, binding_of(device), alias->id);
}

/* Devices in the order found, each once. */
struct gathering {
	const struct group *group;
	GPtrArray *devices;
	GHashTable *seen;
};

static void gather(struct gathering *gathering, struct device *device)
{
	if (g_hash_table_add(gathering->seen, device))
		g_ptr_array_add(gathering->devices, device);
}

static void gather_tied(struct gathering *gathering, enum roster roster, const char *id)
{
	for (const GList *link = roster_ties(roster, id); link; link = link->next)
		gather(gathering, &((struct tie *)link->data)->binding->device);
}

static void gather_off_bearer(struct device *device, void *context)
{
	struct gathering *gathering = context;

	if (!system_call_uses(gathering->group, service_bearer(device->bearer)) &&
	    group_reaches(gathering->group, device))
		gather(gathering, device);
}

static void gather_group(struct gathering *gathering, const struct group *group)
{
	const struct temporary *temporary = temporary_find(group->id);

	if (group->type == GROUP_SYSTEM) {
		service_each_device(gather_off_bearer, gathering);
		return;
	}
	gather_tied(gathering, ROSTER_GROUPS, group->id);
	for (size_t i = 0; i < group->aliases.count; i++)
		gather_tied(gathering, ROSTER_ALIASES, group->aliases.items[i]);
	for (size_t i = 0; i < group->constituents.count; i++)
		gather_tied(gathering, ROSTER_GROUPS, group->constituents.items[i]);
	for (size_t i = 0; temporary && i < temporary->users.count; i++)
		for (struct device *device = service_devices(temporary->users.items[i]); device;
		     device = device->next)
			gather(gathering, device);
}

void service_each_affiliated(const char *uri, service_device_fn *visit, void *context)
{
	g_autoptr(GPtrArray) devices = g_ptr_array_new();
	g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
	struct gathering gathering = {service_group(uri), devices, seen};
	const struct alias *alias = directory_alias(service_directory(), uri);

	if (gathering.group)
		gather_group(&gathering, gathering.group);
	else if (alias)
		gather_tied(&gathering, ROSTER_ALIASES, alias->id);
	for (size_t i = 0; i < devices->len; i++)
		visit(devices->pdata[i], context);
}

static void tell(struct device *device, const char *uri, bool tied)
{
	if (tied) {
		TELL_OBSERVERS(affiliated, device, uri);
	} else if (!service_is_affiliated(device, uri)) {
		TELL_OBSERVERS(deaffiliated, device, uri);
	}
}

static void tell_temporaries(struct device *device, const char *id, bool tied)
{
	g_autoptr(GPtrArray) temporaries = temporaries_with(id);

	for (size_t i = 0; i < temporaries->len; i++)
		tell(device, temporaries->pdata[i], tied);
}

void reach_changed(enum roster roster, struct binding *binding, const char *id, bool tied)
{
	struct device *device = &binding->device;

	if (id)
		tell(device, id, tied);
	tell_temporaries(device, id ?: device->user->id, tied);
	if (roster != ROSTER_ALIASES)
		return;
	for (const GSList *group = groups_with_alias(id); group; group = group->next) {
		tell(device, group->data, tied);
		tell_temporaries(device, group->data, tied);
	}
}

int affiliate(struct binding *binding, const struct group *group, enum telling telling)
{
	const struct user *user = binding->device.user;
	uint32_t limit = user->options->max_affiliations;

	if (roster_find(ROSTER_GROUPS, binding, group->id))
		return 0;
	if (!roster_permits(ROSTER_GROUPS, user, group->id))
		return -EPERM;
	/* A tie of its own would outlast the reason for which these reach the device. */
	if (group->type == GROUP_SYSTEM ||
	    (group->temporary && group_reaches(group, &binding->device)))
		return 0;
	if (limit && g_slist_length(binding->ties[ROSTER_GROUPS]) >= limit)
		return -EDQUOT;
	roster_add(ROSTER_GROUPS, binding, group->id, telling);
	return 1;
}

int service_affiliate(struct device *device, const struct group *group)
{
	return affiliate(binding_of(device), group, QUIETLY);
}

void service_deaffiliate(struct device *device, const char *group)
{
	char id[FP_URI_SIZE];
	struct tie *tie = identity_normalise(id, group)
				  ? NULL
				  : roster_find(ROSTER_GROUPS, binding_of(device), id);

	if (tie)
		roster_remove(ROSTER_GROUPS, tie, QUIETLY);
}

/* Grows with distance. Coordinates come before a shared cell, and that before knowing nothing. */
static double remoteness(const struct device *a, const struct device *b)
{
	if (!a->point.known || !b->point.known)
		return a->cell && a->cell == b->cell ? 2 : 3;
	double latitude_a = body_point_latitude(a->point) * G_PI / 180;
	double latitude_b = body_point_latitude(b->point) * G_PI / 180;
	double across =
		(body_point_longitude(a->point) - body_point_longitude(b->point)) * G_PI / 180;

	/* The haversine of the angle between them, from 0 to 1. */
	return pow(sin((latitude_a - latitude_b) / 2), 2) +
	       cos(latitude_a) * cos(latitude_b) * pow(sin(across / 2), 2);
}

struct device *service_alias_holder(const struct alias *alias, const struct device *caller)
{
	struct device *chosen = NULL;

	for (const GList *link = roster_ties(ROSTER_ALIASES, alias->id); link; link = link->next) {
		struct device *holder = &((struct tie *)link->data)->binding->device;

		if ((caller && holder->user == caller->user) ||
		    !user_may(holder->user, RIGHT_BE_CALLED))
			continue;
		if (!chosen || alias->policy == ALIAS_LATEST ||
		    (alias->policy == ALIAS_NEAREST && caller &&
		     remoteness(caller, holder) < remoteness(caller, chosen)))
			chosen = holder;
	}
	return chosen;
}
