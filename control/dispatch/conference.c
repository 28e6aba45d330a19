/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Participant lists: TS 24.379 clause 10.1.3 and RFC 4575. Each NOTIFY holds the whole list while
 * that fits one page. A longer list is sent page by page, and after that only its changes.
 */
#include "control/calls/calls.h"
#include "control/dispatch/dispatch.h"
#include "control/sip/subscription.h"
#include "control/store/store.h"

#include <errno.h>

#define DATAGRAM_PAGE 64 /* users: a NOTIFY then fits UDP whatever their names */
#define STREAM_PAGE 4096
#define WATCHES_PER_DEVICE_MAX 8 /* of one call */

struct watch {
	char *key;
	struct call *call;
	struct device *device;
	struct sip_subscription *subscription;
	uint32_t page;
	uint32_t version;
	bool afresh; /* the next NOTIFY starts the list again */
	GHashTable *news; /* users, each to its struct news */
};

struct news {
	bool connected;
	char alias[];
};

static GHashTable *by_key;
static GHashTable *by_call; /* these two map to a list of watches */
static GHashTable *by_device;
static struct store_space *space;

static void index_set(GHashTable *index, void *owner, GSList *watches)
{
	if (watches)
		g_hash_table_insert(index, owner, watches);
	else
		g_hash_table_remove(index, owner);
}

static struct watch *watch_new(const char *key, struct call *call, struct device *device)
{
	struct watch *watch = g_new(struct watch, 1);

	*watch = (struct watch){
		.key = key ? g_strdup(key) : g_uuid_string_random(),
		.call = call,
		.device = device,
		.afresh = true,
		.news = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free),
	};
	g_hash_table_insert(by_key, watch->key, watch);
	index_set(by_call, call, g_slist_prepend(g_hash_table_lookup(by_call, call), watch));
	index_set(by_device, device,
		  g_slist_prepend(g_hash_table_lookup(by_device, device), watch));
	return watch;
}

static void watch_free(void *owner)
{
	struct watch *watch = owner;

	store_touch(space, watch->key);
	g_hash_table_remove(by_key, watch->key);
	index_set(by_call, watch->call,
		  g_slist_remove(g_hash_table_lookup(by_call, watch->call), watch));
	index_set(by_device, watch->device,
		  g_slist_remove(g_hash_table_lookup(by_device, watch->device), watch));
	g_hash_table_destroy(watch->news);
	g_free(watch->key);
	g_free(watch);
}

static void watch_end(struct watch *watch, const char *reason)
{
	sip_subscription_end(watch->subscription, reason);
	watch_free(watch);
}

static void add_news(struct watch *watch, const struct leg *leg, bool connected)
{
	const struct party *party = &leg->line->party;
	const char *alias = leg->alias ?: "";

	if (party->device && party->device->user->anonymous)
		return;
	struct news *news = g_malloc(sizeof(*news) + strlen(alias) + 1);

	news->connected = connected;
	g_stpcpy(news->alias, alias);
	g_hash_table_insert(watch->news, g_strdup(party->user), news);
}

static void list_afresh(struct watch *watch)
{
	g_hash_table_remove_all(watch->news);
	CALL_FOREACH_LEG(leg, watch->call)
		if (leg->state == LEG_JOINED)
			add_news(watch, leg, true);
}

static GArray *next_page(const struct watch *watch)
{
	GArray *users = g_array_new(false, false, sizeof(struct body_conference_user));
	GHashTableIter all;
	void *id, *value;

	for (g_hash_table_iter_init(&all, watch->news);
	     users->len < watch->page && g_hash_table_iter_next(&all, &id, &value);) {
		const struct news *news = value;
		struct body_conference_user user = {id, news->alias,
						    news->connected ? "connected" : "disconnected"};

		g_array_append_val(users, user);
	}
	g_array_sort(users, identity_compare);
	return users;
}

