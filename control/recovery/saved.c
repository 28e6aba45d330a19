/* SPDX-License-Identifier: BSD-3-Clause */
/* Calls and lines in the store. A record's key is its lease, a space, and its ID. */
#include "control/recovery/saved.h"

#include "control/calls/calls.h"
#include "control/calls/snapshot.h"
#include "control/media/media.h"
#include "control/store/store.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

/* For a call to no group, and for a standing line that is in no call. */
#define CALL_LEASE "call/"
#define LINE_LEASE "line/"
#define KEY_SIZE (LEASE_SIZE + 24)

static struct {
	struct store_space *calls, *lines;
	GHashTable *line_leases; /* line to the interned lease that it was last touched under */
} saved;

static const char *call_lease(const struct call *call, char lease[LEASE_SIZE])
{
	if (call->target != NULL)
		return call->target;
	g_snprintf(lease, LEASE_SIZE, CALL_LEASE "%" PRIu64, call->id);
	return lease;
}

/* A line goes wherever its first call goes. */
static const char *line_lease(const struct line *line, char lease[LEASE_SIZE])
{
	for (const struct leg *leg = line->legs; leg != NULL; leg = leg->next) {
		if (leg->call != NULL)
			return call_lease(leg->call, lease);
	}
	g_snprintf(lease, LEASE_SIZE, LINE_LEASE "%" PRIu64, line->id);
	return lease;
}

static uint64_t id_after(const char *text, const char *prefix)
{
	return g_str_has_prefix(text, prefix) ? g_ascii_strtoull(text + strlen(prefix), NULL, 10)
					      : 0;
}

static struct call *call_under(const char *lease)
{
	uint64_t id = id_after(lease, CALL_LEASE);

	return id != 0 ? call_by_id(id) : call_to(lease);
}

static struct line *line_under(const char *lease)
{
	struct line *line = line_by_id(id_after(lease, LINE_LEASE));
	char own[LEASE_SIZE];

	return line != NULL && strcmp(line_lease(line, own), lease) == 0 ? line : NULL;
}

static uint64_t key_id(const char *key)
{
	return id_after(key + strcspn(key, " "), " ");
}

static bool key_is_under(const char *key, const char *lease)
{
	return g_str_has_prefix(key, lease) && key[strlen(lease)] == ' ';
}

static void touch(struct store_space *space, const char *lease, uint64_t id)
{
	char key[KEY_SIZE];

	g_snprintf(key, sizeof(key), "%s %" PRIu64, lease, id);
	store_touch(space, key);
}

static void call_changed(struct call *call)
{
	char lease[LEASE_SIZE];

	touch(saved.calls, call_lease(call, lease), call->id);
}

static void call_ended(struct call *call, enum call_end why G_GNUC_UNUSED)
{
	call_changed(call);
}

/* A line that has changed calls leaves a record behind, which must go. */
static void note_lease(struct line *line, const char *lease)
{
	const char *old = g_hash_table_lookup(saved.line_leases, line);

	if (g_strcmp0(old, lease) == 0)
		return;
	if (old != NULL)
		touch(saved.lines, old, line->id);
	g_hash_table_insert(saved.line_leases, line, g_ref_string_new_intern(lease));
}

static void line_changed(struct line *line)
{
	char buffer[LEASE_SIZE];
	const char *lease = line_lease(line, buffer);

	note_lease(line, lease);
	touch(saved.lines, lease, line->id);
}

static void line_gone(struct line *line, enum call_end why G_GNUC_UNUSED)
{
	const char *lease = g_hash_table_lookup(saved.line_leases, line);

	if (lease == NULL)
		return;
	touch(saved.lines, lease, line->id);
	g_hash_table_remove(saved.line_leases, line);
}

static json_t *save_call(const char *key)
{
	const struct call *call = call_by_id(key_id(key));

	return call != NULL ? call_save(call) : NULL;
}

static json_t *save_line(const char *key)
{
	const struct line *line = line_by_id(key_id(key));
	char lease[LEASE_SIZE];

	return line != NULL && key_is_under(key, line_lease(line, lease)) ? line_save(line) : NULL;
}

/* The review runs from the loop, by when the call's lines have been loaded too. */
static int load_call(const char *key, json_t *record)
{
	int error = call_restore(record);
	struct call *call = call_by_id(key_id(key));

	if (error == 0 && call != NULL)
		call_review(call);
	return error == -EEXIST ? -ESTALE : error;
}

static int load_line(const char *key, json_t *record)
{
	int error = line_restore(record);
	struct line *line = line_by_id(key_id(key));
	g_autofree char *lease = g_strndup(key, strcspn(key, " "));

	if (error < 0 || line == NULL)
		return error == -EEXIST ? -ESTALE : error;
	note_lease(line, lease);
	if (media_is_up())
		line_relocate(line);
	return 0;
}

/* Only now are the dataplane's addresses known. They may not be those that the radios were told. */
static void link_changed(void *context G_GNUC_UNUSED, bool up)
{
	g_autoptr(GPtrArray) lines = up ? lines_list() : NULL;

	for (guint i = 0; up && i < lines->len; i++)
		line_relocate(lines->pdata[i]);
}

void saved_start(void)
{
	static const struct call_observer observer = {
		.call_started = call_changed,
		.call_changed = call_changed,
		.call_ended = call_ended,
		.line_changed = line_changed,
		.line_gone = line_gone,
	};
	static struct media_observer media_observer = {.link_changed = link_changed};

	saved.calls = store_leased_space("calls", save_call, load_call);
	saved.lines = store_leased_space("lines", save_line, load_line);
	saved.line_leases =
		g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_ref_string_release);
	calls_observe(&observer);
	media_observe(&media_observer);
}

void saved_stop(void)
{
	g_clear_pointer(&saved.line_leases, g_hash_table_destroy);
}

const char *saved_lease_of(const struct sip_message *request, char lease[LEASE_SIZE])
{
	const struct body_info *info = request->body->info;
	const struct call *call = call_by_session(request->uri);
	struct body_list targets = attempt_targets(request);
	bool is_private = info != NULL && (info->session == BODY_SESSION_PRIVATE ||
					   info->session == BODY_SESSION_FIRST_TO_ANSWER);

	if (call != NULL)
		return call_lease(call, lease);
	if (is_private || targets.count != 1 || identity_normalise(lease, targets.items[0]) < 0)
		return NULL;
	return group_policy(lease) != NULL ? lease : NULL;
}

bool saved_has(const char *lease)
{
	return call_under(lease) != NULL || line_under(lease) != NULL;
}

static bool call_is_busy(const struct call *call)
{
	return call != NULL && (call->count[LEG_CALLING] + call->count[LEG_ENTERING] > 0 ||
				call->phase != CALL_RUNNING || media_floor_is_busy(call->id));
}

/* Calls that share a line wait for each other, and so move in one step. */
bool saved_is_busy(const char *lease)
{
	struct call *call = call_under(lease);

	if (call == NULL || call_is_busy(call))
		return call != NULL;
	CALL_FOREACH_LEG(leg, call) {
		for (const struct leg *other = leg->line->legs; other != NULL;
		     other = other->next) {
			if (other != leg && call_is_busy(other->call))
				return true;
		}
	}
	return false;
}

void saved_end(const char *lease, enum call_end why)
{
	struct call *call = call_under(lease);
	struct line *line = line_under(lease);

	if (call != NULL)
		call_end(call, why);
	if (line != NULL)
		line_end(line, why);
}
