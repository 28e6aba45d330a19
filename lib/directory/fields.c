/* SPDX-License-Identifier: BSD-3-Clause */

/* The keys of the directory file, their ranges and their defaults. */
#include "lib/directory/private.h"

#include <errno.h>
#include <string.h>

#define SECOND 1000
#define DAY (24 * 3600 * SECOND)
#define UNSET UINT32_MAX
#define COUNT_MAX 10000000
#define TALKERS_MAX 16 /* these two are the dataplane's limits */
#define QUEUE_MAX 253
#define FIRST_DENIABLE RIGHT_PREARRANGED_CALL
#define DENIABLE_RIGHTS (2 * RIGHT_FIRST_TO_ANSWER - FIRST_DENIABLE)

#define ID_LIST(type, list) CONF_LIST(type, list.items, list.count), .parse = parse_identity

/* Both are in the order of enum right. */
static const char *const allowable[] = {
	"private-call",	       "emergency",    "imminent-peril",  "alert",
	"cancel-any",	       "broadcast",    "system-call",	  "regroup",
	"force-answer",	       "release-call", "supervise-floor", "take-over-alias",
	"manage-affiliations", NULL,
};
static const char *const deniable[] = {
	"prearranged-call",	  "chat-call",		 "be-called",	    "participant-list",
	"automatic-commencement", "manual-commencement", "first-to-answer", NULL,
};

static const char *const latchings[] = {"never", "first", "follow", NULL};
static const char *const profiles[] = {"current", "release-13", NULL};
static const char *const answer_modes[] = {"automatic", "manual", NULL};
static const char *const group_types[] = {"prearranged", "chat", "system", NULL};
static const char *const floor_modes[] = {"single", "cut-in", "dual", "multi", "none", NULL};
static const char *const protections[] = {"none", "end-to-end", "hop-by-hop", "mixed", NULL};
static const char *const required_actions[] = {"proceed", "abandon", NULL};
static const char *const alias_policies[] = {"first", "latest", "nearest", NULL};

static int parse_identity(struct conf *conf, const struct conf_field *field, const char *text,
			  void *value)
{
	char id[FP_URI_SIZE];

	if (identity_normalise(id, text))
		return conf_fail(conf,
				 "\"%.80s\" is not an identity such as sip:name@example.org, of at "
				 "most %d characters",
				 text, FP_URI_SIZE - 1);
	return conf_parse_string(conf, field, id, value);
}

static int parse_lower_case(struct conf *conf, const struct conf_field *field, const char *text,
			    void *value)
{
	g_autofree char *lower = g_ascii_strdown(text, -1);

	return conf_parse_string(conf, field, lower, value);
}

static int parse_digest(struct conf *conf, const struct conf_field *field, const char *text,
			void *value)
{
	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	if (text[digits] || digits != (size_t)field->max)
		return conf_fail(conf, "expected %d hexadecimal digits", (int)field->max);
	return parse_lower_case(conf, field, text, value);
}

static int parse_key(struct conf *conf, const struct conf_field *field G_GNUC_UNUSED,
		     const char *text, void *value)
{
	struct directory *directory = conf_root(conf);
	struct body_crypto *key = arena_new(&directory->arena, struct body_crypto, 1);

	if (body_crypto_parse(key, text))
		return conf_fail(conf, "expected \"SUITE inline:BASE64\" as in SDP, with a key and "
				       "salt of the suite's length");
	*(struct body_crypto **)value = key;
	return 0;
}

/* A user as the file has it. Only what is needed of it is kept. */
struct user_source {
	struct user_entry entry;
	struct user_options options;
	const uint8_t *allowed;
	size_t allowed_count;
	const uint8_t *denied;
	size_t denied_count;
};

#define USER(member) CONF_AT(struct user_source, entry.user.member)
#define OPTION(member) CONF_AT(struct user_source, options.member)