static void on_due(void *owner, struct sip_subscription *subscription)
{
	struct watch *watch = owner;
	const struct call *call = watch->call;

	if (watch->afresh)
		list_afresh(watch);
	g_autoptr(GArray) users = next_page(watch);
	const struct body_conference conference = {
		.entity = call->target ?: sip_service_identity(),
		.version = ++watch->version,
		.partial = !watch->afresh,
		.users = (const void *)users->data,
		.count = users->len,
	};
	const struct body_info info = {
		.request_uri = watch->device->user->id,
		.calling_user = sip_service_identity(),
		.calling_group = call->target,
	};
	const struct body body = {.info = &info, .conference = &conference};

	sip_subscription_notify(subscription, &(struct sip_content){.body = &body});
	for (size_t i = 0; i < conference.count; i++)
		g_hash_table_remove(watch->news, conference.users[i].id);
	watch->afresh = false;
	store_touch(space, watch->key);
	if (g_hash_table_size(watch->news))
		sip_subscription_changed(subscription);
}

static void on_refreshed(void *owner)
{
	((struct watch *)owner)->afresh = true;
	store_touch(space, ((struct watch *)owner)->key);
}

static const struct sip_subscription_handlers handlers = {on_due, on_refreshed, watch_free};

/* A dispatcher may watch a group of its own without joining the call. */
static bool may_watch(struct device *device, const struct call *call)
{
	const struct party party = party_of(device);

	return user_may(device->user, RIGHT_PARTICIPANT_LIST) &&
	       (call_leg_of(call, &party) ||
		(call->rules->member_count && service_member(call->rules, party.user)));
}

static bool has_too_many(const struct device *device, const struct call *call)
{
	size_t count = 0;

	for (const GSList *link = g_hash_table_lookup(by_device, device); link; link = link->next)
		count += ((struct watch *)link->data)->call == call;
	return count >= WATCHES_PER_DEVICE_MAX;
}

static struct call *call_named(const struct sip_message *request)
{
	const struct body_info *info = request->body->info;

	if (is_session_identity(request->uri))
		return call_by_session(request->uri);
	return call_to(info && info->request_uri ? info->request_uri : request->uri);
}

static bool on_subscribe(struct sip_message *request)
{
	uint32_t page = request->transport == SIP_OVER_UDP ? DATAGRAM_PAGE : STREAM_PAGE;
	struct device *device = service_sender(request);
	struct call *call = call_named(request);

	if (!device)
		return sip_refuse(request, 404, 141);
	if (!call)
		return sip_refuse(request, 404, 137);
	if (!may_watch(device, call) || has_too_many(device, call))
		return sip_refuse(request, 403, 138);
	if (call->broadcast)
		return sip_refuse(request, 403, 105);
	if (request->has_expires && !request->expires && call->count[LEG_JOINED] > page) {
		sip_respond(request, 513,
			    &(struct sip_content){.reason = "the list is too long to fetch"});
		return true;
	}
	struct watch *watch = watch_new(NULL, call, device);

	watch->page = page;
	store_touch(space, watch->key);
	watch->subscription = sip_subscription_accept(request, &handlers, watch);
	if (!watch->subscription)
		watch_free(watch);
	return true;
}

static void tell_watchers(const struct leg *leg, bool connected)
{
	for (const GSList *link = g_hash_table_lookup(by_call, leg->call); link;
	     link = link->next) {
		struct watch *watch = link->data;

		watch->afresh |= leg->call->count[LEG_JOINED] <= watch->page;
		if (!watch->afresh)
			add_news(watch, leg, connected);
		sip_subscription_changed(watch->subscription);
	}
}

static void end_forbidden(const GSList *watches)
{
	for (const GSList *next; watches; watches = next) {
		struct watch *watch = watches->data;

		next = watches->next;
		if (!may_watch(watch->device, watch->call))
			watch_end(watch, "rejected");
	}
}

static void on_leg_joined(struct leg *leg)
{
	tell_watchers(leg, true);
}

