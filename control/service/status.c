/* SPDX-License-Identifier: BSD-3-Clause */

/* Subscriptions to the affiliations and aliases of a user, a group or an alias. */
#include "control/service/private.h"
#include "control/service/watch.h"

#define WATCHES_PER_DEVICE_MAX 256

struct status {
	struct watch watch;
	enum roster roster;

	/* For the next NOTIFY only. */
	char *p_id;
	char *take_over_possible;
	char *asking_client;
};

static struct watches *watches;

static void clear_answer(struct watch *watch)
{
	struct status *status = (struct status *)watch;

	g_clear_pointer(&status->p_id, g_free);
	g_clear_pointer(&status->take_over_possible, g_free);
	g_clear_pointer(&status->asking_client, g_free);
}

void status_changed(enum roster roster, const char *entity)
{
	for (const GSList *link = watches_on(watches, entity); link; link = link->next) {
		const struct status *status = link->data;

		if (status->roster == roster)
			sip_subscription_changed(status->watch.subscription);
	}
}

void status_answer(enum roster roster, const struct binding *binding, const char *p_id,
		   const char *take_over_possible)
{
	const char *user = binding->device.user->id;

	for (const GSList *link = watches_on(watches, user); link; link = link->next) {
		struct status *status = link->data;

		if (status->roster != roster)
			continue;
		clear_answer(&status->watch);
		status->p_id = g_strdup(p_id);
		status->take_over_possible = g_strdup(take_over_possible);
		status->asking_client = g_strdup(binding->device.client_id);
	}
	status_changed(roster, user);
}

static void add_entry(GArray *entries, const char *tuple, const char *id, const char *status)
{
	struct body_presence_entry entry = {tuple, id, status};

	g_array_append_val(entries, entry);
}

static const char *tie_name(const struct status *status)
{
	return status->roster == ROSTER_ALIASES ? "activated" : "affiliated";
}

static void describe_user(const struct status *status, GArray *entries)
{
	for (const struct device *device = service_devices(status->watch.subject); device;
	     device = device->next) {
		bool asked = !g_strcmp0(device->client_id, status->asking_client);

		add_entry(entries, device->client_id, asked ? status->take_over_possible : NULL,
			  "take-over-possible");
		for (const GSList *link = binding_of(device)->ties[status->roster]; link;
		     link = link->next)
			add_entry(entries, device->client_id, ((struct tie *)link->data)->id,
				  tie_name(status));
	}
}

static void describe_roll(const struct status *status, GArray *entries)
{
	for (const GList *link = roster_ties(status->roster, status->watch.subject); link;
	     link = link->next) {
		const struct device *device = &((struct tie *)link->data)->binding->device;

		if (!device->user->anonymous)
			add_entry(entries, device->user->id,
				  status->roster == ROSTER_ALIASES ? device->user->id
								   : device->client_id,
				  tie_name(status));
	}
	g_array_sort(entries, identity_compare);
}

static void on_due(struct watch *watch)
{
	const struct status *status = (struct status *)watch;
	g_autoptr(GArray) entries = g_array_new(false, false, sizeof(struct body_presence_entry));
	struct body_presence presence = {
		.entity = status->watch.subject,
		.aliases = status->roster == ROSTER_ALIASES,
		.reversed = !directory_user(service_directory(), status->watch.subject),
		.p_id = status->p_id,
	};

	if (presence.reversed)
		describe_roll(status, entries);
	else
		describe_user(status, entries);
	presence.entries = (const void *)entries->data;
	presence.count = entries->len;
	sip_subscription_notify(
		watch->subscription,
		&(struct sip_content){.body = &(struct body){.presence = &presence}});
	clear_answer(watch);
}

static bool may_watch(const struct user *user, const char *entity)
{
	const struct group *group = service_group(entity);
	const struct alias *alias = directory_alias(service_directory(), entity);

	if (!strcmp(entity, user->id) || user_may(user, RIGHT_MANAGE_AFFILIATIONS))
		return true;
	if (!user_may(user, RIGHT_PARTICIPANT_LIST))
		return false;
	if (group)
		return service_member(group, user->id);
	return alias && (directory_list_has(&alias->users, user->id) ||
			 directory_list_has(&alias->callers, user->id));
}

static bool exists(const char *entity)
{
	return service_group(entity) || directory_user(service_directory(), entity) ||
	       directory_alias(service_directory(), entity);
}

static const char *objection(struct device *device, const char *entity)
{
	if (!exists(entity))
		return "noresource";
	return may_watch(device->user, entity) ? NULL : "rejected";
}

static bool on_subscribe(struct sip_message *request)
{
	static const struct body_info none;
	const struct body_info *info = request->body->info ?: &none;
	struct device *sender = service_sender(request);
	char entity[FP_URI_SIZE];

	if (!sender)
		return sip_refuse(request, 404, 141);
	identity_normalise(entity, info->request_uri ?: sender->user->id);
	if (!may_watch(sender->user, entity) ||
	    g_slist_length((GSList *)watches_by(watches, sender)) >= WATCHES_PER_DEVICE_MAX)
		return sip_refuse(request, 403, 0);
	if (!exists(entity))
		return sip_refuse(request, 404, 0);
	bool aliases = directory_alias(service_directory(), entity) ||
		       !g_strcmp0(info->request_type, BODY_ALIAS_STATUS_REQUEST);
	struct status *status = watch_accept(watches, request, sender, entity);

	if (status)
		status->roster = aliases ? ROSTER_ALIASES : ROSTER_GROUPS;
	return true;
}

static json_t *save(const char *key)
{
	return watches_save(watches, key);
}

static int load(const char *key, json_t *record)
{
	return watches_load(watches, key, record);
}

void status_start(void)
{
	static const struct record_field fields[] = {
		{"aliases", CONF_AT(struct status, roster), RECORD_NUMBER, ROSTER_ALIASES},
		{0},
	};
	static const struct watch_kind kind = {
		.size = sizeof(struct status),
		.fields = fields,
		.due = on_due,
		.objection = objection,
		.clear = clear_answer,
	};

	watches = watches_new(&kind, store_local_space("subscriptions", save, load));
	sip_handle("SUBSCRIBE", "presence", on_subscribe);
	sip_handle("SUBSCRIBE", "mcptt", on_subscribe);
}

void status_stop(void)
{
	g_clear_pointer(&watches, watches_free);
}
