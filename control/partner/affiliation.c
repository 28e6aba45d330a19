/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Affiliation to a partner's groups. We publish the whole set for one user, and the host answers
 * with the part that it grants. Where users are hidden, the server stands for them all.
 */
#include "control/partner/private.h"
#include "lib/base/log.h"

#include <string.h>

/* The ID of the one tuple tells the host how to reach the user. */
static const char *const tuples[] = {[MEDIA_HOME] = "trunk", [MEDIA_DIRECT] = "direct"};

struct body_presence affiliations_describe(const char *user, enum partner_media media,
					   const GPtrArray *groups)
{
	size_t count = MAX(groups->len, 1);
	struct body_presence_entry *entries = g_new0(struct body_presence_entry, count);

	for (size_t i = 0; i < count; i++) {
		entries[i].tuple = tuples[media];
		entries[i].id = i < groups->len ? groups->pdata[i] : NULL;
	}
	return (struct body_presence){.entity = user, .entries = entries, .count = count};
}

enum partner_media affiliations_media(const struct body_presence *presence)
{
	return presence->count > 0 && g_strcmp0(presence->entries[0].tuple, tuples[MEDIA_HOME]) == 0
		       ? MEDIA_HOME
		       : MEDIA_DIRECT;
}

struct device *affiliated_device(const char *user, const char *group)
{
	struct device *device = service_devices(user);

	while (device != NULL && !service_is_affiliated(device, group))
		device = device->next;
	return device;
}

static const char *published_name(const struct partner *partner, const char *user)
{
	return partner->settings->hide_users ? sip_service_identity() : user;
}

static void collect(struct device *device, void *devices)
{
	g_ptr_array_add(devices, device);
}

/* A new array of the affiliated devices behind a published name. */
static GPtrArray *devices_in(const char *name, const char *group)
{
	GPtrArray *devices = g_ptr_array_new();

	if (strcmp(name, sip_service_identity()) == 0)
		service_each_affiliated(group, collect, devices);
	for (struct device *device = service_devices(name); device != NULL; device = device->next)
		if (service_is_affiliated(device, group))
			collect(device, devices);
	return devices;
}

/* A new array of the partner's groups that a published name is affiliated to. */
static GPtrArray *groups_of(const struct partner *partner, const char *name)
{
	GPtrArray *groups = g_ptr_array_new_with_free_func(g_free);

	for (size_t i = 0; i < partner->hosted->len; i++) {
		g_autoptr(GPtrArray) devices = devices_in(name, partner->hosted->pdata[i]);

		if (devices->len > 0)
			g_ptr_array_add(groups, g_strdup(partner->hosted->pdata[i]));
	}
	return groups;
}

static bool publish(struct parcel *parcel, struct partner *partner, const char *name)
{
	GPtrArray *groups = groups_of(partner, name);
	struct body_presence presence =
		affiliations_describe(name, partner->settings->media, groups);
	struct body_info info = {.request_uri = name, .calling_user = name};

	parcel_send(parcel, "PUBLISH",
		    &(struct sip_content){
			    .fields = SIP_FIELDS({"Event", "presence"}, {"Expires", "4294967295"}),
			    .body = &(struct body){.info = &info, .presence = &presence}});
	g_free((void *)presence.entries);
	g_hash_table_insert(partner->published, g_strdup(name), groups);
	return true;
}

static void expel(const struct partner *partner, const char *name, const char *group)
{
	g_autoptr(GPtrArray) devices = devices_in(name, group);

	log_warning("partner %s refuses %s in %s", partner->remote.domain, name, group);
	for (size_t i = 0; i < devices->len; i++) {
		struct party party = party_of(devices->pdata[i]);
		const struct call *call = call_to(group);
		struct leg *leg = call != NULL ? call_leg_of(call, &party) : NULL;

		/* A caller who still waits is about to get the host's own refusal. */
		if (leg != NULL && leg->state != LEG_CALLING)
			leg_leave(leg, END_REMOVED);
		service_deaffiliate(party.device, group);
	}
}

static bool grants(const struct sip_message *response, const char *group)
{
	const struct body_presence *presence = response->body->presence;

	for (size_t i = 0; presence != NULL && i < presence->count; i++)
		if (service_group(presence->entries[i].id) == service_group(group))
			return true;
	return presence == NULL && response->status < 300;
}

static void published(struct partner *partner, const char *name, const struct sip_message *response)
{
	GPtrArray *groups = g_hash_table_lookup(partner->published, name);

	for (guint i = groups->len; i-- > 0;) {
		if (!grants(response, groups->pdata[i])) {
			expel(partner, name, groups->pdata[i]);
			g_ptr_array_remove_index(groups, i);
		}
	}
	if (groups->len == 0)
		g_hash_table_remove(partner->published, name);
}

const struct topic affiliation_topic = {"affiliation", publish, published};

static struct partner *host_of_listed(const struct group *group)
{
	return group != NULL && !group->temporary ? partner_hosting(group) : NULL;
}

void affiliation_confirm(const char *user, const struct group *group)
{
	struct partner *partner = host_of_listed(group);

	if (partner == NULL)
		return;

	const char *name = published_name(partner, user);
	GPtrArray *groups = g_hash_table_lookup(partner->published, name);

	if (groups == NULL ||
	    !g_ptr_array_find_with_equal_func(groups, group->id, g_str_equal, NULL))
		outbox_put(partner, &affiliation_topic, name);
}

static void republish(struct device *device, void *partner)
{
	outbox_put(partner, &affiliation_topic, published_name(partner, device->user->id));
}

static void changed(void *context G_GNUC_UNUSED, struct device *device, const char *group)
{
	struct partner *partner = host_of_listed(service_group(group));

	if (partner != NULL)
		republish(device, partner);
}

static void put_again(void *name, void *groups G_GNUC_UNUSED, void *partner)
{
	outbox_put(partner, &affiliation_topic, name);
}

void affiliations_renew(struct partner *partner)
{
	const struct group *group;

	g_hash_table_foreach(partner->published, put_again, partner);
	g_ptr_array_set_size(partner->hosted, 0);
	for (size_t i = 0; (group = directory_group_at(service_directory(), i)) != NULL; i++) {
		if (partner_hosting(group) != partner)
			continue;
		g_ptr_array_add(partner->hosted, g_strdup(group->id));
		service_each_affiliated(group->id, republish, partner);
	}
}

static void directory_changed(void *context G_GNUC_UNUSED)
{
	links_renew();
}

void affiliations_start(void)
{
	static const struct service_observer observer = {
		.affiliated = changed,
		.deaffiliated = changed,
		.directory_changed = directory_changed,
	};

	PARTNERS_FOREACH(partner) {
		partner->hosted = g_ptr_array_new_with_free_func(g_free);
		partner->published = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
							   (GDestroyNotify)g_ptr_array_unref);
	}
	service_observe(&observer, NULL);
}

void affiliations_stop(void)
{
	PARTNERS_FOREACH(partner) {
		g_ptr_array_unref(partner->hosted);
		g_hash_table_destroy(partner->published);
	}
}