static bool stays_on_another_device(const struct leg *leg)
{
	for (struct device *device = service_devices(leg->line->party.user); device;
	     device = device->next) {
		const struct party party = party_of(device);
		const struct leg *other = call_leg_of(leg->call, &party);

		if (other && other != leg && other->state == LEG_JOINED)
			return true;
	}
	return false;
}

static void on_leg_left(struct leg *leg, enum call_end why)
{
	if (why == END_FORGOTTEN || !g_hash_table_contains(by_call, leg->call))
		return;
	tell_watchers(leg, stays_on_another_device(leg));
}

static void end_all(GHashTable *index, const void *owner, const char *reason)
{
	const GSList *watches;

	while ((watches = g_hash_table_lookup(index, owner)))
		watch_end(watches->data, reason);
}

/* "deactivated" asks the subscriber to subscribe again, which finds the call's new node. */
static void on_call_ended(struct call *call, enum call_end why)
{
	end_all(by_call, call, why == END_FORGOTTEN ? "deactivated" : "noresource");
}

static void on_device_gone(void *context G_GNUC_UNUSED, struct device *device)
{
	end_all(by_device, device, "noresource");
}

static void on_directory_changed(void *context G_GNUC_UNUSED)
{
	g_autoptr(GList) calls = g_hash_table_get_keys(by_call);

	for (const GList *link = calls; link; link = link->next)
		end_forbidden(g_hash_table_lookup(by_call, link->data));
}

static json_t *save_watch(const char *key)
{
	const struct watch *watch = g_hash_table_lookup(by_key, key);

	if (!watch)
		return NULL;
	return json_pack("{sI ss sI sI so}", "call", (json_int_t)watch->call->id, "device",
			 device_key(watch->device), "page", (json_int_t)watch->page, "version",
			 (json_int_t)watch->version, "subscription",
			 sip_subscription_save(watch->subscription));
}

static int load_watch(const char *key, json_t *record)
{
	json_int_t id, page, version;
	json_t *subscription;
	const char *owner;

	if (json_unpack(record, "{sI ss sI sI so}", "call", &id, "device", &owner, "page", &page,
			"version", &version, "subscription", &subscription))
		return -EINVAL;
	struct device *device = service_device_by_key(owner);
	struct call *call = call_by_id((uint64_t)id);

	if (!device || !call || g_hash_table_contains(by_key, key))
		return -ESTALE;
	struct watch *watch = watch_new(key, call, device);

	watch->page = (uint32_t)CLAMP(page, 1, STREAM_PAGE);
	/* One more NOTIFY may have left than was stored. */
	watch->version = (uint32_t)version + 1;
	watch->subscription = sip_subscription_restore(subscription, &handlers, watch);
	if (watch->subscription)
		return 0;
	watch_free(watch);
	return -ESTALE;
}

static int start(void)
{
	static const struct call_observer calls = {
		.call_ended = on_call_ended,
		.leg_joined = on_leg_joined,
		.leg_left = on_leg_left,
	};
	static const struct service_observer service = {
		.device_gone = on_device_gone,
		.directory_changed = on_directory_changed,
	};

	by_key = g_hash_table_new(g_str_hash, g_str_equal);
	by_call = g_hash_table_new(NULL, NULL);
	by_device = g_hash_table_new(NULL, NULL);
	space = store_local_space("conferences", save_watch, load_watch);
	calls_observe(&calls);
	service_observe(&service, NULL);
	sip_handle("SUBSCRIBE", "conference", on_subscribe);
	return 0;
}

static void stop(void)
{
	g_autoptr(GList) all = g_hash_table_get_values(by_key);

	for (const GList *link = all; link; link = link->next)
		watch_end(link->data, NULL);
	g_clear_pointer(&by_key, g_hash_table_destroy);
	g_clear_pointer(&by_call, g_hash_table_destroy);
	g_clear_pointer(&by_device, g_hash_table_destroy);
}

const struct module conference_module = {.start = start, .stop = stop};
