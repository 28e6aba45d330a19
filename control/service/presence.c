/* SPDX-License-Identifier: BSD-3-Clause */

/* Affiliating and activating aliases by PUBLISH: TS 24.379 clauses 9.2 and 9A.2. */
#include "control/service/private.h"

/* The document is the client's whole wish: whatever it leaves out is given up. */
static GPtrArray *wanted_ids(const struct sip_message *request)
{
	const struct body_presence *presence = request->body->presence;
	GPtrArray *ids = g_ptr_array_new_with_free_func(g_free);
	char id[FP_URI_SIZE];

	for (size_t i = 0; presence && !is_withdrawal(request) && i < presence->count; i++) {
		if (presence->entries[i].id) {
			identity_normalise(id, presence->entries[i].id);
			g_ptr_array_add(ids, g_strdup(id));
		}
	}
	return ids;
}

static void give_up_others(enum roster roster, struct binding *binding, GPtrArray *wanted)
{
	for (const GSList *link = binding->ties[roster], *next; link; link = next) {
		struct tie *tie = link->data;

		next = link->next;
		if (!g_ptr_array_find_with_equal_func(wanted, tie->id, g_str_equal, NULL))
			roster_remove(roster, tie, ALOUD);
	}
}

/* A refused group is no error here: the NOTIFY shows what was granted. */
static void set_affiliations(struct binding *binding, GPtrArray *wanted)
{
	give_up_others(ROSTER_GROUPS, binding, wanted);
	for (size_t i = 0; i < wanted->len; i++) {
		const struct group *group = service_group(wanted->pdata[i]);

		if (group)
			affiliate(binding, group, ALOUD);
	}
}

static bool is_full_for(const struct alias *alias, const struct user *user)
{
	if (!alias->max_holders || service_holds_alias(user->id, alias->id))
		return false;
	g_autoptr(GHashTable) holders = g_hash_table_new(NULL, NULL);

	for (const GList *link = roster_ties(ROSTER_ALIASES, alias->id); link; link = link->next)
		g_hash_table_add(holders, (void *)((struct tie *)link->data)->binding->device.user);
	return g_hash_table_size(holders) >= alias->max_holders;
}

static bool may_take_over(const struct alias *alias, const struct user *user)
{
	return alias->take_over || user_may(user, RIGHT_TAKE_OVER_ALIAS);
}

static bool may_activate(const struct binding *binding, const char *id,
			 const struct body_presence *presence)
{
	const struct alias *alias = directory_alias(service_directory(), id);
	const struct user *user = binding->device.user;

	if (!presence || !roster_permits(ROSTER_ALIASES, user, id))
		return false;
	if (!is_full_for(alias, user))
		return true;
	if (may_take_over(alias, user) && !presence->take_over)
		status_answer(ROSTER_ALIASES, binding, presence->p_id, id);
	return may_take_over(alias, user) && presence->take_over;
}

/* The holder of longest standing makes room, on all its devices. */
static void evict(const struct alias *alias)
{
	const struct tie *first = roster_ties(ROSTER_ALIASES, alias->id)->data;

	for (struct device *device = service_devices(first->binding->device.user->id); device;
	     device = device->next) {
		struct tie *tie = roster_find(ROSTER_ALIASES, binding_of(device), alias->id);

		if (tie)
			roster_remove(ROSTER_ALIASES, tie, ALOUD);
	}
}

/* All or nothing. */
static bool set_aliases(struct binding *binding, GPtrArray *wanted,
			const struct body_presence *presence)
{
	for (size_t i = 0; i < wanted->len; i++)
		if (!may_activate(binding, wanted->pdata[i], presence))
			return false;
	give_up_others(ROSTER_ALIASES, binding, wanted);
	for (size_t i = 0; i < wanted->len; i++) {
		const struct alias *alias = directory_alias(service_directory(), wanted->pdata[i]);

		while (is_full_for(alias, binding->device.user))
			evict(alias);
		if (!roster_find(ROSTER_ALIASES, binding, alias->id))
			roster_add(ROSTER_ALIASES, binding, alias->id, ALOUD);
	}
	return true;
}

/* The user whom the request is about, or NULL if the sender may not act for the one named. */
static const struct user *served_user(const struct device *sender, const struct body *body)
{
	const char *named = body->info ? body->info->request_uri : NULL;

	named = named ?: body->presence ? body->presence->entity : NULL;
	const struct user *user = directory_user(service_directory(), named);

	if (!named || user == sender->user || bindings_on(named) == bindings_on(sender->impu))
		return sender->user;
	return user_may(sender->user, RIGHT_MANAGE_AFFILIATIONS) ? user : NULL;
}

/* The tuple names the client. A dispatcher that names none means the user's main device. */
static struct binding *served_binding(struct device *sender, const struct user *user,
				      const struct body_presence *presence)
{
	const char *client_id = presence && presence->count ? presence->entries[0].tuple : NULL;

	for (struct device *device = service_devices(user->id); device; device = device->next)
		if (!g_strcmp0(device->client_id, client_id))
			return binding_of(device);
	if (user != sender->user)
		return binding_of(service_private_device(user->id));
	if (client_id && !binding_of(sender)->named && strlen(client_id) < FP_URI_SIZE)
		binding_name(binding_of(sender), client_id);
	return binding_of(sender);
}

static bool publish(struct sip_message *request, struct binding *binding, enum publication kind)
{
	const struct body_presence *presence = request->body->presence;
	g_autoptr(GPtrArray) wanted = wanted_ids(request);

	if (presence || is_withdrawal(request)) {
		if (kind == PUBLICATION_AFFILIATIONS)
			set_affiliations(binding, wanted);
		else if (!set_aliases(binding, wanted, presence))
			return sip_refuse(request, 403, 201);
		status_answer((enum roster)kind, binding, presence ? presence->p_id : NULL, NULL);
	}
	publication_accept(request, binding, kind, NULL);
	return true;
}

static bool on_publish(struct sip_message *request)
{
	const char *tag = sip_message_header(request, "SIP-If-Match", 0);
	const struct body_presence *presence = request->body->presence;
	enum publication kind = PUBLICATION_AFFILIATIONS;
	struct device *sender = service_sender(request);

	if (!sender)
		return sip_refuse(request, 404, 141);
	if (presence ? presence->reversed : !tag && !is_withdrawal(request))
		return sip_refuse(request, 400, 0);
	const struct user *user = served_user(sender, request->body);

	if (!user)
		return sip_refuse(request, 403, 0);
	struct binding *binding = tag ? publication_find(service_devices(user->id), tag, &kind)
				      : served_binding(sender, user, presence);

	if (tag && (!binding || kind == PUBLICATION_SETTINGS))
		return sip_refuse(request, 412, 0);
	if (!binding)
		return sip_refuse(request, 404, 141);
	if (presence)
		kind = presence->aliases ? PUBLICATION_ALIASES : PUBLICATION_AFFILIATIONS;
	return publish(request, binding, kind);
}

void presence_start(void)
{
	sip_handle("PUBLISH", "presence", on_publish);
	sip_handle("PUBLISH", "mcptt", on_publish); /* as some clients name the event */
}
