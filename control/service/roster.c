/* SPDX-License-Identifier: BSD-3-Clause */

/* Which devices are affiliated to each group and hold each alias, and the records of that. */
#include "control/service/private.h"
#include "control/store/store.h"

#include <errno.h>

struct roll {
	GQueue ties;
	char id[];
};

static GHashTable *rolls[ROSTERS];
static struct store_space *spaces[ROSTERS];

const GList *roster_ties(enum roster roster, const char *id)
{
	const struct roll *roll = g_hash_table_lookup(rolls[roster], id);

	return roll ? roll->ties.head : NULL;
}

struct tie *roster_find(enum roster roster, const struct binding *binding, const char *id)
{
	for (const GSList *link = binding->ties[roster]; link; link = link->next)
		if (!strcmp(((struct tie *)link->data)->id, id))
			return link->data;
	return NULL;
}

bool roster_permits(enum roster roster, const struct user *user, const char *id)
{
	if (roster == ROSTER_ALIASES) {
		const struct alias *alias = directory_alias(service_directory(), id);

		return alias && directory_list_has(&alias->users, user->id);
	}
	const struct group *group = service_group(id);

	return group && !group->disabled && !group->preconfigured_only &&
	       service_member(group, user->id);
}

/* The key of a tie's record is its binding's, a space, and the identity. */
static void changed(enum roster roster, struct binding *binding, const char *id)
{
	g_autofree char *key = g_strjoin(" ", binding->key, id, NULL);

	store_touch(spaces[roster], key);
	status_changed(roster, binding->device.user->id);
	status_changed(roster, id);
}

static void link_tie(enum roster roster, struct binding *binding, const char *id, uint64_t since_ms)
{
	struct roll *roll = g_hash_table_lookup(rolls[roster], id);
	struct tie *tie = g_new(struct tie, 1);

	if (!roll) {
		roll = g_malloc0(sizeof(*roll) + strlen(id) + 1);
		g_stpcpy(roll->id, id);
		g_hash_table_insert(rolls[roster], roll->id, roll);
	}
	*tie = (struct tie){binding, roll->id, since_ms, {.data = tie}};
	binding->ties[roster] = g_slist_prepend(binding->ties[roster], tie);

	/* The store gives records back in any order, which matters only for an alias's policy. */
	GList *older = roll->ties.tail;

	while (roster == ROSTER_ALIASES && older &&
	       ((struct tie *)older->data)->since_ms > since_ms)
		older = older->prev;
	g_queue_insert_after_link(&roll->ties, older, &tie->link);
}

static void unlink_tie(enum roster roster, struct tie *tie)
{
	struct roll *roll = g_hash_table_lookup(rolls[roster], tie->id);

	tie->binding->ties[roster] = g_slist_remove(tie->binding->ties[roster], tie);
	g_queue_unlink(&roll->ties, &tie->link);
	if (g_queue_is_empty(&roll->ties))
		g_hash_table_remove(rolls[roster], roll->id);
	g_free(tie);
}

static void add(enum roster roster, struct binding *binding, const char *id, uint64_t since_ms,
		enum telling telling)
{
	const struct user *user = binding->device.user;
	bool activates = roster == ROSTER_ALIASES && !service_holds_alias(user->id, id);

	link_tie(roster, binding, id, since_ms);
	changed(roster, binding, id);
	if (activates)
		TELL_OBSERVERS(alias_changed, user, id, true);
	if (telling == ALOUD)
		reach_changed(roster, binding, id, true);
}

void roster_add(enum roster roster, struct binding *binding, const char *id, enum telling telling)
{
	const struct roll *roll = g_hash_table_lookup(rolls[roster], id);
	uint64_t latest = roll ? ((struct tie *)roll->ties.tail->data)->since_ms : 0;

	add(roster, binding, id, MAX(clock_wall_ms(), latest + 1), telling);
	regroup_tell_newcomer(binding, id);
}

