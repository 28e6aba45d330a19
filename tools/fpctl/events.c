/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl events. */

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/follow.h"
#include "tools/fpctl/render.h"

#define NAMES_MAX 100000 /* of each kind; then they are forgotten and asked for again */

/* Most events carry IDs alone, so the names are remembered. */
struct names {
	const char *id_key;
	const char *name_key;
	enum fp_dump_subject subject;
	enum fp_type type;
	json_t *known; /* keyed by the ID's bytes */
};

static json_t *ask_name(struct ctl *ctl, const struct names *names, uint64_t id)
{
	json_auto_t *rows =
		ctl_list(ctl, &(struct ctl_list){names->subject, id, .first = names->type});

	return json_incref(json_object_get(json_array_get(rows, 0), names->name_key))
		       ?: json_null();
}

static void add_name(struct ctl *ctl, struct names *names, json_t *event)
{
	uint64_t id = record_number(event, names->id_key);
	const char *key = (const char *)&id;
	json_t *name = json_object_get(event, names->name_key);

	if (id == 0)
		return;
	if (json_object_size(names->known) > NAMES_MAX)
		json_object_clear(names->known);
	name = json_incref(name ?: json_object_getn(names->known, key, sizeof(id)))
		       ?: ask_name(ctl, names, id);
	json_object_setn_nocheck(names->known, key, sizeof(id), name);
	json_object_set_new(event, names->name_key, name);
}

static void print_event(const struct ctl *ctl, json_t *event)
{
	bool has_user = record_text(event, "user")[0] != '\0';

	if (ctl->json) {
		render_json(stdout, event, JSON_COMPACT);
		return;
	}
	printf("%s  %-12s", record_text(event, "time"), record_text(event, "event"));
	render_pairs(stdout, event, has_user ? "time event participant" : "time event user");
}

static bool is_wanted(const json_t *event, const char *call)
{
	return call == NULL || json_object_get(event, "call") == NULL ||
	       ctl_name_matches(call, record_number(event, "call"), record_text(event, "group"));
}

static int follow_events(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *known_groups = json_object(), *known_users = json_object();
	struct names groups = {"call", "group", FP_DUMP_CALLS, FP_CALL, known_groups};
	struct names users = {"participant", "user", FP_DUMP_PARTICIPANT, FP_PARTICIPANT,
			      known_users};
	struct follow follow;

	if (follow_start(ctl, &follow) < 0 ||
	    follow_subscribe(ctl, FP_TOPIC_FLOOR | FP_TOPIC_CALLS | FP_TOPIC_DELIVERY) < 0)
		return -1;
	fprintf(stderr, "Following events.\n");
	while (follow_goes_on(&follow)) {
		const struct fp_header *message;
		int found = fp_receive(ctl->client, &message, 0);
		json_auto_t *event = found > 0 ? record_json(message) : NULL;

		if (found < 0)
			return ctl_fail(ctl, "%s", fp_error(ctl->client));
		if (found == 0)
			follow_wait(&follow, &ctl->client, 1, UINT64_MAX);
		add_name(ctl, &groups, event);
		if (event != NULL && is_wanted(event, arguments[0])) {
			add_name(ctl, &users, event);
			print_event(ctl, event);
			follow.left--;
		}
	}
	return 0;
}

const struct ctl_command ctl_events = {
	.name = "events",
	.arguments = "[CALL]",
	.summary = "follow floor and call events",
	.run = follow_events,
	.options = {FOLLOW_OPTIONS("events")},
};
