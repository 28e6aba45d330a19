/* SPDX-License-Identifier: BSD-3-Clause */
/* What a radio follows by SUBSCRIBE: affiliations, functional aliases and participant lists. */
#include "tools/fpradio/onnet/subscription.h"

#include <errno.h>

#include "tools/fpradio/memory.h"
#include "tools/fpradio/onnet/dial.h"

enum topic {
	TOPIC_GROUPS,
	TOPIC_ALIASES,
	TOPIC_PARTICIPANTS,
};

static const struct topic_words {
	const char *headers;
	const char *key; /* the field that names the group, alias or call */
	const char *status; /* of an entry that counts */
	const char *added;
	const char *removed;
} topics[] = {
	{"Event: presence\r\nAccept: application/pidf+xml\r\n", "group", "affiliated", "affiliated",
	 "deaffiliated"},
	{"Event: presence\r\nAccept: application/pidf+xml\r\n", "alias", "activated", "activated",
	 "deactivated"},
	{"Event: conference\r\nAccept: application/conference-info+xml\r\n", "call", "connected",
	 "connected", "disconnected"},
};

/*
 * A PUBLISH names all that the client wants, and its 200 is only a receipt. So a change waits for
 * a first NOTIFY to learn what there is, and for a later one to learn what came of it.
 */
struct change {
	const char *what;
	GStrv ids;
	bool add;
	bool take_over;
	char p_id[16]; /* empty until published */
	work_id work;
};

struct subscription {
	GList link;
	struct client *client;
	enum topic topic;
	char *entity;
	nta_leg_t *leg;
	bool of_user; /* the entries are then groups or aliases, and otherwise users */
	GHashTable *entries; /* NULL until the first NOTIFY */
	work_id first_work;
	struct change change;
};

static void end_change(struct subscription *subscription, bool succeeded)
{
	work_end(subscription->change.work, succeeded);
	g_strfreev(subscription->change.ids);
	subscription->change = (struct change){0};
}

static void subscription_free(struct subscription *subscription)
{
	end_change(subscription, false);
	work_end(subscription->first_work, false);
	agent_disown(&subscription->client->agent, subscription);
	g_queue_unlink(&subscription->client->subscriptions, &subscription->link);
	g_clear_pointer(&subscription->entries, g_hash_table_destroy);
	nta_leg_destroy(subscription->leg);
	free(subscription->entity);
	free(subscription);
}

static bool is_own(const struct subscription *subscription)
{
	return strcmp(subscription->entity, subscription->client->agent.radio->user) == 0;
}

static bool on_published(void *owner, const struct message *response)
{
	if (response->status >= 300)
		end_change(owner, false);
	return false;
}

static GArray *wanted_entries(const struct subscription *subscription)
{
	const struct change *change = &subscription->change;
	GArray *entries = g_array_new(false, false, sizeof(struct body_presence_entry));
	struct body_presence_entry entry = {.tuple = is_own(subscription) ? subscription->client->id
									  : subscription->entity};
	GHashTableIter all;

	for (g_hash_table_iter_init(&all, subscription->entries);
	     g_hash_table_iter_next(&all, (void **)&entry.id, NULL);)
		if (!g_strv_contains((const char *const *)change->ids, entry.id))
			g_array_append_val(entries, entry);
	for (char **id = change->ids; change->add && (entry.id = *id); id++)
		g_array_append_val(entries, entry);
	entry.id = NULL;
	if (!entries->len)
		g_array_append_val(entries, entry);
	return entries;
}

static void publish(struct subscription *subscription)
{
	struct client *client = subscription->client;
	struct change *change = &subscription->change;
	g_autoptr(GArray) entries = wanted_entries(subscription);
	const struct body_info info = {.request_uri = subscription->entity,
				       .client_id = client->id};
	const struct body_presence presence = {
		.entity = subscription->entity,
		.aliases = subscription->topic == TOPIC_ALIASES,
		.take_over = change->take_over,
		.p_id = change->p_id,
		.entries = (const void *)entries->data,
		.count = entries->len,
	};

	snprintf(change->p_id, sizeof(change->p_id), "%08x", radio_random());
	agent_send(&client->agent,
		   &(struct outgoing){"PUBLISH", change->what,
				      .headers = "Event: presence\r\n" AGENT_FOREVER,
				      .body = &(struct body){.info = &info, .presence = &presence},
				      .answered = on_published, .owner = subscription});
}