static const struct conf_field user_fields[] = {
	{CONF_LINE(struct user_source, entry.line)},
	{"id", USER(id), .parse = parse_identity, .required = true},
	{"priority", USER(priority), CONF_NUMBER(1, UINT8_MAX)},
	{"allow", CONF_LIST(struct user_source, allowed, allowed_count), CONF_ENUM(allowable)},
	{"deny", CONF_LIST(struct user_source, denied, denied_count), CONF_ENUM(deniable)},
	{"organisation", USER(organisation), CONF_STRING, .max = FP_URI_SIZE},
	{"password", USER(password), CONF_STRING, .max = FP_URI_SIZE},
	{"digest-md5", USER(digest_md5), .parse = parse_digest, .max = 32},
	{"digest-sha256", USER(digest_sha256), .parse = parse_digest, .max = 64},
	{"key", OPTION(key), .parse = parse_key},
	{"profile", USER(release_13), CONF_ENUM(profiles)},
	{"latching", USER(latching), CONF_ENUM(latchings)},
	{"answer-mode", USER(manual_answer), CONF_ENUM(answer_modes)},
	{"anonymous", USER(anonymous), CONF_BOOL},
	{"hide-location", USER(hide_location), CONF_BOOL},
	{"affiliate", ID_LIST(struct user_source, options.affiliations)},
	{"may-call", ID_LIST(struct user_source, options.may_call)},
	{"callable-by", ID_LIST(struct user_source, options.callable_by)},
	{"private-device", OPTION(private_device), CONF_STRING, .max = FP_URI_SIZE},
	{"max-affiliations", OPTION(max_affiliations), CONF_NUMBER(0, COUNT_MAX)},
	{"max-calls", OPTION(max_calls), CONF_NUMBER(0, COUNT_MAX)},
	{"max-devices", OPTION(max_devices), CONF_NUMBER(0, DIRECTORY_DEVICES_MAX)},
	{0},
};

static const struct user_options no_options;

static const struct user_source user_defaults = {
	.entry.user = {.priority = 1, .latching = FP_LATCH_FIRST, .rights = DENIABLE_RIGHTS},
};

static void sort_list(const struct body_list *list)
{
	if (list->count)
		qsort((void *)list->items, list->count, sizeof(*list->items), identity_compare);
}

static void keep_list(struct arena *arena, struct body_list *list)
{
	const char **items = arena_new(arena, const char *, list->count);

	for (size_t i = 0; i < list->count; i++)
		items[i] = arena_strdup(arena, list->items[i]);
	list->items = items;
	sort_list(list);
}

static const struct user_options *keep_options(struct arena *arena, struct user_options *options)
{
	if (!options->affiliations.count && !options->may_call.count &&
	    !options->callable_by.count && !options->private_device && !options->key &&
	    !options->max_affiliations && !options->max_calls && !options->max_devices)
		return &no_options;
	keep_list(arena, &options->affiliations);
	keep_list(arena, &options->may_call);
	keep_list(arena, &options->callable_by);
	options->private_device = arena_strdup(arena, options->private_device);
	return arena_copy(arena, options, sizeof(*options));
}

static int take_user(struct conf *conf, void *value)
{
	struct directory *directory = conf_root(conf);
	struct arena *arena = &directory->arena;
	struct user_source *source = value;
	const struct user_entry *twin =
		g_hash_table_lookup(directory->users, source->entry.user.id);

	if (twin)
		return conf_fail(conf, "%s is on line %u already", twin->user.id, twin->line);
	struct user_entry *entry = arena_new(arena, struct user_entry, 1);
	struct user *user = &entry->user;

	*entry = source->entry;
	user->id = arena_strdup(arena, user->id);
	user->organisation = arena_strdup(arena, user->organisation);
	user->password = arena_strdup(arena, user->password);
	user->digest_md5 = arena_strdup(arena, user->digest_md5);
	user->digest_sha256 = arena_strdup(arena, user->digest_sha256);
	user->options = keep_options(arena, &source->options);
	for (size_t i = 0; i < source->allowed_count; i++)
		user->rights |= 1U << source->allowed[i];
	for (size_t i = 0; i < source->denied_count; i++)
		user->rights &= ~((uint32_t)FIRST_DENIABLE << source->denied[i]);
	g_hash_table_insert(directory->users, (char *)user->id, entry);
	return 0;
}

const struct member member_defaults = {.may_start = true, .may_join = true};

