/* SPDX-License-Identifier: BSD-3-Clause */

/* Temporary groups: regroups, which are stored, and groups formed for one call. */
#include "control/service/private.h"
#include "control/store/store.h"

static GHashTable *temporaries;
static struct store_space *space;

const struct temporary *temporary_find(const char *uri)
{
	return g_hash_table_size(temporaries) ? identity_lookup(temporaries, uri) : NULL;
}

GPtrArray *temporaries_with(const char *id)
{
	GPtrArray *ids = g_ptr_array_new_with_free_func(g_free);
	GHashTableIter all;
	void *value;

	for (g_hash_table_iter_init(&all, temporaries);
	     g_hash_table_iter_next(&all, NULL, &value);) {
		const struct temporary *temporary = value;

		if (directory_list_has(&temporary->group.constituents, id) ||
		    directory_list_has(&temporary->users, id))
			g_ptr_array_add(ids, g_strdup(temporary->group.id));
	}
	return ids;
}

const struct group *service_regrouped(const char *group)
{
	char id[FP_URI_SIZE];

	if (!g_hash_table_size(temporaries) || identity_normalise(id, group))
		return NULL;
	g_autoptr(GPtrArray) ids = temporaries_with(id);

	for (size_t i = 0; i < ids->len; i++) {
		const struct temporary *temporary = temporary_find(ids->pdata[i]);

		if (temporary->regroup && directory_list_has(&temporary->group.constituents, id))
			return &temporary->group;
	}
	return NULL;
}

/* A normalised and sorted copy, with no repeats. `list` may be NULL. */
static struct body_list keep_list(struct arena *arena, const struct body_list *list)
{
	const char **items = arena_new(arena, const char *, list ? list->count : 0);
	char id[FP_URI_SIZE];
	size_t count = 0;
	size_t kept = 0;

	for (size_t i = 0; list && i < list->count; i++)
		if (!identity_normalise(id, list->items[i]))
			items[count++] = arena_strdup(arena, id);
	qsort(items, count, sizeof(*items), identity_compare);
	for (size_t i = 0; i < count; i++)
		if (!kept || strcmp(items[kept - 1], items[i]) != 0)
			items[kept++] = items[i];
	return (struct body_list){items, kept};
}

/* A member of several constituents has the best of its entries. */
static void merge_member(struct member *into, const struct member *other)
{
	into->priority = MAX(into->priority, other->priority);
	into->required |= other->required;
	into->receive_only &= other->receive_only;
	into->may_start |= other->may_start;
	into->may_join |= other->may_join;
}

static GArray *collect_members(const struct temporary *temporary)
{
	const struct body_list *groups = &temporary->group.constituents;
	GArray *all = g_array_new(false, false, sizeof(struct member));

	for (size_t i = 0; i < groups->count; i++) {
		const struct group *group = directory_group(service_directory(), groups->items[i]);

		if (group)
			g_array_append_vals(all, group->members, (guint)group->member_count);
	}
	for (size_t i = 0; i < temporary->users.count; i++) {
		struct member member = member_defaults;

		member.id = temporary->users.items[i];
		member.kind = directory_user(service_directory(), member.id) ? MEMBER_USER
									     : MEMBER_REMOTE;
		g_array_append_val(all, member);
	}
	g_array_sort(all, identity_compare);
	return all;
}

static void set_members(struct temporary *temporary)
{
	g_autoptr(GArray) all = collect_members(temporary);
	struct member *members = arena_new(&temporary->arena, struct member, all->len);
	const char **aliases = arena_new(&temporary->arena, const char *, all->len);
	size_t alias_count = 0;
	size_t count = 0;

	for (size_t i = 0; i < all->len; i++) {
		const struct member *member = &g_array_index(all, struct member, i);

		if (count && !strcmp(members[count - 1].id, member->id)) {
			merge_member(&members[count - 1], member);
			continue;
		}
		members[count++] = *member;
		if (member->kind == MEMBER_ALIAS)
			aliases[alias_count++] = member->id;
	}
	temporary->group.members = members;
	temporary->group.member_count = count;
	temporary->group.aliases = (struct body_list){aliases, alias_count};
}

/* A constituent lends its floor rules and protection, but not what concerns its own size. */
static struct group choose_settings(const char *pattern, const struct body_list *groups)
{
	const struct directory *directory = service_directory();
	const struct group *chosen = directory_group(directory, pattern);
	struct group settings = chosen ? *chosen : group_defaults;

	for (size_t i = 0; !chosen && i < groups->count; i++) {
		chosen = directory_group(directory, groups->items[i]);
		if (chosen) {
			settings = *chosen;
			settings.type = GROUP_PREARRANGED;
			settings.hang_time_ms =
				settings.hang_time_ms ?: group_defaults.hang_time_ms;
			settings.max_participants = 0;
		}
	}
	settings.partner = NULL;
	settings.preconfigured_only = false;
	settings.temporary = true;
	return settings;
}

static struct temporary *build(const struct body_regroup *wanted, bool regroup)
{
	struct temporary *temporary = g_new0(struct temporary, 1);
	struct arena *arena = &temporary->arena;
	struct body_list constituents = keep_list(arena, &wanted->groups);
	char id[FP_URI_SIZE];

