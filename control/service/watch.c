/* SPDX-License-Identifier: BSD-3-Clause */

/* Tables of watches, and their records in the store. */
#include "control/service/watch.h"

#include <errno.h>

struct watches {
	const struct watch_kind *kind;
	GHashTable *by_key;
	GHashTable *by_subject; /* these two map a name to a list */
	GHashTable *by_device;
	struct store_space *space;
};

static void index_set(GHashTable *index, const char *name, GSList *list)
{
	if (list != NULL)
		g_hash_table_insert(index, g_strdup(name), list);
	else
		g_hash_table_remove(index, name);
}

static void index_add(GHashTable *index, const char *name, struct watch *watch)
{
	index_set(index, name, g_slist_prepend(g_hash_table_lookup(index, name), watch));
}

static void index_remove(GHashTable *index, const char *name, struct watch *watch)
{
	index_set(index, name, g_slist_remove(g_hash_table_lookup(index, name), watch));
}

const GSList *watches_on(const struct watches *table, const char *subject)
{
	return g_hash_table_lookup(table->by_subject, subject);
}

const GSList *watches_by(const struct watches *table, const struct device *device)
{
	return g_hash_table_lookup(table->by_device, device_key(device));
}

void watch_changed(const struct watch *watch)
{
	store_touch(watch->table->space, watch->key);
}

static struct watch *watch_new(struct watches *table, const char *key, struct device *device,
			       const char *subject)
{
	struct watch *watch = g_malloc0(table->kind->size);

	*watch = (struct watch){table, g_strdup(key), g_strdup(subject), device, NULL};
	g_hash_table_insert(table->by_key, watch->key, watch);
	index_add(table->by_subject, subject, watch);
	index_add(table->by_device, device_key(device), watch);
	return watch;
}

static void watch_free(void *owner)
{
	struct watch *watch = owner;
	struct watches *table = watch->table;

	watch_changed(watch);
	g_hash_table_remove(table->by_key, watch->key);
	index_remove(table->by_subject, watch->subject, watch);
	index_remove(table->by_device, device_key(watch->device), watch);
	table->kind->clear(watch);
	g_free(watch->key);
	g_free(watch->subject);
	g_free(watch);
}

static void watch_end(struct watch *watch, const char *reason)
{
	sip_subscription_end(watch->subscription, reason);
	watch_free(watch);
}

void watches_end(struct watches *table, const char *subject, const char *reason)
{
	while (watches_on(table, subject) != NULL)
		watch_end(watches_on(table, subject)->data, reason);
}

static void due(void *owner)
{
	struct watch *watch = owner;

	watch->table->kind->due(watch);
}

static void refreshed(void *owner)
{
	struct watch *watch = owner;

	if (watch->table->kind->refreshed != NULL)
		watch->table->kind->refreshed(watch);
	watch_changed(watch);
}

static const struct sip_subscription_handlers handlers = {due, refreshed, watch_free};

void *watch_accept(struct watches *table, struct sip_message *request, struct device *device,
		   const char *subject)
{
	g_autofree char *key = g_uuid_string_random();
	struct watch *watch = watch_new(table, key, device, subject);

	watch_changed(watch);
	watch->subscription = sip_subscription_accept(request, &handlers, watch);
	if (watch->subscription != NULL)
		return watch;
	watch_free(watch);
	return NULL;
}

json_t *watches_save(const struct watches *table, const char *key)
{
	const struct watch *watch = g_hash_table_lookup(table->by_key, key);

	if (watch == NULL)
		return NULL;
	return record_save(json_pack("{ss ss so}", "subject", watch->subject, "device",
				     device_key(watch->device), "subscription",
				     sip_subscription_save(watch->subscription)),
			   table->kind->fields, watch);
}

int watches_load(struct watches *table, const char *key, const json_t *record)
{
	struct device *device = service_device_by_key(record_text(record, "device"));
	const char *subject = record_text(record, "subject");
	struct watch *watch = g_hash_table_lookup(table->by_key, key);

	if (watch != NULL)
		watch_end(watch, NULL);
	if (record == NULL)
		return 0;
	if (subject == NULL || device == NULL || table->kind->objection(device, subject) != NULL)
		return -ESTALE;
	watch = watch_new(table, key, device, subject);
	watch->subscription =
		sip_subscription_restore(json_object_get(record, "subscription"), &handlers, watch);
	if (watch->subscription == NULL) {
		watch_free(watch);
		return -ESTALE;
	}
	record_load(record, table->kind->fields, watch);
	if (table->kind->restored != NULL)
		table->kind->restored(watch);
	return 0;
}

static void device_gone(void *table, struct device *device)
{
	while (watches_by(table, device) != NULL)
		watch_end(watches_by(table, device)->data, "noresource");
}

static void directory_changed(void *context)
{
	const struct watches *table = context;
	g_autoptr(GList) all = g_hash_table_get_values(table->by_key);

	for (const GList *each = all; each != NULL; each = each->next) {
		struct watch *watch = each->data;
		const char *reason = table->kind->objection(watch->device, watch->subject);

		if (reason != NULL)
			watch_end(watch, reason);
	}
}

struct watches *watches_new(const struct watch_kind *kind, struct store_space *space)
{
	static const struct service_observer observer = {
		.device_gone = device_gone,
		.directory_changed = directory_changed,
	};
	struct watches *table = g_new(struct watches, 1);

	*table = (struct watches){
		.kind = kind,
		.by_key = g_hash_table_new(g_str_hash, g_str_equal),
		.by_subject = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
		.by_device = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
		.space = space,
	};
	service_observe(&observer, table);
	return table;
}

void watches_free(struct watches *table)
{
	g_autoptr(GList) all = g_hash_table_get_values(table->by_key);

	for (const GList *each = all; each != NULL; each = each->next)
		watch_end(each->data, NULL);
	g_hash_table_destroy(table->by_key);
	g_hash_table_destroy(table->by_subject);
	g_hash_table_destroy(table->by_device);
	g_free(table);
}
