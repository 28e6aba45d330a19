/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl show user: why can this radio not hear? */
#include <glib.h>
#include <inttypes.h>
#include <string.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/render.h"

#define FIND(findings, ...) json_array_append_new((findings), json_sprintf(__VA_ARGS__))

static bool lists(const json_t *object, const char *key, const char *name)
{
	json_t *item;
	size_t index;

	json_array_foreach(json_object_get(object, key), index, item)
		if (g_strcmp0(json_string_value(item), name) == 0)
			return true;
	return false;
}

static bool is_empty_list(const json_t *object, const char *key)
{
	json_t *list = json_object_get(object, key);

	return json_is_array(list) && json_array_size(list) == 0;
}

/* What keeps voice from a participant, or NULL. */
static const char *obstacle(const json_t *leg)
{
	const char *delivery = record_text(leg, "delivery");

	if (record_number(leg, "call") == 0)
		return "its pre-established session is idle";
	if (strcmp(delivery, "held") == 0)
		return "it is on hold, or has a call that takes precedence";
	if (strcmp(delivery, "paused") == 0)
		return "the radio asked for its media to be stopped";
	if (strcmp(delivery, "preempted") == 0)
		return "its cell is full; see \"fpctl cells\"";
	if (strcmp(delivery, "broadcast") == 0)
		return NULL;
	if (!json_is_true(json_object_get(leg, "reachable")))
		return "the next hop to its address does not answer ARP or neighbour discovery";
	if (lists(leg, "flags", "secure_media") && !lists(leg, "keys", "media_out"))
		return "its media must be protected, and it has no key";
	return NULL;
}

static void examine_leg(json_t *findings, const json_t *leg)
{
	uint64_t id = record_number(leg, "participant");
	const char *cause = obstacle(leg);

	if (cause != NULL)
		FIND(findings, "Participant %" PRIu64 " gets no voice: %s.", id, cause);
	else if (strcmp(record_text(leg, "delivery"), "broadcast") == 0)
		FIND(findings,
		     "Participant %" PRIu64 " is served on bearer %" PRIu64
		     ", which it reported hearing.",
		     id, record_number(leg, "bearer"));
	else
		FIND(findings, "Participant %" PRIu64 " is served by unicast at %s.", id,
		     record_text(leg, "media"));
	if (record_number(leg, "rx_drops") > 0)
		FIND(findings, "Packets from it were dropped: %" PRIu64 ", the latest as %s.",
		     record_number(leg, "rx_drops"), record_text(leg, "last_drop"));
	else if (cause == NULL && record_number(leg, "rx_packets") == 0)
		FIND(findings,
		     "No packet has come from it, so a NAT on the way would still be shut.");
}

static void examine(json_t *findings, const json_t *user, json_t *legs)
{
	json_t *leg;
	size_t index;

	if (is_empty_list(user, "registrations"))
		FIND(findings, "The user is not registered.");
	else if (is_empty_list(user, "affiliations"))
		FIND(findings, "The user is affiliated to no group.");
	if (legs != NULL && json_array_size(legs) == 0)
		FIND(findings, "The user is in no call on this dataplane.");
	json_array_foreach(legs, index, leg)
		examine_leg(findings, leg);
}

static void add_groups(struct ctl *ctl, json_t *legs)
{
	json_t *leg;
	size_t index;

	json_array_foreach(legs, index, leg) {
		uint64_t id = record_number(leg, "call");
		const struct ctl_list list = {FP_DUMP_CALLS, id, FP_CALL, .status = FP_CALL_STATUS};
		json_auto_t *calls = id != 0 ? ctl_list(ctl, &list) : NULL;
		json_t *call = json_array_get(calls, 0);

		json_object_set(leg, "group", json_object_get(call, "group") ?: json_null());
		json_object_set(leg, "talker", json_object_get(call, "talker") ?: json_null());
		json_object_set(leg, "call_packets",
				json_object_get(call, "packets") ?: json_null());
	}
}

/* For records that are too wide for a table. */
static void print_each(const char *title, json_t *records)
{
	json_t *record;
	size_t index;

	json_array_foreach(records, index, record) {
		printf("\n%s\n", title);
		render_value(stdout, record);
	}
}

static void print_user(json_t *user, json_t *legs, json_t *findings)
{
	json_auto_t *registrations = json_incref(json_object_get(user, "registrations"));
	json_t *item;
	size_t index;

	json_object_del(user, "registrations");
	render_value(stdout, user);
	print_each("Registration", registrations);
	print_each("In the dataplane", legs);
	printf("\nFindings\n");
	json_array_foreach(findings, index, item)
		render_value(stdout, item);
}

/* Either process may be down, and the other's half is then what the operator needs. */
static int show_user(struct ctl *ctl, char *const arguments[])
{
	const char *name = arguments[0];
	g_autofree char *uri = g_strconcat(strchr(name, ':') ? "" : "sip:", name, NULL);
	json_auto_t *findings = json_array(), *legs = ctl_list_participants(ctl, 0, name);
	json_auto_t *user = NULL;

	if (legs == NULL)
		FIND(findings, "The dataplane gave nothing: %s.", ctl->error);
	user = ctl_ask(ctl, json_pack("{s:s,s:s}", "command", "show-user", "user", uri),
		       CTL_TIMEOUT_S);
	if (user == NULL && json_array_size(legs) == 0)
		return -1;
	if (user == NULL) {
		FIND(findings, "The control process gave nothing: %s.", ctl->error);
		user = json_pack("{s:s}", "user", record_text(json_array_get(legs, 0), "user"));
	}
	add_groups(ctl, legs);
	examine(findings, user, legs);
	if (!ctl->json) {
		print_user(user, legs, findings);
		return 0;
	}
	json_object_set(user, "participants", legs ?: json_null());
	json_object_set(user, "findings", findings);
	return ctl_print(ctl, json_incref(user));
}

const struct ctl_command ctl_show_user = {
	.name = "show user",
	.arguments = "USER",
	.summary = "say why a radio can or cannot hear",
	.run = show_user,
};