static void judge_change(struct subscription *subscription)
{
	const struct change *change = &subscription->change;
	struct radio *radio = subscription->client->agent.radio;
	bool granted = true;

	for (char **id = change->ids; *id; id++) {
		if (g_hash_table_contains(subscription->entries, *id) == change->add)
			continue;
		granted = false;
		totals.refusals++;
		report(radio, "refused",
		       FIELDS(TEXT("request", change->what),
			      TEXT(topics[subscription->topic].key, *id)),
		       "%s refused for %s", change->what, radio_shorten(radio, *id).text);
	}
	end_change(subscription, granted);
}

static void report_missing(const struct subscription *subscription, GHashTable *these,
			   GHashTable *from, const char *event)
{
	struct radio *radio = subscription->client->agent.radio;
	GHashTableIter all;
	const char *entry;

	for (g_hash_table_iter_init(&all, these);
	     g_hash_table_iter_next(&all, (void **)&entry, NULL);) {
		const char *user = subscription->of_user ? subscription->entity : entry;
		const char *subject = subscription->of_user ? entry : subscription->entity;

		if (!from || !g_hash_table_contains(from, entry))
			report(radio, event,
			       FIELDS(TEXT(topics[subscription->topic].key, subject),
				      TEXT("user", user)),
			       "%s: %s %s", radio_shorten(radio, subject).text,
			       radio_shorten(radio, user).text, event);
	}
}

static void read_presence(struct subscription *subscription, const struct body_presence *presence,
			  GHashTable *entries)
{
	if (presence->aliases)
		subscription->topic = TOPIC_ALIASES;
	for (size_t i = 0; i < presence->count; i++) {
		const struct body_presence_entry *entry = &presence->entries[i];
		const char *name = presence->reversed ? entry->tuple : entry->id;
		bool other_device =
			is_own(subscription) && g_strcmp0(entry->tuple, subscription->client->id);

		if (entry->id) /* an empty document does not show which way round it is */
			subscription->of_user = !presence->reversed;
		if (name && !other_device &&
		    !g_strcmp0(entry->status, topics[subscription->topic].status))
			g_hash_table_add(entries, g_strdup(name));
	}
}

static void copy_entry(void *entry, void *unused, void *entries)
{
	(void)unused;
	g_hash_table_add(entries, g_strdup(entry));
}

static void read_conference(const struct subscription *subscription,
			    const struct body_conference *conference, GHashTable *entries)
{
	if (conference->partial && subscription->entries)
		g_hash_table_foreach(subscription->entries, copy_entry, entries);
	for (size_t i = 0; i < conference->count; i++) {
		const struct body_conference_user *user = &conference->users[i];

		if (user->id && !g_strcmp0(user->status, topics[TOPIC_PARTICIPANTS].status))
			g_hash_table_add(entries, g_strdup(user->id));
		else if (user->id)
			g_hash_table_remove(entries, user->id);
	}
}

static void take_state(struct subscription *subscription, const struct body *body)
{
	GHashTable *entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	g_autoptr(GHashTable) before = subscription->entries;
	struct change *change = &subscription->change;

	if (body->presence)
		read_presence(subscription, body->presence, entries);
	else
		read_conference(subscription, body->conference, entries);
	subscription->entries = entries;
	if (before)
		report_missing(subscription, before, entries, topics[subscription->topic].removed);
	report_missing(subscription, entries, before, topics[subscription->topic].added);
	work_end(subscription->first_work, true);
	subscription->first_work = 0;
	if (change->ids && !change->p_id[0])
		publish(subscription);
	else if (change->ids && body->presence && !g_strcmp0(body->presence->p_id, change->p_id))
		judge_change(subscription);
}

static int serve(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *request, const sip_t *sip)
{
	struct subscription *subscription = (struct subscription *)magic;
	const sip_subscription_state_t *state = sip->sip_subscription_state;
	struct message notify;

	(void)leg;
	(void)request;
	if (sip->sip_request->rq_method != sip_method_notify)
		return 501;
	message_read(&notify, sip, 0);
	if (notify.body.presence || notify.body.conference)
		take_state(subscription, &notify.body);
	body_free(&notify.body);
	if (state && strcasecmp(state->ss_substate, "terminated") == 0)
		subscription_free(subscription);
	return 200;
}