	identity_normalise(id, wanted->uri);
	temporary->group = choose_settings(wanted->preconfigured_group, &constituents);
	temporary->group.id = arena_strdup(arena, id);
	temporary->group.constituents = constituents;
	temporary->pattern = arena_strdup(arena, wanted->preconfigured_group);
	temporary->users = keep_list(arena, &wanted->users);
	temporary->regroup = regroup;
	set_members(temporary);
	return temporary;
}

static void temporary_free(void *data)
{
	struct temporary *temporary = data;

	arena_free(&temporary->arena);
	g_free(temporary);
}

static struct temporary *add(struct temporary *temporary)
{
	g_hash_table_replace(temporaries, (char *)temporary->group.id, temporary);
	return temporary;
}

struct body_regroup temporary_describe(const struct temporary *temporary)
{
	return (struct body_regroup){
		.uri = temporary->group.id,
		.preconfigured_group = temporary->pattern,
		.groups = temporary->group.constituents,
		.users = temporary->users,
	};
}

static void dissolve(const struct temporary *temporary)
{
	const GList *ties;

	while ((ties = roster_ties(ROSTER_GROUPS, temporary->group.id)))
		roster_remove(ROSTER_GROUPS, ties->data, QUIETLY);
	g_hash_table_remove(temporaries, temporary->group.id);
}

const struct group *service_form_group_as(const char *id, struct body_list groups,
					  struct body_list users)
{
	const struct body_regroup wanted = {.uri = id, .groups = groups, .users = users};

	return &add(build(&wanted, false))->group;
}

const struct group *service_form_group(struct body_list groups, struct body_list users)
{
	g_autofree char *uuid = g_uuid_string_random();
	g_autofree char *id = g_strdup_printf("sip:temporary-%s@%s", uuid, service_domain());

	return service_form_group_as(id, groups, users);
}

void service_dissolve_group(const char *id)
{
	const struct temporary *temporary = temporary_find(id);

	if (temporary && !temporary->regroup)
		dissolve(temporary);
}

static void announce_made(const struct temporary *temporary)
{
	TELL_OBSERVERS(regrouped, &temporary->group, true);
}

const struct temporary *regroup_make(const struct body_regroup *regroup)
{
	const struct temporary *temporary = add(build(regroup, true));

	store_touch(space, temporary->group.id);
	announce_made(temporary);
	return temporary;
}

void regroup_remove(const struct temporary *temporary)
{
	TELL_OBSERVERS(regrouped, &temporary->group, false);
	store_touch(space, temporary->group.id);
	dissolve(temporary);
}

GPtrArray *temporaries_follow_directory(void)
{
	GPtrArray *old = g_ptr_array_new_with_free_func(temporary_free);
	g_autoptr(GList) all = g_hash_table_get_values(temporaries);

	g_hash_table_steal_all(temporaries);
	for (const GList *link = all; link; link = link->next) {
		struct temporary *temporary = link->data;
		struct body_regroup wanted = temporary_describe(temporary);

		add(build(&wanted, temporary->regroup));
		g_ptr_array_add(old, temporary);
	}
	return old;
}

static json_t *save_list(const struct body_list *list)
{
	return record_save_texts(list->items, list->count);
}

static json_t *save_temporary(const char *id, bool regroup)
{
	const struct temporary *temporary = temporary_find(id);

	if (!temporary || temporary->regroup != regroup)
		return NULL;
	return json_pack("{ss? so* so*}", "pattern", temporary->pattern, "groups",
			 save_list(&temporary->group.constituents), "users",
			 save_list(&temporary->users));
}

static json_t *save_regroup(const char *key)
{
	return save_temporary(key, true);
}

json_t *service_save_formed_group(const char *id)
{
	return save_temporary(id, false);
}

static struct body_list list_of(char **texts)
{
	return (struct body_list){(const char *const *)texts, texts ? g_strv_length(texts) : 0};
}

static struct temporary *restore(const char *id, const json_t *record, bool regroup)
{
	g_auto(GStrv) groups = record_load_texts(json_object_get(record, "groups"));
	g_auto(GStrv) users = record_load_texts(json_object_get(record, "users"));
	const struct body_regroup wanted = {
		.uri = id,
		.preconfigured_group = record_text(record, "pattern"),
		.groups = list_of(groups),
		.users = list_of(users),
	};

	return add(build(&wanted, regroup));
}

void service_restore_formed_group(const char *id, const json_t *record)
{
	if (id && record && !service_group(id))
		restore(id, record, false);
}

static int load_regroup(const char *key, json_t *record)
{
	const struct temporary *old = temporary_find(key);
	json_auto_t *present = save_regroup(key);

	if (json_equal(present, record))
		return 0;
	if (old)
		regroup_remove(old);
	if (record)
		announce_made(restore(key, record, true));
	return 0;
}

void temporaries_start(void)
{
	temporaries = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, temporary_free);
	space = store_space("regroups", save_regroup, load_regroup);
}

void temporaries_stop(void)
{
	g_clear_pointer(&temporaries, g_hash_table_destroy);
}
