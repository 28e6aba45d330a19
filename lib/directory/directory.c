/* SPDX-License-Identifier: BSD-3-Clause */

/* Checks that a directory's entries agree with each other, and looks them up. */
#include "lib/directory/private.h"

#include <string.h>

/* What is known while the entries are checked. */
struct check {
	struct directory *directory;
	const char *name;
	struct text_error *error;
	GHashTable *domains; /* of the users */
};

static const char *domain_of(const char *id)
{
	const char *at = strchr(id, '@');

	return at ? at + 1 : "";
}

/* The line where an ID is defined, as whatever kind, or 0. */
static unsigned int line_of(const struct directory *directory, const char *id)
{
	const struct user_entry *user = g_hash_table_lookup(directory->users, id);
	const struct group_entry *group = g_hash_table_lookup(directory->groups, id);
	const struct alias_entry *alias = g_hash_table_lookup(directory->aliases, id);

	if (user)
		return user->line;
	if (group)
		return group->line;
	return alias ? alias->line : 0;
}

static int add(const struct check *check, GHashTable *table, void *entry, unsigned int line)
{
	char *id = *(char **)entry;
	unsigned int other = line_of(check->directory, id);

	if (other)
		return text_fail(check->error, check->name, line, "%s is on line %u as well", id,
				 other);
	g_hash_table_insert(table, id, entry);
	return 0;
}

/* An unknown name in one of our own domains is a slip; in another, it is a partner's user. */
static int check_user(const struct check *check, const char *id, unsigned int line)
{
	if (g_hash_table_contains(check->directory->users, id) ||
	    (!g_hash_table_contains(check->domains, domain_of(id)) &&
	     !line_of(check->directory, id)))
		return 0;
	return text_fail(check->error, check->name, line, "%s is not among the users", id);
}

static int check_users(const struct check *check, const struct body_list *list, unsigned int line)
{
	int error = 0;

	for (size_t i = 0; i < list->count && !error; i++)
		error = check_user(check, list->items[i], line);
	return error;
}

static int link_member(const struct check *check, struct member *member, GPtrArray *aliases)
{
	if (g_hash_table_contains(check->directory->users, member->id))
		return 0;
	if (g_hash_table_contains(check->directory->aliases, member->id)) {
		member->kind = MEMBER_ALIAS;
		g_ptr_array_add(aliases, (char *)member->id);
		return 0;
	}
	member->kind = MEMBER_REMOTE;
	return check_user(check, member->id, member->line);
}

static int link_group(const struct check *check, struct group *group)
{
	g_autoptr(GPtrArray) aliases = g_ptr_array_new();
	struct member *members = (struct member *)group->members;

	for (size_t i = 0; i < group->member_count; i++) {
		int error = link_member(check, &members[i], aliases);

		if (error)
			return error;
		if (i && !strcmp(members[i].id, members[i - 1].id))
			return text_fail(check->error, check->name,
					 MAX(members[i].line, members[i - 1].line),
					 "%s is a member of %s twice", members[i].id, group->id);
	}
	group->aliases.count = aliases->len;
	group->aliases.items =
		arena_copy(&check->directory->arena, aliases->pdata, aliases->len * sizeof(char *));
	return 0;
}

static int link_user(const struct check *check, const struct user_entry *entry)
{
	const struct user_options *options = entry->user.options;

	for (size_t i = 0; i < options->affiliations.count; i++) {
		const char *id = options->affiliations.items[i];
		const struct group *group = g_hash_table_lookup(check->directory->groups, id);

		if (!group || !group_find_member(group, entry->user.id))
			return text_fail(check->error, check->name, entry->line,
					 "affiliate: %s is not a member of a group %s",
					 entry->user.id, id);
	}
	return check_users(check, &options->may_call, entry->line)
		       ?: check_users(check, &options->callable_by, entry->line);
}

static int link_alias(const struct check *check, const struct alias_entry *entry)
{
	const struct body_list *callers = &entry->alias.callers;
	int error = check_users(check, &entry->alias.users, entry->line);

	for (size_t i = 0; i < callers->count && !error; i++)
		if (!g_hash_table_contains(check->directory->aliases, callers->items[i]))
			error = check_user(check, callers->items[i], entry->line);
	return error;
}

static int link_entries(struct check *check)
{
	struct directory *directory = check->directory;
	struct group_entry *groups = directory->group_list;
	struct alias_entry *aliases = directory->alias_list;
	GHashTableIter users;
	void *id, *user;
	int error = 0;

	for (g_hash_table_iter_init(&users, directory->users);
	     g_hash_table_iter_next(&users, &id, NULL);)
		g_hash_table_add(check->domains, (char *)domain_of(id));
	for (size_t i = 0; i < directory->group_count && !error; i++)
		error = add(check, directory->groups, &groups[i], groups[i].line);
	for (size_t i = 0; i < directory->alias_count && !error; i++)
		error = add(check, directory->aliases, &aliases[i], aliases[i].line);
	for (size_t i = 0; i < directory->alias_count && !error; i++)
		error = link_alias(check, &aliases[i]);
	for (size_t i = 0; i < directory->group_count && !error; i++)
		error = link_group(check, &groups[i].group);
	for (g_hash_table_iter_init(&users, directory->users);
	     !error && g_hash_table_iter_next(&users, NULL, &user);)
		error = link_user(check, user);
	return error;
}

