/* SPDX-License-Identifier: BSD-3-Clause */

/* The table of commands. */
#include "tools/fpctl/commands.h"

const struct ctl_command *const ctl_commands[] = {
	/* Looking. */
	&ctl_status,
	&ctl_calls,
	&ctl_cells,
	&ctl_bearers,
	&ctl_partners,
	&ctl_stats,
	&ctl_show_user,
	&ctl_floor_queue,
	&ctl_iops,
	/* Following. */
	&ctl_top,
	&ctl_events,
	&ctl_capture_call,
	&ctl_capture_user,
	/* Changing calls and cells. */
	&ctl_floor_revoke,
	&ctl_floor_export,
	&ctl_floor_import,
	&ctl_end_call,
	&ctl_cancel_emergency,
	&ctl_cells_move,
	&ctl_cells_capacity,
	/* Running the system. */
	&ctl_doctor,
	&ctl_reload,
	&ctl_directory_import,
	&ctl_cluster,
	&ctl_cluster_import,
	&ctl_drain,
	&ctl_resume,
	NULL,
};
