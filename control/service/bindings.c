/* SPDX-License-Identifier: BSD-3-Clause */

/* The table of devices, their expiry, and their records in the store. */
#include "control/service/private.h"
#include "control/store/store.h"
#include "lib/base/log.h"

#include <errno.h>
#include <floorplane/floorplane.h>

#define KEY_DIGITS 20

static GHashTable *by_key;
static GHashTable *by_user; /* to the newest device; these two own their keys */
static GHashTable *by_impu;
static struct store_space *space;

struct device *service_devices(const char *user)
{
	return identity_lookup(by_user, user);
}

struct binding *bindings_on(const char *impu)
{
	return identity_lookup(by_impu, impu);
}

const char *device_key(const struct device *device)
{
	return binding_of(device)->key;
}

struct device *service_device_by_key(const char *key)
{
	return key ? g_hash_table_lookup(by_key, key) : NULL;
}

size_t service_device_count(void)
{
	return g_hash_table_size(by_key);
}

void service_each_device(service_device_fn *visit, void *context)
{
	GHashTableIter all;
	void *device;

	for (g_hash_table_iter_init(&all, by_key); g_hash_table_iter_next(&all, NULL, &device);)
		visit(device, context);
}

struct device *service_private_device(const char *user)
{
	struct device *newest = service_devices(user);

	for (struct device *device = newest; device; device = device->next)
		if (!g_strcmp0(device->client_id, device->user->options->private_device))
			return device;
	return newest;
}

static struct device *choose_device(const char *impu, const char *client_id, const char *contact)
{
	struct binding *newest = bindings_on(impu);

	for (struct binding *one = newest; one && client_id; one = one->next_on_impu)
		if (!strcmp(one->device.client_id, client_id))
			return &one->device;
	for (struct binding *one = newest; one && contact; one = one->next_on_impu)
		if (!g_strcmp0(one->device.target.uri, contact) || !strcmp(one->address, contact))
			return &one->device;
	return newest ? &newest->device : NULL;
}

/* MESSAGE and PUBLISH often have no Contact, and then the source tells a user's radios apart. */
static const char *contact_by_source(const struct sip_message *request)
{
	const char *contact = NULL;

	for (struct binding *one = bindings_on(request->identity); one; one = one->next_on_impu) {
		const struct fp_endpoint *source = &one->device.source;

		if (!memcmp(source->address, request->source.address, sizeof(source->address)) &&
		    (!contact || source->port == request->source.port))
			contact = one->address;
	}
	return contact;
}

struct device *service_sender(const struct sip_message *request)
{
	const struct body *body = request->body;
	struct device *device =
		choose_device(request->identity, body->info ? body->info->client_id : NULL,
			      request->sender.uri ?: contact_by_source(request));

	if (device)
		service_locate(device, sip_message_header(request, "P-Access-Network-Info", 0),
			       body->location);
	return device;
}

static void set_head(GHashTable *table, const char *id, void *head)
{
	if (head)
		g_hash_table_insert(table, g_strdup(id), head);
	else
		g_hash_table_remove(table, id);
}

/* Both lists stay in order of age, however the store hands the records back. */
static void link_binding(struct binding *binding)
{
	struct device *devices = g_hash_table_lookup(by_user, binding->device.user->id);
	struct binding *bindings = g_hash_table_lookup(by_impu, binding->device.impu);
	struct device **device = &devices;
	struct binding **other = &bindings;

	while (*device && binding_of(*device)->created_ms > binding->created_ms)
		device = &(*device)->next;
	binding->device.next = *device;
	*device = &binding->device;
	while (*other && (*other)->created_ms > binding->created_ms)
		other = &(*other)->next_on_impu;
	binding->next_on_impu = *other;
	*other = binding;
	set_head(by_user, binding->device.user->id, devices);
	set_head(by_impu, binding->device.impu, bindings);
	g_hash_table_insert(by_key, binding->key, binding);
}

static void unlink_binding(struct binding *binding)
{
	struct device *devices = g_hash_table_lookup(by_user, binding->device.user->id);
	struct binding *bindings = g_hash_table_lookup(by_impu, binding->device.impu);
	struct device **device = &devices;
	struct binding **other = &bindings;

	while (*device != &binding->device)
		device = &(*device)->next;
	*device = binding->device.next;
	while (*other != binding)
		other = &(*other)->next_on_impu;
	*other = binding->next_on_impu;
	set_head(by_user, binding->device.user->id, devices);
	set_head(by_impu, binding->device.impu, bindings);
	g_hash_table_steal(by_key, binding->key);
}

/* Two nodes that take the same REGISTER must agree on the key, so it is no random number. */
static char *choose_key(const char *user, const char *impu, const char *address)
{
	for (unsigned int attempt = 0;; attempt++) {
		g_autofree char *text =
			g_strdup_printf("%s %s %u %s", user, impu, attempt, address);
		g_autofree char *digest =
			g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);

		digest[KEY_DIGITS] = '\0';
		if (!g_hash_table_contains(by_key, digest))
			return g_strdup(digest);
	}
}

