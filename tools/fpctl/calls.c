/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl calls. */
#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/render.h"

static int show_call(struct ctl *ctl, const char *name)
{
	uint64_t id;
	json_auto_t *call = ctl_get_call(ctl, name, &id);
	json_auto_t *members = call ? ctl_list_participants(ctl, id, NULL) : NULL;

	if (members == NULL)
		return -1;
	if (ctl->json) {
		json_object_set(call, "members", members);
		return ctl_print(ctl, json_incref(call));
	}
	render_value(stdout, call);
	render_section(stdout, "members", members,
		       "participant user cell worker delivery media priority rx_packets rx_drops");
	return 0;
}

static int show_calls(struct ctl *ctl, char *const arguments[])
{
	json_t *calls;

	if (arguments[0] != NULL)
		return show_call(ctl, arguments[0]);
	calls = ctl_list_calls(ctl, NULL);
	if (calls == NULL)
		return -1;
	return ctl_print_table(ctl, calls,
			       "call group rank worker age_ms participants packets queued talker");
}

const struct ctl_command ctl_calls = {
	.name = "calls",
	.arguments = "[CALL]",
	.summary = "list the calls, or the participants of one",
	.run = show_calls,
};