static bool on_subscribed(void *owner, const struct message *response)
{
	struct subscription *subscription = owner;

	if (response->status >= 300)
		subscription_free(subscription);
	else if (response->status >= 200)
		agent_confirm_dialog(subscription->leg, response->sip);
	return false;
}

/* Finds the subscription, or else makes it. `target` may be NULL, for the service. */
static struct subscription *subscribe(struct client *client, const char *what, enum topic topic,
				      const char *entity, const char *target)
{
	struct subscription *subscription;

	for (const GList *link = client->subscriptions.head; link; link = link->next) {
		subscription = link->data;
		if (subscription->topic == topic && strcmp(subscription->entity, entity) == 0)
			return subscription;
	}

	g_autofree char *headers = g_strconcat(topics[topic].headers, AGENT_FOREVER, NULL);
	const struct body_info info = {
		.request_uri = entity,
		.client_id = client->id,
		.request_type = topic == TOPIC_ALIASES ? BODY_ALIAS_STATUS_REQUEST : NULL,
	};

	subscription = allocate(sizeof(*subscription));
	*subscription = (struct subscription){.link.data = subscription,
					      .client = client,
					      .topic = topic,
					      .entity = duplicate(entity)};
	subscription->leg = agent_start_dialog(&client->agent, target ?: client->agent.service,
					       serve, subscription);
	subscription->first_work = work_begin();
	g_queue_push_tail_link(&client->subscriptions, &subscription->link);
	agent_send(&client->agent,
		   &(struct outgoing){"SUBSCRIBE", what, subscription->leg, .target = target,
				      .headers = headers, .body = &(struct body){.info = &info},
				      .answered = on_subscribed, .owner = subscription});
	return subscription;
}

static int change(struct radio *radio, struct line *line, const char *what, enum topic topic,
		  bool add)
{
	char user[FP_URI_SIZE];
	struct radio_uris ids;

	if (radio_read_uris(radio, line, &ids) < 0 ||
	    radio_read_uri(radio, line, line_option(line, "user") ?: radio->user, user) < 0)
		return -EINVAL;

	struct subscription *subscription = subscribe(client_of(radio), what, topic, user, NULL);

	if (subscription->change.ids)
		return line_fail(line, "%s still waits for the outcome of %s", radio->name,
				 subscription->change.what);
	subscription->change =
		(struct change){what, g_strdupv((char **)ids.items), add,
				line_option(line, "take-over"), .work = work_begin()};
	if (subscription->entries)
		publish(subscription);
	return 0;
}

int subscription_affiliate(struct radio *radio, struct line *line)
{
	return change(radio, line, "affiliate", TOPIC_GROUPS, true);
}

int subscription_deaffiliate(struct radio *radio, struct line *line)
{
	return change(radio, line, "deaffiliate", TOPIC_GROUPS, false);
}

int subscription_activate(struct radio *radio, struct line *line)
{
	return change(radio, line, "activate", TOPIC_ALIASES, true);
}

int subscription_deactivate(struct radio *radio, struct line *line)
{
	return change(radio, line, "deactivate", TOPIC_ALIASES, false);
}

int subscription_watch(struct radio *radio, struct line *line)
{
	char entity[FP_URI_SIZE];

	if (radio_read_uri(radio, line, line->arguments[0], entity) < 0)
		return -EINVAL;
	subscribe(client_of(radio), "watch",
		  line_option(line, "aliases") ? TOPIC_ALIASES : TOPIC_GROUPS, entity, NULL);
	return 0;
}

int subscription_participants(struct radio *radio, struct line *line)
{
	struct call *call;

	if (dial_read_call(radio, line, line->arguments[0], &call) < 0)
		return -EINVAL;
	subscribe(call->client, "participants", TOPIC_PARTICIPANTS, call->voice.call,
		  call->identity);
	return 0;
}

void subscriptions_clear(struct client *client, bool aloud)
{
	while (client->subscriptions.head) {
		struct subscription *subscription = g_queue_peek_head(&client->subscriptions);
		g_autofree char *headers =
			g_strconcat(topics[subscription->topic].headers, "Expires: 0\r\n", NULL);

		if (aloud && nta_leg_get_rtag(subscription->leg))
			agent_send(&client->agent,
				   &(struct outgoing){"SUBSCRIBE",
						      .leg = g_steal_pointer(&subscription->leg),
						      .ends_dialog = true, .headers = headers});
		subscription_free(subscription);
	}
}
