/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Participant lists: TS 24.379 clause 10.1.3 and RFC 4575. Each NOTIFY holds the whole list while
 * that fits one page. A longer list is sent page by page, and after that only its changes.
 */
#include "control/calls/calls.h"
#include "control/dispatch/dispatch.h"
#include "control/service/watch.h"

#define DATAGRAM_PAGE 64 /* users: a NOTIFY then fits UDP whatever their names */
#define STREAM_PAGE 4096
#define WATCHES_PER_DEVICE_MAX 8 /* of one call */

/* Its subject is the name of a call. */
struct listing {
	struct watch watch;
	uint32_t page;
	uint32_t version;
	GHashTable *news; /* users, each to its struct news; NULL if the list is to start again */
};

struct news {
	bool connected;
	char alias[];
};

static struct watches *watches;

static void start_again(struct watch *watch)
{
	g_clear_pointer(&((struct listing *)watch)->news, g_hash_table_destroy);
}

static void add_news(struct listing *listing, const struct leg *leg, bool connected)
{
	const struct party *party = &leg->line->party;
	const char *alias = leg->alias ?: "";

	if (party->device && party->device->user->anonymous)
		return;
	struct news *news = g_malloc(sizeof(*news) + strlen(alias) + 1);

	news->connected = connected;
	g_stpcpy(news->alias, alias);
	g_hash_table_insert(listing->news, g_strdup(party->user), news);
}

static void list_afresh(struct listing *listing, struct call *call)
{
	listing->news = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
	CALL_FOREACH_LEG(leg, call)
		if (leg->state == LEG_JOINED)
			add_news(listing, leg, true);
}

static GArray *next_page(const struct listing *listing)
{
	GArray *users = g_array_new(false, false, sizeof(struct body_conference_user));
	GHashTableIter all;
	void *id, *value;

	for (g_hash_table_iter_init(&all, listing->news);
	     users->len < listing->page && g_hash_table_iter_next(&all, &id, &value);) {
		const struct news *news = value;
		struct body_conference_user user = {id, news->alias,
						    news->connected ? "connected" : "disconnected"};

		g_array_append_val(users, user);
	}
	g_array_sort(users, identity_compare);
	return users;
}

static void on_due(struct watch *watch)
{
	struct listing *listing = (struct listing *)watch;
	struct call *call = call_by_name(watch->subject);
	bool partial = listing->news;

	if (!partial)
		list_afresh(listing, call);
	g_autoptr(GArray) users = next_page(listing);
	const struct body_conference conference = {
		.entity = call->target ?: sip_service_identity(),
		.version = ++listing->version,
		.partial = partial,
		.users = (const void *)users->data,
		.count = users->len,
	};
	const struct body_info info = {
		.request_uri = watch->device->user->id,
		.calling_user = sip_service_identity(),
		.calling_group = call->target,
	};
	const struct body body = {.info = &info, .conference = &conference};

	sip_subscription_notify(watch->subscription, &(struct sip_content){.body = &body});
	for (size_t i = 0; i < conference.count; i++)
		g_hash_table_remove(listing->news, conference.users[i].id);
	watch_changed(watch);
	if (g_hash_table_size(listing->news))
		sip_subscription_changed(watch->subscription);
}

/* A dispatcher may watch a group of its own without joining the call. */
static bool may_watch(struct device *device, const struct call *call)
{
	const struct party party = party_of(device);

	return user_may(device->user, RIGHT_PARTICIPANT_LIST) &&
	       (call_leg_of(call, &party) ||
		(call->rules->member_count && service_member(call->rules, party.user)));
}

static const char *objection(struct device *device, const char *name)
{
	const struct call *call = call_by_name(name);

	if (!call)
		return "noresource";
	return may_watch(device, call) ? NULL : "rejected";
}

static bool has_too_many(const struct device *device, const struct call *call)
{
	size_t count = 0;

	for (const GSList *link = watches_by(watches, device); link; link = link->next)
		count += !strcmp(((struct watch *)link->data)->subject, call->name);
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
	if (request->has_expires && !request->expires && call->count[LEG_JOINED] > page)
		return sip_reject(request, sip_fault(513, "the list is too long to fetch"));
	struct listing *listing = watch_accept(watches, request, device, call->name);

	if (listing)
		listing->page = page;
	return true;
}

static void tell_watchers(const struct leg *leg, bool connected)
{
	for (const GSList *link = watches_on(watches, leg->call->name); link; link = link->next) {
		struct listing *listing = link->data;

		if (leg->call->count[LEG_JOINED] <= listing->page)
			start_again(&listing->watch);
		if (listing->news)
			add_news(listing, leg, connected);
		sip_subscription_changed(listing->watch.subscription);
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
	if (why != END_FORGOTTEN && watches_on(watches, leg->call->name))
		tell_watchers(leg, stays_on_another_device(leg));
}

/* "deactivated" asks the subscriber to subscribe again, which finds the call's new node. */
static void on_call_ended(struct call *call, enum call_end why)
{
	watches_end(watches, call->name, why == END_FORGOTTEN ? "deactivated" : "noresource");
}

/* One more NOTIFY may have left than was stored. */
static void on_restored(struct watch *watch)
{
	struct listing *listing = (struct listing *)watch;

	listing->page = MAX(listing->page, DATAGRAM_PAGE);
	listing->version++;
}

static json_t *save(const char *key)
{
	return watches_save(watches, key);
}

static int load(const char *key, json_t *record)
{
	return watches_load(watches, key, record);
}

static int start(void)
{
	static const struct record_field fields[] = {
		{"page", CONF_AT(struct listing, page), RECORD_NUMBER, STREAM_PAGE},
		{"version", CONF_AT(struct listing, version), RECORD_NUMBER, UINT32_MAX},
		{0},
	};
	static const struct watch_kind kind = {
		.size = sizeof(struct listing),
		.fields = fields,
		.due = on_due,
		.refreshed = start_again,
		.restored = on_restored,
		.objection = objection,
		.clear = start_again,
	};
	static const struct call_observer observer = {
		.call_ended = on_call_ended,
		.leg_joined = on_leg_joined,
		.leg_left = on_leg_left,
	};

	watches = watches_new(&kind, store_local_space("conferences", save, load));
	calls_observe(&observer);
	sip_handle("SUBSCRIBE", "conference", on_subscribe);
	return 0;
}

static void stop(void)
{
	g_clear_pointer(&watches, watches_free);
}

const struct module conference_module = {.start = start, .stop = stop};
