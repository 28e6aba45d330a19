/* SPDX-License-Identifier: BSD-3-Clause */

/* The pleas that stand, their records in the store, and the ranks that follow from them. */
#include "control/calls/private.h"
#include "control/record.h"
#include "control/store/store.h"
#include "lib/base/clock.h"

#include <errno.h>
#include <string.h>

const char *const plea_names[PLEA_KINDS] = {"imminent_peril", "emergency", "alert"};

static GHashTable *scopes; /* to a list of pleas */
static struct store_space *space;

const GSList *pleas_in(const char *scope)
{
	return g_hash_table_size(scopes) > 0 ? g_hash_table_lookup(scopes, scope) : NULL;
}

GPtrArray *pleas_list(void)
{
	GPtrArray *list = g_ptr_array_new();
	GHashTableIter all;
	void *first;

	for (g_hash_table_iter_init(&all, scopes); g_hash_table_iter_next(&all, NULL, &first);)
		for (const GSList *each = first; each != NULL; each = each->next)
			g_ptr_array_add(list, each->data);
	return list;
}

struct plea *plea_find(enum plea_kind kind, const char *scope, const char *user)
{
	struct plea *found = NULL;

	for (const GSList *each = pleas_in(scope); each != NULL; each = each->next) {
		struct plea *plea = each->data;

		if (plea->kind == kind && (user == NULL || strcmp(plea->user, user) == 0))
			found = plea;
	}
	return found;
}

static enum fp_rank rank_of(const char *scope, const char *user)
{
	if (plea_find(PLEA_EMERGENCY, scope, user) != NULL)
		return FP_RANK_EMERGENCY;
	return plea_find(PLEA_IMMINENT_PERIL, scope, user) != NULL ? FP_RANK_IMMINENT_PERIL
								   : FP_RANK_NORMAL;
}

enum fp_rank urgency_of(const char *scope)
{
	return rank_of(scope, NULL);
}

/* A user whose alert stands counts as in emergency, and so does a call with that user in it. */
enum fp_rank leg_rank(const struct leg *leg)
{
	if (leg->call == NULL)
		return FP_RANK_NORMAL;
	if (plea_find(PLEA_ALERT, call_scope(leg->call), leg->line->party.user) != NULL)
		return FP_RANK_EMERGENCY;
	return rank_of(call_scope(leg->call), leg->line->party.user);
}

/* A new array of a user's legs in a call. */
static GPtrArray *user_legs(const struct call *call, const char *user)
{
	struct party party = {.remote = remote_of(user), .user = user};
	struct leg *leg = party.remote != NULL ? call_leg_of(call, &party) : NULL;
	GPtrArray *legs = g_ptr_array_new();

	if (leg != NULL)
		g_ptr_array_add(legs, leg);
	for (party.device = service_devices(user); party.device;
	     party.device = party.device->next) {
		leg = call_leg_of(call, &party);
		if (leg != NULL)
			g_ptr_array_add(legs, leg);
	}
	return legs;
}

enum fp_rank call_rank(const struct call *call)
{
	for (const GSList *each = pleas_in(call_scope(call)); each != NULL; each = each->next) {
		const struct plea *plea = each->data;
		g_autoptr(GPtrArray) legs =
			plea->kind == PLEA_ALERT ? user_legs(call, plea->user) : NULL;

		if (legs != NULL && legs->len > 0)
			return FP_RANK_EMERGENCY;
	}
	return urgency_of(call_scope(call));
}

struct call *scope_call(const char *scope)
{
	return g_hash_table_lookup(calls.by_target, scope) ?: call_by_name(scope);
}

const struct group *scope_rules(const char *scope)
{
	return service_group(scope) ?: &group_defaults;
}

/* Identities hold no spaces. */
static char *key_of(const struct plea *plea)
{
	return g_strjoin(" ", plea_names[plea->kind], plea->scope, plea->user, NULL);
}

static void changed(const struct plea *plea)
{
	g_autofree char *key = key_of(plea);
	const struct call *call = scope_call(plea->scope);
	g_autoptr(GPtrArray) legs = call != NULL ? user_legs(call, plea->user) : NULL;

	store_touch(space, key);
	for (size_t i = 0; legs != NULL && i < legs->len; i++)
		leg_refresh(legs->pdata[i]);
}

static void expired(void *plea)
{
	urgency_cancel(plea);
}

static struct plea *put(enum plea_kind kind, const char *scope, const char *user,
			uint64_t expires_ms)
{
	struct plea *plea = plea_find(kind, scope, user);
	uint64_t now = clock_wall_ms();

	if (plea == NULL) {
		plea = g_new(struct plea, 1);
		*plea = (struct plea){
			.kind = kind, .scope = g_strdup(scope), .user = g_strdup(user)};
		g_hash_table_insert(scopes, g_strdup(scope),
				    g_slist_append((GSList *)pleas_in(scope), plea));
	}
	plea->expires_ms = expires_ms;
	if (expires_ms != 0)
		loop_timer_start(&plea->expiry, MAX(expires_ms, now) - now, expired, plea);
	changed(plea);
	return plea;
}

