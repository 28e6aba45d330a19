/* SPDX-License-Identifier: BSD-3-Clause */

/* The module: its settings, its tables and its observers. */
#include "control/calls/private.h"

#include <string.h>

#define DAY_MS (24 * 3600 * 1000)

struct calls calls = {
	.settings.answer_timeout_ms = 60000,
	.settings.connect_repeat_ms = 2000,
	.settings.private_hang_time_ms = 30000,
	.settings.resource_priority = {"mcpttp.0", "mcpttp.14", "mcpttp.15"},
};

void calls_observe(const struct call_observer *observer)
{
	calls.observers = g_slist_append(calls.observers, (void *)observer);
}

void calls_add_policy(const struct call_policy *policy)
{
	calls.policies = g_slist_prepend(calls.policies, (void *)policy);
}

const struct call_policy *policy_named(const char *name)
{
	for (const GSList *each = calls.policies; each != NULL; each = each->next)
		if (g_strcmp0(((const struct call_policy *)each->data)->name, name) == 0)
			return each->data;
	return NULL;
}

void calls_set_remotes(const struct remote *(*find)(const char *domain))
{
	calls.find_remote = find;
}

const struct remote *remote_of(const char *user)
{
	const char *at = strrchr(user, '@');

	return at != NULL && calls.find_remote != NULL ? calls.find_remote(at + 1) : NULL;
}

const struct remote *remote_hosting(const struct group *group)
{
	if (group->temporary)
		return remote_of(group->id);
	return group->partner != NULL && calls.find_remote != NULL
		       ? calls.find_remote(group->partner)
		       : NULL;
}

struct call *call_by_id(uint64_t id)
{
	return g_hash_table_lookup(calls.by_id, &id);
}

struct call *call_to(const char *target)
{
	return identity_lookup(calls.by_target, target);
}

char *session_name(char name[CALL_NAME_SIZE], const char *uri)
{
	const char *colon = uri != NULL ? strchr(uri, ':') : NULL;

	g_strlcpy(name, colon != NULL ? colon + 1 : "", CALL_NAME_SIZE);
	name[strcspn(name, "@")] = '\0';
	return name;
}

struct call *call_by_name(const char *name)
{
	return g_hash_table_lookup(calls.by_name, name);
}

struct call *call_by_session(const char *uri)
{
	char name[CALL_NAME_SIZE];

	return call_by_name(session_name(name, uri));
}

bool is_session_identity(const char *uri)
{
	char name[CALL_NAME_SIZE];

	return g_str_has_prefix(session_name(name, uri), CALL_NAME_PREFIX) &&
	       strspn(name + strlen(CALL_NAME_PREFIX), "0123456789abcdef") == SIP_TOKEN_SIZE - 1;
}

struct leg *leg_by_id(uint64_t id)
{
	return g_hash_table_lookup(calls.legs, &id);
}

struct line *line_by_id(uint64_t id)
{
	struct leg *leg = leg_by_id(id);

	return leg != NULL && leg->line->id == id ? leg->line : NULL;
}

GPtrArray *calls_list(void)
{
	GPtrArray *list = g_ptr_array_sized_new(g_hash_table_size(calls.by_id));
	GHashTableIter all;
	void *call;

	for (g_hash_table_iter_init(&all, calls.by_id); g_hash_table_iter_next(&all, NULL, &call);)
		g_ptr_array_add(list, call);
	return list;
}

GPtrArray *lines_list(void)
{
	GPtrArray *list = g_ptr_array_new();
	GHashTableIter all;
	struct leg *leg;

	g_hash_table_iter_init(&all, calls.legs);
	while (g_hash_table_iter_next(&all, NULL, (void **)&leg))
		if (leg == leg->line->legs)
			g_ptr_array_add(list, leg->line);
	return list;
}

size_t calls_count(void)
{
	return g_hash_table_size(calls.by_id);
}

static int check_resource_priority(struct conf *conf, void *value)
{
	if (!g_regex_match_simple("^[A-Za-z0-9-]+\\.[A-Za-z0-9-]+$", *(const char **)value, 0, 0))
		return conf_fail(conf, "expected a namespace and a priority, such as mcpttp.15");
	return 0;
}

#define AT(member) CONF_AT(struct calls_settings, member)
#define RESOURCE_PRIORITY(rank) \
	AT(resource_priority[rank]), CONF_STRING, .check = check_resource_priority

static const struct conf_field resource_priority_fields[] = {
	{"normal", RESOURCE_PRIORITY(FP_RANK_NORMAL)},
	{"imminent-peril", RESOURCE_PRIORITY(FP_RANK_IMMINENT_PERIL)},
	{"emergency", RESOURCE_PRIORITY(FP_RANK_EMERGENCY)},
	{0},
};

static const struct conf_field private_fields[] = {
	{"hang-time", AT(private_hang_time_ms), CONF_DURATION(0, DAY_MS)},
	{"max-duration", AT(private_max_duration_ms), CONF_DURATION(0, DAY_MS)},
	{"max-talk", AT(private_max_talk_ms), CONF_DURATION(1000, 3600000)},
	{0},
};

static const struct conf_field fields[] = {
	{"answer-timeout", AT(answer_timeout_ms), CONF_DURATION(100, 180000)},
	{"connect-repeat", AT(connect_repeat_ms), CONF_DURATION(50, 4000)},
	{"private", CONF_HERE, CONF_MAP(private_fields)},
	{"resource-priority", CONF_HERE, CONF_MAP(resource_priority_fields)},
	{0},
};

static int start(void)
{
	calls.by_id = g_hash_table_new(g_int64_hash, g_int64_equal);
	calls.by_name = g_hash_table_new(g_str_hash, g_str_equal);
	calls.by_target = g_hash_table_new(g_str_hash, g_str_equal);
	calls.legs = g_hash_table_new(g_int64_hash, g_int64_equal);
	pleas_start();
	follow_start();
	attempts_start();
	standing_start();
	group_policies_start();
	group_calls_start();
	private_calls_start();
	urgency_start();
	call_commands_start();
	return 0;
}

static void stop(void)
{
	g_autoptr(GPtrArray) all_lines = lines_list();
	g_autoptr(GPtrArray) all_calls = calls_list();

	calls.stopping = true;
	g_clear_slist(&calls.observers, NULL);
	for (size_t i = 0; i < all_lines->len; i++)
		line_end(all_lines->pdata[i], END_FORGOTTEN);
	for (size_t i = 0; i < all_calls->len; i++)
		call_end(all_calls->pdata[i], END_FORGOTTEN);
	follow_stop();
	pleas_stop();
	g_clear_slist(&calls.policies, NULL);
	g_hash_table_destroy(calls.by_id);
	g_hash_table_destroy(calls.by_name);
	g_hash_table_destroy(calls.by_target);
	g_hash_table_destroy(calls.legs);
}

const struct module calls_module = {
	MODULE_SECTION("calls", fields, calls.settings),
	.start = start,
	.stop = stop,
};