static struct binding *create(const struct user *user, const char *impu, char *key,
			      uint64_t created_ms)
{
	struct binding *binding = g_new0(struct binding, 1);

	binding->key = key;
	binding->created_ms = created_ms;
	binding->device.user = user;
	binding->device.impu = g_strdup(impu);
	binding->device.manual_answer = user->manual_answer;
	link_binding(binding);
	return binding;
}

struct binding *binding_new(const struct user *user, const char *impu, const char *address)
{
	const struct device *newest = service_devices(user->id);
	uint64_t now = MAX(clock_wall_ms(), newest ? binding_of(newest)->created_ms + 1 : 0);
	struct binding *binding = create(user, impu, choose_key(user->id, impu, address), now);

	binding->address = g_strdup(address);
	binding->device.client_id = g_strdup(address);
	return binding;
}

void binding_changed(struct binding *binding)
{
	store_touch(space, binding->key);
}

static void announce_added(struct binding *binding)
{
	TELL_OBSERVERS(device_added, &binding->device);
	reach_changed(ROSTER_GROUPS, binding, NULL, true);
	status_changed(ROSTER_GROUPS, binding->device.user->id);
}

void binding_added(struct binding *binding)
{
	const struct body_list *groups = &binding->device.user->options->affiliations;

	log_debug("%s has a new device, %s", binding->device.user->id, binding->device.client_id);
	binding_changed(binding);
	announce_added(binding);
	regroup_tell_newcomer(binding, binding->device.user->id);
	for (size_t i = 0; i < groups->count; i++)
		affiliate(binding, service_group(groups->items[i]), ALOUD);
}

void binding_name(struct binding *binding, const char *client_id)
{
	if (!client_id || (binding->named && !strcmp(binding->device.client_id, client_id)))
		return;
	g_free(binding->device.client_id);
	binding->device.client_id = g_strdup(client_id);
	binding->named = true;
	binding_changed(binding);
}

static void binding_free(void *data)
{
	struct binding *binding = data;

	rosters_forget(binding);
	loop_timer_stop(&binding->expiry);
	sip_target_clear(&binding->device.target);
	g_free(binding->device.client_id);
	g_free(binding->device.impu);
	g_free(binding->address);
	g_free(binding->key);
	g_free(binding);
}

void binding_drop(struct binding *binding)
{
	log_debug("%s has lost the device %s", binding->device.user->id, binding->device.client_id);
	roster_clear(ROSTER_ALIASES, binding);
	roster_clear(ROSTER_GROUPS, binding);
	binding_changed(binding);
	unlink_binding(binding);
	status_changed(ROSTER_GROUPS, binding->device.user->id);
	TELL_OBSERVERS(device_gone, &binding->device);
	binding_free(binding);
}

static void on_expiry(void *context);

static void start_expiry(struct binding *binding)
{
	uint64_t now = clock_wall_ms();

	loop_timer_start(&binding->expiry, MAX(binding->expires_ms, now) - now, on_expiry, binding);
}

/* A timer cannot run for as long as a binding may last. */
static void on_expiry(void *context)
{
	struct binding *binding = context;

	if (binding->expires_ms <= clock_wall_ms())
		binding_drop(binding);
	else
		start_expiry(binding);
}

void binding_expire_in(struct binding *binding, uint32_t seconds)
{
	binding->expires_ms = clock_wall_ms() + seconds * MS_PER_SECOND;
	start_expiry(binding);
	binding_changed(binding);
}

void bindings_follow_directory(void)
{
	g_autoptr(GList) all = g_hash_table_get_values(by_key);

	for (const GList *link = all; link; link = link->next) {
		struct device *device = link->data;

		device->user =
			directory_user(service_directory(), device->user->id) ?: device->user;
		if (!binding_of(device)->tags[PUBLICATION_SETTINGS])
			device->manual_answer = device->user->manual_answer;
	}
	for (const GList *link = all; link; link = link->next) {
		struct binding *binding = link->data;

		if (directory_user(service_directory(), binding->device.user->id))
			rosters_follow_directory(binding);
		else
			binding_drop(binding);
	}
}

static json_t *describe_ties(const GSList *ties)
{
	json_t *ids = json_array();

	for (; ties; ties = ties->next)
		json_array_insert_new(ids, 0, json_string(((struct tie *)ties->data)->id));
	return ids;
}

