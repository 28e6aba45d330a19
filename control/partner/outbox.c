/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Changes that a partner must hear of. Only the name of what has changed is kept, as "DOMAIN TOPIC
 * ITEM", so a long cut costs one request for each item. The store has it until the partner does.
 */
#include "control/partner/private.h"
#include "control/store/store.h"

#include <errno.h>
#include <string.h>

struct parcel {
	struct partner *partner;
	const struct topic *topic;
	char *key;
	const char *item; /* in the key */
};

static struct store_space *space;

static void parcel_free(void *data)
{
	struct parcel *parcel = data;

	g_free(parcel->key);
	g_free(parcel);
}

static struct partner *addressee(const char *key)
{
	g_autofree char *domain = g_strndup(key, strcspn(key, " "));

	return partner_by_domain(domain);
}

void outbox_put(struct partner *partner, const struct topic *topic, const char *item)
{
	struct parcel *parcel = g_new(struct parcel, 1);
	char *key = g_strjoin(" ", partner->remote.domain, topic->name, item, NULL);

	*parcel = (struct parcel){partner, topic, key, key + strlen(key) - strlen(item)};
	g_hash_table_replace(partner->due, key, parcel);
	store_touch(space, key);
	outbox_flush(partner);
}

/* After a passing failure, the partner's next sign of life brings another try. */
static void answered(void *context, const struct sip_message *response)
{
	struct parcel *parcel = context;
	struct partner *partner = parcel->partner;

	g_hash_table_steal(partner->sent, parcel->key);
	if (response->status == 408 || response->status / 100 == 5) {
		g_hash_table_replace(partner->due, parcel->key, parcel);
		return;
	}
	if (parcel->topic->answered != NULL)
		parcel->topic->answered(partner, parcel->item, response);
	store_touch(space, parcel->key);
	if (g_hash_table_contains(partner->due, parcel->key))
		outbox_flush(partner);
	parcel_free(parcel);
}

void parcel_send(struct parcel *parcel, const char *method, const struct sip_content *content)
{
	g_hash_table_insert(parcel->partner->sent, parcel->key, parcel);
	sip_send(method, &parcel->partner->remote.target, content, answered, parcel);
}

static gboolean try_to_send(void *key, void *value, void *context)
{
	struct parcel *parcel = value;
	struct partner *partner = context;

	return !g_hash_table_contains(partner->sent, key) &&
	       parcel->topic->send(parcel, partner, parcel->item);
}

static void flush(void *context)
{
	struct partner *partner = context;

	if (partner->up)
		g_hash_table_foreach_steal(partner->due, try_to_send, partner);
}

void outbox_flush(struct partner *partner)
{
	if (g_hash_table_size(partner->due) > 0 && !loop_timer_running(&partner->flush))
		loop_timer_start(&partner->flush, 0, flush, partner);
}

static json_t *save(const char *key)
{
	const struct partner *partner = addressee(key);
	bool owed = partner != NULL && (g_hash_table_contains(partner->due, key) ||
					g_hash_table_contains(partner->sent, key));

	return owed ? json_object() : NULL;
}

static int load(const char *key, json_t *record G_GNUC_UNUSED)
{
	static const struct topic *const topics[] = {&affiliation_topic, &emergency_topic,
						     &regroup_topic};
	struct partner *partner = addressee(key);
	g_auto(GStrv) words = g_strsplit(key, " ", 3);

	if (partner == NULL)
		return -ESTALE;
	for (size_t i = 0; i < G_N_ELEMENTS(topics) && g_strv_length(words) == 3; i++) {
		if (strcmp(words[1], topics[i]->name) == 0) {
			outbox_put(partner, topics[i], words[2]);
			return 0;
		}
	}
	return -EINVAL;
}

void outboxes_start(void)
{
	space = store_local_space("partner_outbox", save, load);
	PARTNERS_FOREACH(partner) {
		partner->due = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, parcel_free);
		partner->sent = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, parcel_free);
	}
}

void outboxes_stop(void)
{
	PARTNERS_FOREACH(partner) {
		loop_timer_stop(&partner->flush);
		g_hash_table_destroy(partner->due);
		g_hash_table_destroy(partner->sent);
	}
}
