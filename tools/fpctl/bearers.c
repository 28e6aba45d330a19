/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl bearers: who is served by broadcast, and what that saves. */
#include <inttypes.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/render.h"

struct survey {
	uint64_t only; /* or 0 */
	json_t *bearers;
	json_t *current; /* the bearer that the next records belong to, if it is wanted */
};

static void add_record(const struct fp_header *record, void *context)
{
	struct survey *survey = context;

	if (record->type == FP_BEARER) {
		survey->current = NULL;
		if (survey->only != 0 && ((const struct fp_bearer *)record)->id != survey->only)
			return;
		survey->current = record_json(record);
		json_object_set_new(survey->current, "subchannels", json_array());
		json_array_append_new(survey->bearers, survey->current);
	} else if (survey->current != NULL && record->type == FP_BEARER_STATUS) {
		json_object_update_new(survey->current, record_json(record));
	} else if (survey->current != NULL && record->type == FP_SUBCHANNEL_STATUS) {
		json_array_append_new(json_object_get(survey->current, "subchannels"),
				      record_json(record));
	}
}

/* A call that has ended since the bearers were read just stays without these. */
static void add_call(struct ctl *ctl, json_t *subchannel, json_t *members)
{
	uint64_t id = record_number(subchannel, "call");
	json_auto_t *calls = ctl_list(
		ctl, &(struct ctl_list){FP_DUMP_CALLS, id, FP_CALL, .status = FP_CALL_STATUS});
	json_t *call = json_array_get(calls, 0);
	uint64_t unicast =
		record_number(call, "participants") - record_number(call, "broadcast_listeners");

	if (call == NULL)
		return;
	json_object_set(subchannel, "group", json_object_get(call, "group"));
	json_object_set_new(subchannel, "unicast", json_integer((json_int_t)unicast));
	if (members != NULL) {
		json_auto_t *participants = ctl_list_participants(ctl, id, NULL);

		json_array_extend(members, participants);
	}
}

static void print_bearers(json_t *bearers, json_t *subchannels, json_t *members)
{
	render_table(stdout, bearers,
		     "bearer tmgi address tunnel worker calls packets copies_saved cells");
	if (json_array_size(subchannels) > 0)
		render_section(stdout, "calls", subchannels,
			       "bearer call group media_port listeners broadcast unicast");
	if (json_array_size(members) > 0)
		render_section(stdout, "members", members, "call user cell bearer delivery");
}

static int show_bearers(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *bearers = json_array(), *subchannels = json_array();
	json_auto_t *members = arguments[0] != NULL ? json_array() : NULL;
	struct survey survey = {.bearers = bearers};
	json_t *row;
	size_t index;

	if ((members && ctl_number(ctl, "BEARER", arguments[0], UINT64_MAX, &survey.only) < 0) ||
	    ctl_query(ctl, FP_DUMP_BEARERS, 0, add_record, &survey) < 0)
		return -1;
	if (members != NULL && (survey.only == 0 || json_array_size(bearers) == 0))
		return ctl_fail(ctl, "there is no bearer %" PRIu64, survey.only);
	ctl_sort(bearers, "bearer", false);
	json_array_foreach(bearers, index, row)
		json_array_extend(subchannels, json_object_get(row, "subchannels"));
	json_array_foreach(subchannels, index, row)
		add_call(ctl, row, members);

	if (!ctl->json) {
		print_bearers(bearers, subchannels, members);
		return 0;
	}
	if (members == NULL)
		return ctl_print(ctl, json_incref(bearers));
	json_object_set(json_array_get(bearers, 0), "members", members);
	return ctl_print(ctl, json_incref(json_array_get(bearers, 0)));
}

const struct ctl_command ctl_bearers = {
	.name = "bearers",
	.arguments = "[BEARER]",
	.summary = "show who is served how, and the copies saved",
	.run = show_bearers,
};
