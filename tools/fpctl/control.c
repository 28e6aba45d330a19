/* SPDX-License-Identifier: BSD-3-Clause */

/* The commands that the control process carries out. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "tools/fpctl/commands.h"

#define LONG_TIMEOUT_S 600

static int relay_patiently(struct ctl *ctl, json_t *request)
{
	json_t *result = ctl_ask(ctl, request, LONG_TIMEOUT_S);

	return result == NULL ? -1 : ctl_print(ctl, result);
}

/* For a command that the control process knows by the same name. */
static int relay_name(struct ctl *ctl, char *const arguments[])
{
	(void)arguments;
	return relay_patiently(ctl, json_pack("{s:s}", "command", ctl->command->name));
}

static int end_call(struct ctl *ctl, char *const arguments[])
{
	return ctl_relay(ctl, json_pack("{s:s,s:s}", "command", "end-call", "call", arguments[0]));
}

static int cancel_emergency(struct ctl *ctl, char *const arguments[])
{
	return ctl_relay(
		ctl, json_pack("{s:s,s:s}", "command", "cancel-emergency", "target", arguments[0]));
}

static int import_store(struct ctl *ctl, char *const arguments[])
{
	char path[PATH_MAX];

	if (realpath(arguments[0], path) == NULL)
		return ctl_fail(ctl, "%s: %s", arguments[0], strerror(errno));
	return relay_patiently(ctl,
			       json_pack("{s:s,s:s}", "command", "import-store", "path", path));
}

const struct ctl_command ctl_end_call = {
	.name = "end call",
	.arguments = "CALL",
	.summary = "release every participant of a call",
	.run = end_call,
};

const struct ctl_command ctl_cancel_emergency = {
	.name = "cancel emergency",
	.arguments = "GROUP|USER",
	.summary = "end a group's or a user's emergency state",
	.run = cancel_emergency,
};

const struct ctl_command ctl_reload = {
	.name = "reload",
	.summary = "read the directory again, keeping all calls",
	.run = relay_name,
};

const struct ctl_command ctl_iops = {
	.name = "iops",
	.summary = "list the users that an isolated site has discovered",
	.run = relay_name,
};

const struct ctl_command ctl_partners = {
	.name = "partners",
	.summary = "show the partner systems and their links",
	.run = relay_name,
};

const struct ctl_command ctl_cluster = {
	.name = "cluster",
	.summary = "show the nodes, their load and each call's owner",
	.run = relay_name,
};

const struct ctl_command ctl_cluster_import = {
	.name = "cluster import",
	.arguments = "FILE",
	.summary = "move a single node's SQLite state into the cluster",
	.run = import_store,
};

const struct ctl_command ctl_drain = {
	.name = "drain",
	.summary = "move this node's calls away between talk bursts",
	.run = relay_name,
};

const struct ctl_command ctl_resume = {
	.name = "resume",
	.summary = "let a drained node take calls again",
	.run = relay_name,
};