static void remove_one(enum roster roster, struct tie *tie, enum telling telling)
{
	struct binding *binding = tie->binding;
	const struct user *user = binding->device.user;
	g_autofree char *id = g_strdup(tie->id);

	unlink_tie(roster, tie);
	changed(roster, binding, id);
	if (roster == ROSTER_ALIASES && !service_holds_alias(user->id, id))
		TELL_OBSERVERS(alias_changed, user, id, false);
	if (telling == ALOUD)
		reach_changed(roster, binding, id, false);
}

static void prune(enum roster roster, struct binding *binding)
{
	for (const GSList *link = binding->ties[roster], *next; link; link = next) {
		struct tie *tie = link->data;

		next = link->next;
		if (!roster_permits(roster, binding->device.user, tie->id))
			remove_one(roster, tie, ALOUD);
	}
}

void roster_remove(enum roster roster, struct tie *tie, enum telling telling)
{
	struct device *devices = service_devices(tie->binding->device.user->id);

	remove_one(roster, tie, telling);

	/* The alias may have been all that made the user a member of a group. */
	for (; roster == ROSTER_ALIASES && devices; devices = devices->next)
		prune(ROSTER_GROUPS, binding_of(devices));
}

void roster_clear(enum roster roster, struct binding *binding)
{
	for (const GSList *link = binding->ties[roster], *next; link; link = next) {
		next = link->next;
		roster_remove(roster, link->data, ALOUD);
	}
}

void rosters_follow_directory(struct binding *binding)
{
	prune(ROSTER_ALIASES, binding);
	prune(ROSTER_GROUPS, binding);
}

void rosters_forget(struct binding *binding)
{
	for (enum roster roster = 0; roster < ROSTERS; roster++)
		for (const GSList *link = binding->ties[roster], *next; link; link = next) {
			next = link->next;
			unlink_tie(roster, link->data);
		}
}

static struct binding *split_key(const char *key, const char **id)
{
	g_autofree char *first = g_strndup(key, strcspn(key, " "));
	struct device *device = key[strlen(first)] ? service_device_by_key(first) : NULL;

	*id = key + strlen(first) + 1;
	return binding_of(device);
}

static json_t *save_tie(enum roster roster, const char *key)
{
	const char *id;
	const struct binding *binding = split_key(key, &id);
	const struct tie *tie = binding ? roster_find(roster, binding, id) : NULL;

	return tie ? json_pack("{sI}", "since", (json_int_t)tie->since_ms) : NULL;
}

static int load_tie(enum roster roster, const char *key, const json_t *record)
{
	const char *id;
	struct binding *binding = split_key(key, &id);
	struct tie *tie = binding ? roster_find(roster, binding, id) : NULL;

	if (!record) {
		if (tie)
			roster_remove(roster, tie, ALOUD);
		return 0;
	}
	if (!binding || !roster_permits(roster, binding->device.user, id))
		return -ESTALE;
	if (!tie)
		add(roster, binding, id, record_number(record, "since"), ALOUD);
	return 0;
}

static json_t *save_affiliation(const char *key)
{
	return save_tie(ROSTER_GROUPS, key);
}

static int load_affiliation(const char *key, json_t *record)
{
	return load_tie(ROSTER_GROUPS, key, record);
}

static json_t *save_alias(const char *key)
{
	return save_tie(ROSTER_ALIASES, key);
}

static int load_alias(const char *key, json_t *record)
{
	return load_tie(ROSTER_ALIASES, key, record);
}

void rosters_start(void)
{
	for (enum roster roster = 0; roster < ROSTERS; roster++)
		rolls[roster] = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);

	/* Aliases load first, since membership may rest on one. */
	spaces[ROSTER_ALIASES] = store_space("aliases", save_alias, load_alias);
	spaces[ROSTER_GROUPS] = store_space("affiliations", save_affiliation, load_affiliation);
}

void rosters_stop(void)
{
	for (enum roster roster = 0; roster < ROSTERS; roster++)
		g_clear_pointer(&rolls[roster], g_hash_table_destroy);
}