static void plea_free(void *data)
{
	struct plea *plea = data;

	loop_timer_stop(&plea->expiry);
	g_free(plea->scope);
	g_free(plea->user);
	g_free(plea);
}

static void drop(struct plea *plea)
{
	GSList *rest = g_slist_remove((GSList *)pleas_in(plea->scope), plea);

	if (rest != NULL)
		g_hash_table_insert(scopes, g_strdup(plea->scope), rest);
	else
		g_hash_table_remove(scopes, plea->scope);
	changed(plea);
	plea_free(plea);
}

void plea_raise(enum plea_kind kind, const char *scope, const char *user,
		const struct body_location *location)
{
	const struct group *rules = scope_rules(scope);
	const uint32_t timeouts_ms[PLEA_KINDS] = {
		[PLEA_IMMINENT_PERIL] = rules->imminent_peril_timeout_ms,
		[PLEA_EMERGENCY] = rules->emergency_timeout_ms,
	};
	bool is_new = plea_find(kind, scope, user) == NULL;
	struct plea *plea = put(kind, scope, user,
				timeouts_ms[kind] != 0 ? clock_wall_ms() + timeouts_ms[kind] : 0);

	if (location != NULL)
		plea->location = (struct body_location){
			.emergency = true, .cell = location->cell, .point = location->point};
	if (is_new) {
		TELL_CALL_OBSERVERS(plea_changed, plea, true);
	}
}

size_t pleas_withdraw(enum plea_kind kind, const char *scope, const char *user)
{
	struct plea *plea;
	size_t count = 0;

	for (; (plea = plea_find(kind, scope, user)) != NULL; count++) {
		TELL_CALL_OBSERVERS(plea_changed, plea, false);
		drop(plea);
	}
	return count;
}

void pleas_clear(const char *scope)
{
	for (enum plea_kind kind = 0; kind < PLEA_KINDS; kind++)
		pleas_withdraw(kind, scope, NULL);
}

/* Returns the kind, scope and user, or NULL if the key is damaged. */
static char **split_key(const char *key, enum plea_kind *kind)
{
	g_auto(GStrv) words = g_strsplit(key, " ", 3);

	for (*kind = 0; *kind < PLEA_KINDS && g_strv_length(words) == 3; (*kind)++)
		if (strcmp(words[0], plea_names[*kind]) == 0)
			return g_steal_pointer(&words);
	return NULL;
}

static json_t *save(const char *key)
{
	enum plea_kind kind;
	g_auto(GStrv) words = split_key(key, &kind);
	const struct plea *plea = words != NULL ? plea_find(kind, words[1], words[2]) : NULL;
	char cell[FP_CELL_TEXT_SIZE];

	if (plea == NULL)
		return NULL;

	const struct body_point *point = &plea->location.point;

	return json_pack("{sI ss so*}", "expires_ms", (json_int_t)plea->expires_ms, "cell",
			 fp_cell_format(plea->location.cell, cell), "point",
			 point->known ? json_pack("[ii]", point->latitude, point->longitude)
				      : NULL);
}

static void load_location(struct body_location *location, json_t *record)
{
	const char *cell = record_text(record, "cell");
	int latitude, longitude;

	*location = (struct body_location){.emergency = true};
	if (cell != NULL)
		fp_cell_parse(&location->cell, cell);
	if (json_unpack(record, "{s[ii]}", "point", &latitude, &longitude) == 0)
		location->point = (struct body_point){true, latitude, longitude};
}

/* The node that made the change has told the members, but the call may be here. */
static int load(const char *key, json_t *record)
{
	enum plea_kind kind;
	g_auto(GStrv) words = split_key(key, &kind);

	if (words == NULL)
		return -EINVAL;

	struct news news = {.scope = words[1], .before = urgency_of(words[1])};
	struct plea *old = plea_find(kind, words[1], words[2]);
	uint64_t expires_ms = record_number(record, "expires_ms");

	if (record != NULL)
		load_location(&put(kind, words[1], words[2], expires_ms)->location, record);
	else if (old != NULL)
		drop(old);
	news_reach_call(&news);
	return 0;
}

void pleas_start(void)
{
	scopes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	space = store_space("pleas", save, load);
}

void pleas_stop(void)
{
	GHashTableIter all;
	void *list;

	for (g_hash_table_iter_init(&all, scopes); g_hash_table_iter_next(&all, NULL, &list);)
		g_slist_free_full(list, plea_free);
	g_clear_pointer(&scopes, g_hash_table_destroy);
}