json_t *device_describe(const struct device *device)
{
	const struct binding *binding = binding_of(device);
	uint64_t now = clock_wall_ms();
	char source[FP_ENDPOINT_TEXT_SIZE];
	char cell[FP_CELL_TEXT_SIZE];

	return json_pack("{ss ss ss? ss sb sb sb ss sI sI so so}", "client_id", device->client_id,
			 "public_identity", device->impu, "contact", device->target.uri, "source",
			 fp_endpoint_format(&device->source, source), "trusted", device->trusted,
			 "manual_answer", device->manual_answer, "takes_private_calls",
			 device == service_private_device(device->user->id), "cell",
			 fp_cell_format(device->cell, cell), "bearer", (json_int_t)device->bearer,
			 "expires_in_s",
			 (json_int_t)((MAX(binding->expires_ms, now) - now) / MS_PER_SECOND),
			 "affiliations", describe_ties(binding->ties[ROSTER_GROUPS]), "aliases",
			 describe_ties(binding->ties[ROSTER_ALIASES]));
}

#define AT(member) CONF_AT(struct binding, member)

static const struct record_field fields[] = {
	{"source", AT(device.source), RECORD_ENDPOINT},
	{"client_id", AT(device.client_id), RECORD_TEXT},
	{"address", AT(address), RECORD_TEXT},
	{"to", AT(device.target.user), RECORD_TEXT},
	{"contact", AT(device.target.uri), RECORD_TEXT},
	{"route", AT(device.target.route), RECORD_TEXT},
	{"hop", AT(device.target.hop), RECORD_TEXT},
	{"trusted", AT(device.trusted), RECORD_NUMBER, 1},
	{"private_hop", AT(device.private_hop), RECORD_NUMBER, 1},
	{"manual_answer", AT(device.manual_answer), RECORD_NUMBER, 1},
	{"cell", AT(device.cell), RECORD_NUMBER, UINT64_MAX},
	{"bearer", AT(device.bearer), RECORD_NUMBER, UINT64_MAX},
	{"located", AT(device.point.known), RECORD_NUMBER, 1},
	{"latitude", AT(device.point.latitude), RECORD_NUMBER, UINT32_MAX},
	{"longitude", AT(device.point.longitude), RECORD_NUMBER, UINT32_MAX},
	{"affiliations_tag", AT(tags[PUBLICATION_AFFILIATIONS]), RECORD_NUMBER, UINT32_MAX},
	{"aliases_tag", AT(tags[PUBLICATION_ALIASES]), RECORD_NUMBER, UINT32_MAX},
	{"settings_tag", AT(tags[PUBLICATION_SETTINGS]), RECORD_NUMBER, UINT32_MAX},
	{"named", AT(named), RECORD_NUMBER, 1},
	{"registered", AT(registered), RECORD_NUMBER, 1},
	{"third_party", AT(third_party), RECORD_NUMBER, 1},
	{"announced", AT(announced), RECORD_NUMBER, UINT64_MAX},
	{"announced_tmgi", AT(announced_tmgi), RECORD_NUMBER, UINT64_MAX},
	{"announced_address", AT(announced_address), RECORD_NUMBER, UINT32_MAX},
	{"created", AT(created_ms), RECORD_NUMBER, UINT64_MAX},
	{"expires", AT(expires_ms), RECORD_NUMBER, UINT64_MAX},
	{0},
};

static json_t *save_binding(const char *key)
{
	const struct device *device = service_device_by_key(key);

	if (!device)
		return NULL;
	return record_save(json_pack("{ss ss}", "user", device->user->id, "impu", device->impu),
			   fields, binding_of(device));
}

static void restore(struct binding *binding, const json_t *record)
{
	record_load(record, fields, binding);
	start_expiry(binding);
}

static int load_binding(const char *key, json_t *record)
{
	const struct user *user = directory_user(service_directory(), record_text(record, "user"));
	struct binding *binding = g_hash_table_lookup(by_key, key);
	const char *impu = record_text(record, "impu");

	if (record && (!impu || !record_text(record, "client_id") || !record_text(record, "to") ||
		       !record_text(record, "address")))
		return -EINVAL;
	if (!user || record_number(record, "expires") <= clock_wall_ms()) {
		if (binding)
			binding_drop(binding);
		/* Another node may have read a newer directory, so an unknown user stays. */
		return record && record_number(record, "expires") <= clock_wall_ms() ? -ESTALE : 0;
	}
	if (!binding) {
		binding = create(user, impu, g_strdup(key), record_number(record, "created"));
		restore(binding, record);
		announce_added(binding);
		return 0;
	}
	struct device before = binding->device;

	restore(binding, record);
	if (device_has_moved(&binding->device, &before))
		TELL_OBSERVERS(device_moved, &binding->device);
	return 0;
}

void bindings_start(void)
{
	by_key = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, binding_free);
	by_user = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	by_impu = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	space = store_space("bindings", save_binding, load_binding);
}

void bindings_stop(void)
{
	g_clear_pointer(&by_key, g_hash_table_destroy);
	g_clear_pointer(&by_user, g_hash_table_destroy);
	g_clear_pointer(&by_impu, g_hash_table_destroy);
}