static const struct conf_field member_fields[] = {
	{"id", CONF_AT(struct member, id), .parse = parse_identity, .required = true},
	{"priority", CONF_AT(struct member, priority), CONF_NUMBER(1, UINT8_MAX)},
	{"required", CONF_AT(struct member, required), CONF_BOOL},
	{"receive-only", CONF_AT(struct member, receive_only), CONF_BOOL},
	{"may-start", CONF_AT(struct member, may_start), CONF_BOOL},
	{"may-join", CONF_AT(struct member, may_join), CONF_BOOL},
	{0},
};

static int note_member_line(struct conf *conf, void *value)
{
	((struct member *)value)->line = conf_line(conf);
	return 0;
}

#define GROUP(member) CONF_AT(struct group_entry, group.member)
#define TIMER(member) CONF_AT(struct fp_floor_timers, member)

static const struct conf_field timer_fields[] = {
	{"t1", TIMER(t1_ms), CONF_DURATION(1, DAY)},
	{"t3", TIMER(t3_ms), CONF_DURATION(1, DAY)},
	{"t7", TIMER(t7_ms), CONF_DURATION(1, DAY)},
	{"t8", TIMER(t8_ms), CONF_DURATION(1, DAY)},
	{"t20", TIMER(t20_ms), CONF_DURATION(1, DAY)},
	{"retry-after", TIMER(retry_after_ms), CONF_DURATION(0, DAY)},
	{"c7", TIMER(c7), CONF_NUMBER(1, UINT8_MAX)},
	{"c20", TIMER(c20), CONF_NUMBER(1, UINT8_MAX)},
	{0},
};

static const struct conf_field group_fields[] = {
	{CONF_LINE(struct group_entry, line)},
	{"id", GROUP(id), .parse = parse_identity, .required = true},
	{"type", GROUP(type), CONF_ENUM(group_types)},
	/* A member begins with its ID, so an identity alone can stand for the whole. */
	{"members", CONF_LIST(struct group_entry, group.members, group.member_count),
	 .parse = parse_identity, CONF_MAP(member_fields), .defaults = &member_defaults,
	 .check = note_member_line},
	{"priority", GROUP(priority), CONF_NUMBER(0, UINT8_MAX)},
	{"queueing", GROUP(queueing), CONF_BOOL},
	{"queue-limit", GROUP(queue_limit), CONF_NUMBER(1, QUEUE_MAX)},
	{"override-priority", GROUP(override_priority), CONF_NUMBER(0, UINT8_MAX)},
	{"override-grace", GROUP(override_grace), CONF_BOOL},
	{"max-talk", GROUP(timers.t2_ms), CONF_DURATION(1, UINT16_MAX *SECOND)},
	{"hang-time", GROUP(hang_time_ms), CONF_DURATION(0, DAY)},
	{"floor", GROUP(floor_mode), CONF_ENUM(floor_modes)},
	{"max-talkers", GROUP(max_talkers), CONF_NUMBER(2, TALKERS_MAX)},
	{"acknowledge-grants", GROUP(acknowledge_grants), CONF_BOOL},
	{"timers", GROUP(timers), CONF_MAP(timer_fields)},
	{"max-duration", GROUP(max_duration_ms), CONF_DURATION(0, 7 * DAY)},
	{"max-participants", GROUP(max_participants), CONF_NUMBER(0, COUNT_MAX)},
	{"min-participants", GROUP(min_participants), CONF_NUMBER(0, COUNT_MAX)},
	{"min-to-start", GROUP(min_to_start), CONF_NUMBER(1, COUNT_MAX)},
	{"min-affiliated", GROUP(min_affiliated), CONF_NUMBER(0, COUNT_MAX)},
	{"required-timeout", GROUP(required_timeout_ms), CONF_DURATION(1, 300 * SECOND)},
	{"required-action", GROUP(abandon_without_required), CONF_ENUM(required_actions)},
	{"end-with-initiator", GROUP(end_with_initiator), CONF_BOOL},
	{"broadcast", GROUP(broadcast), CONF_BOOL},
	{"allow-emergency", GROUP(allow_emergency), CONF_BOOL},
	{"allow-imminent-peril", GROUP(allow_imminent_peril), CONF_BOOL},
	{"allow-alert", GROUP(allow_alert), CONF_BOOL},
	{"emergency-timeout", GROUP(emergency_timeout_ms), CONF_DURATION(0, 7 * DAY)},
	{"imminent-peril-timeout", GROUP(imminent_peril_timeout_ms), CONF_DURATION(0, 7 * DAY)},
	{"protection", GROUP(protection), CONF_ENUM(protections)},
	{"protect-floor", GROUP(protect_floor), CONF_BOOL},
	{"key", GROUP(key), .parse = parse_key},
	{"codec", GROUP(codec), CONF_STRING, .max = CONF_SIZEOF(struct body_codec, name) - 1},
	{"area", CONF_LIST(struct group_entry, group.area, group.area_count), CONF_CELL},
	{"unicast-only", GROUP(unicast_only), CONF_BOOL},
	{"partner", GROUP(partner), .parse = parse_lower_case, .max = FP_URI_SIZE - 1},
	{"local-filter", GROUP(local_filter), CONF_BOOL},
	{"disabled", GROUP(disabled), CONF_BOOL},
	{"preconfigured-only", GROUP(preconfigured_only), CONF_BOOL},
	{0},
};