static struct directory *directory_new(void)
{
	struct directory *directory = g_new0(struct directory, 1);

	directory->users = g_hash_table_new(g_str_hash, g_str_equal);
	directory->groups = g_hash_table_new(g_str_hash, g_str_equal);
	directory->aliases = g_hash_table_new(g_str_hash, g_str_equal);
	return directory;
}

static struct directory *finish(struct directory *directory, const char *name,
				struct text_error *error)
{
	g_autoptr(GHashTable) domains = g_hash_table_new(g_str_hash, g_str_equal);
	struct check check = {directory, name, error, domains};

	/* A file that is still being written must not log everyone off. */
	if (directory->conf && !g_hash_table_size(directory->users))
		text_fail(error, name, 0, "there are no users");
	else if (directory->conf && !link_entries(&check))
		return directory;
	directory_free(directory);
	return NULL;
}

struct directory *directory_load(const char *path, struct text_error *error)
{
	struct directory *directory = directory_new();

	directory->conf = conf_load(path, directory_fields, directory, error);
	return finish(directory, path, error);
}

struct directory *directory_load_string(const char *name, const char *yaml,
					struct text_error *error)
{
	struct directory *directory = directory_new();

	directory->conf = conf_load_string(name, yaml, directory_fields, directory, error);
	return finish(directory, name, error);
}

void directory_free(struct directory *directory)
{
	if (!directory)
		return;
	g_hash_table_destroy(directory->users);
	g_hash_table_destroy(directory->groups);
	g_hash_table_destroy(directory->aliases);
	arena_free(&directory->arena);
	conf_free(directory->conf);
	g_free(directory);
}

void *identity_lookup(GHashTable *table, const char *uri)
{
	void *found = uri ? g_hash_table_lookup(table, uri) : NULL;
	char id[FP_URI_SIZE];

	if (found || identity_normalise(id, uri))
		return found;
	return g_hash_table_lookup(table, id);
}

const struct user *directory_user(const struct directory *directory, const char *uri)
{
	return identity_lookup(directory->users, uri);
}

const struct group *directory_group(const struct directory *directory, const char *uri)
{
	return identity_lookup(directory->groups, uri);
}

const struct alias *directory_alias(const struct directory *directory, const char *uri)
{
	return identity_lookup(directory->aliases, uri);
}

const struct body_crypto *directory_bearer_key(const struct directory *directory,
					       const uint8_t tmgi[BODY_TMGI_SIZE])
{
	for (size_t i = 0; i < directory->bearer_key_count; i++)
		if (!memcmp(directory->bearer_keys[i].tmgi, tmgi, BODY_TMGI_SIZE))
			return directory->bearer_keys[i].key;
	return NULL;
}

const struct group *directory_group_at(const struct directory *directory, size_t index)
{
	return index < directory->group_count ? &directory->group_list[index].group : NULL;
}

struct directory_size directory_size(const struct directory *directory)
{
	return (struct directory_size){g_hash_table_size(directory->users), directory->group_count,
				       directory->alias_count};
}

bool directory_list_has(const struct body_list *list, const char *id)
{
	return list->count &&
	       bsearch(&id, list->items, list->count, sizeof(*list->items), identity_compare);
}

const struct member *group_find_member(const struct group *group, const char *id)
{
	if (!group->member_count)
		return NULL;
	return bsearch(&id, group->members, group->member_count, sizeof(*group->members),
		       identity_compare);
}

static uint32_t flag_if(bool condition, enum fp_call_flag flag)
{
	return condition ? flag : 0;
}

void group_describe_call(const struct group *group, struct fp_call *call)
{
	call->flags = flag_if(group->queueing, FP_CALL_QUEUEING) |
		      flag_if(group->broadcast, FP_CALL_BROADCAST) |
		      flag_if(group->type == GROUP_SYSTEM, FP_CALL_SYSTEM) |
		      flag_if(group->temporary, FP_CALL_TEMPORARY_GROUP) |
		      flag_if(group->acknowledge_grants, FP_CALL_ACKNOWLEDGED) |
		      flag_if(group->override_grace, FP_CALL_OVERRIDE_GRACE) |
		      flag_if(group->protection == PROTECTION_END_TO_END, FP_CALL_END_TO_END) |
		      flag_if(group->protection == PROTECTION_MIXED, FP_CALL_MIXED_PROTECTION) |
		      flag_if(group->unicast_only, FP_CALL_UNICAST_ONLY) |
		      flag_if(group->local_filter, FP_CALL_LOCAL_FILTER);
	call->mode = group->floor_mode;
	call->priority = group->priority;
	call->override_priority = group->override_priority;
	call->max_talkers = (uint16_t)group->max_talkers;
	call->queue_limit = (uint16_t)group->queue_limit;
	call->timers = group->timers;
	call->timers.t4_ms = group->hang_time_ms;
}
