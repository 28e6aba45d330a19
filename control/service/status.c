/* SPDX-License-Identifier: BSD-3-Clause */

/* Subscriptions to the affiliations and aliases of a user, a group or an alias. */
#include "control/service/private.h"
#include "control/sip/subscription.h"
#include "control/store/store.h"

#include <errno.h>

#define WATCHES_PER_DEVICE_MAX 256

struct watch {
	char *key;
	char *entity;
	char *device; /* the key of the subscriber's */
	enum roster roster;
	struct sip_subscription *subscription;

	/* For the next NOTIFY only. */
	char *p_id;
	char *take_over_possible;
	char *asking_client;
};

static GHashTable *by_key;
static GHashTable *by_entity; /* these two map to an array of watches */
static GHashTable *by_device;
static struct store_space *space;

static void index_add(GHashTable *index, const char *name, struct watch *watch)
{
	GPtrArray *watches = g_hash_table_lookup(index, name);

	if (!watches) {
		watches = g_ptr_array_new();
		g_hash_table_insert(index, g_strdup(name), watches);
	}
	g_ptr_array_add(watches, watch);
}

static void index_remove(GHashTable *index, const char *name, struct watch *watch)
{
	GPtrArray *watches = g_hash_table_lookup(index, name);

	g_ptr_array_remove(watches, watch);
	if (!watches->len)
		g_hash_table_remove(index, name);
}

static struct watch *watch_new(const char *key, const char *entity, const char *device,
			       enum roster roster)
{
	struct watch *watch = g_new0(struct watch, 1);

	watch->key = key ? g_strdup(key) : g_uuid_string_random();
	watch->entity = g_strdup(entity);
	watch->device = g_strdup(device);
	watch->roster = roster;
	g_hash_table_insert(by_key, watch->key, watch);
	index_add(by_entity, entity, watch);
	index_add(by_device, device, watch);
	return watch;
}

static void clear_answer(struct watch *watch)
{
	g_clear_pointer(&watch->p_id, g_free);
	g_clear_pointer(&watch->take_over_possible, g_free);
	g_clear_pointer(&watch->asking_client, g_free);
}

static void watch_free(void *owner)
{
	struct watch *watch = owner;

	store_touch(space, watch->key);
	g_hash_table_remove(by_key, watch->key);
	index_remove(by_entity, watch->entity, watch);
	index_remove(by_device, watch->device, watch);
	clear_answer(watch);
	g_free(watch->key);
	g_free(watch->entity);
	g_free(watch->device);
	g_free(watch);
}

static void watch_end(struct watch *watch, const char *reason)
{
	sip_subscription_end(watch->subscription, reason);
	watch_free(watch);
}

void status_changed(enum roster roster, const char *entity)
{
	const GPtrArray *watches = g_hash_table_lookup(by_entity, entity);

	for (size_t i = 0; watches && i < watches->len; i++) {
		struct watch *watch = watches->pdata[i];

		if (watch->roster == roster)
			sip_subscription_changed(watch->subscription);
	}
}

void status_answer(enum roster roster, const struct binding *binding, const char *p_id,
		   const char *take_over_possible)
{
	const GPtrArray *watches = g_hash_table_lookup(by_entity, binding->device.user->id);

	for (size_t i = 0; watches && i < watches->len; i++) {
		struct watch *watch = watches->pdata[i];

		if (watch->roster != roster)
			continue;
		clear_answer(watch);
		watch->p_id = g_strdup(p_id);
		watch->take_over_possible = g_strdup(take_over_possible);
		watch->asking_client = g_strdup(binding->device.client_id);
		sip_subscription_changed(watch->subscription);
	}
}

static void add_entry(GArray *entries, const char *tuple, const char *id, const char *status)
{
	struct body_presence_entry entry = {tuple, id, status};

	g_array_append_val(entries, entry);
}

static const char *status_of(const struct watch *watch)
{
	return watch->roster == ROSTER_ALIASES ? "activated" : "affiliated";
}

static void describe_user(const struct watch *watch, GArray *entries)
{
	for (const struct device *device = service_devices(watch->entity); device;
	     device = device->next) {
		bool asked = !g_strcmp0(device->client_id, watch->asking_client);

		add_entry(entries, device->client_id, asked ? watch->take_over_possible : NULL,
			  "take-over-possible");
		for (const GSList *link = binding_of(device)->ties[watch->roster]; link;
		     link = link->next)
			add_entry(entries, device->client_id, ((struct tie *)link->data)->id,
				  status_of(watch));
	}
}

static void describe_roll(const struct watch *watch, GArray *entries)
{
	for (const GList *link = roster_ties(watch->roster, watch->entity); link;
	     link = link->next) {
		const struct device *device = &((struct tie *)link->data)->binding->device;

		if (!device->user->anonymous)
			add_entry(entries, device->user->id,
				  watch->roster == ROSTER_ALIASES ? device->user->id
								  : device->client_id,
				  status_of(watch));
	}
	g_array_sort(entries, identity_compare);
}