#define GROUP_DEFAULTS(hang_time)                                                     \
	{                                                                             \
		.codec = "AMR-WB", .queueing = true, .allow_emergency = true,         \
		.allow_imminent_peril = true, .allow_alert = true, .min_to_start = 1, \
		.required_timeout_ms = 5 * SECOND, .hang_time_ms = (hang_time),       \
	}

const struct group group_defaults = GROUP_DEFAULTS(30 * SECOND);
static const struct group_entry group_entry_defaults = {.group = GROUP_DEFAULTS(UNSET)};

static int check_group(struct conf *conf, void *value)
{
	struct group *group = value;

	if (group->hang_time_ms == UNSET)
		group->hang_time_ms =
			group->type == GROUP_PREARRANGED ? group_defaults.hang_time_ms : 0;
	if (group->area_count && group->type != GROUP_SYSTEM)
		return conf_fail(conf, "%s has an area, so it needs \"type: system\"", group->id);
	if (group->max_talkers && group->floor_mode != FP_FLOOR_MULTI)
		return conf_fail(conf, "%s has max-talkers, so it needs \"floor: multi\"",
				 group->id);
	if (group->max_participants &&
	    group->max_participants < MAX(group->min_participants, group->min_to_start + 1))
		return conf_fail(conf, "%s has a max-participants too low for any call", group->id);
	if (group->member_count)
		qsort((void *)group->members, group->member_count, sizeof(*group->members),
		      identity_compare);
	return 0;
}

static const struct conf_field alias_fields[] = {
	{CONF_LINE(struct alias_entry, line)},
	{"id", CONF_AT(struct alias_entry, alias.id), .parse = parse_identity, .required = true},
	{"users", ID_LIST(struct alias_entry, alias.users)},
	{"callers", ID_LIST(struct alias_entry, alias.callers)},
	{"max-holders", CONF_AT(struct alias_entry, alias.max_holders), CONF_NUMBER(0, COUNT_MAX)},
	{"take-over", CONF_AT(struct alias_entry, alias.take_over), CONF_BOOL},
	{"policy", CONF_AT(struct alias_entry, alias.policy), CONF_ENUM(alias_policies)},
	{0},
};

static int check_alias(struct conf *conf G_GNUC_UNUSED, void *value)
{
	const struct alias *alias = value;

	sort_list(&alias->users);
	sort_list(&alias->callers);
	return 0;
}

static const struct conf_field bearer_fields[] = {
	{"tmgi", CONF_AT(struct bearer_key, tmgi), CONF_HEX, .required = true},
	{"key", CONF_AT(struct bearer_key, key), .parse = parse_key, .required = true},
	{0},
};

const struct conf_field directory_fields[] = {
	{"users", CONF_EACH(struct user_source, take_user), CONF_MAP(user_fields),
	 .defaults = &user_defaults},
	{"groups", CONF_LIST(struct directory, group_list, group_count), CONF_MAP(group_fields),
	 .defaults = &group_entry_defaults, .check = check_group},
	{"aliases", CONF_LIST(struct directory, alias_list, alias_count), CONF_MAP(alias_fields),
	 .check = check_alias},
	{"bearers", CONF_LIST(struct directory, bearer_keys, bearer_key_count),
	 CONF_MAP(bearer_fields)},
	{0},
};