static void on_due(void *owner, struct sip_subscription *subscription)
{
	struct watch *watch = owner;
	g_autoptr(GArray) entries = g_array_new(false, false, sizeof(struct body_presence_entry));
	struct body_presence presence = {
		.entity = watch->entity,
		.aliases = watch->roster == ROSTER_ALIASES,
		.reversed = !directory_user(service_directory(), watch->entity),
		.p_id = watch->p_id,
	};

	if (presence.reversed)
		describe_roll(watch, entries);
	else
		describe_user(watch, entries);
	presence.entries = (const void *)entries->data;
	presence.count = entries->len;
	sip_subscription_notify(
		subscription, &(struct sip_content){.body = &(struct body){.presence = &presence}});
	clear_answer(watch);
}

static void on_refreshed(void *owner)
{
	store_touch(space, ((struct watch *)owner)->key);
}

static const struct sip_subscription_handlers handlers = {on_due, on_refreshed, watch_free};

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

static bool on_subscribe(struct sip_message *request)
{
	static const struct body_info none;
	const struct body_info *info = request->body->info ?: &none;
	const struct device *sender = service_sender(request);
	char entity[FP_URI_SIZE];

	if (!sender)
		return sip_refuse(request, 404, 141);
	const GPtrArray *own = g_hash_table_lookup(by_device, device_key(sender));

	identity_normalise(entity, info->request_uri ?: sender->user->id);
	if (!may_watch(sender->user, entity) || (own && own->len >= WATCHES_PER_DEVICE_MAX))
		return sip_refuse(request, 403, 0);
	if (!exists(entity))
		return sip_refuse(request, 404, 0);
	bool aliases = directory_alias(service_directory(), entity) ||
		       !g_strcmp0(info->request_type, BODY_ALIAS_STATUS_REQUEST);
	struct watch *watch = watch_new(NULL, entity, device_key(sender),
					aliases ? ROSTER_ALIASES : ROSTER_GROUPS);

	store_touch(space, watch->key);
	watch->subscription = sip_subscription_accept(request, &handlers, watch);
	if (!watch->subscription)
		watch_free(watch);
	return true;
}

static void on_device_gone(void *context G_GNUC_UNUSED, struct device *device)
{
	const GPtrArray *watches;

	while ((watches = g_hash_table_lookup(by_device, device_key(device))))
		watch_end(watches->pdata[0], "noresource");
}

static void on_directory_changed(void *context G_GNUC_UNUSED)
{
	g_autoptr(GList) all = g_hash_table_get_values(by_key);

	for (const GList *link = all; link; link = link->next) {
		struct watch *watch = link->data;

		if (!exists(watch->entity))
			watch_end(watch, "noresource");
		else if (!may_watch(service_device_by_key(watch->device)->user, watch->entity))
			watch_end(watch, "rejected");
	}
}

static json_t *save_watch(const char *key)
{
	const struct watch *watch = g_hash_table_lookup(by_key, key);

	if (!watch)
		return NULL;
	return json_pack("{ss ss sb so}", "entity", watch->entity, "device", watch->device,
			 "aliases", watch->roster == ROSTER_ALIASES, "subscription",
			 sip_subscription_save(watch->subscription));
}

static int load_watch(const char *key, json_t *record)
{
	struct watch *watch = g_hash_table_lookup(by_key, key);
	const char *entity = record_text(record, "entity");
	const struct device *device = service_device_by_key(record_text(record, "device"));
	bool aliases = json_is_true(json_object_get(record, "aliases"));

	if (watch)
		watch_end(watch, NULL);
	if (!record)
		return 0;
	if (!entity || !device || !may_watch(device->user, entity))
		return -ESTALE;
	watch = watch_new(key, entity, device_key(device),
			  aliases ? ROSTER_ALIASES : ROSTER_GROUPS);
	watch->subscription =
		sip_subscription_restore(json_object_get(record, "subscription"), &handlers, watch);
	if (watch->subscription)
		return 0;
	watch_free(watch);
	return -ESTALE;
}

static GHashTable *index_new(void)
{
	return g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
				     (GDestroyNotify)g_ptr_array_unref);
}

void status_start(void)
{
	static const struct service_observer observer = {
		.device_gone = on_device_gone,
		.directory_changed = on_directory_changed,
	};

	by_key = g_hash_table_new(g_str_hash, g_str_equal);
	by_entity = index_new();
	by_device = index_new();
	space = store_local_space("subscriptions", save_watch, load_watch);
	service_observe(&observer, NULL);
	sip_handle("SUBSCRIBE", "presence", on_subscribe);
	sip_handle("SUBSCRIBE", "mcptt", on_subscribe);
}

void status_stop(void)
{
	g_autoptr(GList) all = g_hash_table_get_values(by_key);

	for (const GList *link = all; link; link = link->next)
		watch_end(link->data, NULL);
	g_clear_pointer(&by_key, g_hash_table_destroy);
	g_clear_pointer(&by_entity, g_hash_table_destroy);
	g_clear_pointer(&by_device, g_hash_table_destroy);
}
