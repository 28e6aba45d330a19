/* SPDX-License-Identifier: BSD-3-Clause */

/* The commands, by the file that defines them. */
#pragma once

#include "tools/fpctl/ctl.h"

extern const struct ctl_command ctl_bearers;
extern const struct ctl_command ctl_calls;
extern const struct ctl_command ctl_capture_call, ctl_capture_user;
extern const struct ctl_command ctl_cells, ctl_cells_move, ctl_cells_capacity;
extern const struct ctl_command ctl_end_call, ctl_cancel_emergency, ctl_reload, ctl_iops;
extern const struct ctl_command ctl_cluster, ctl_cluster_import, ctl_drain, ctl_resume;
extern const struct ctl_command ctl_partners;
extern const struct ctl_command ctl_directory_import;
extern const struct ctl_command ctl_doctor;
extern const struct ctl_command ctl_events;
extern const struct ctl_command ctl_floor_queue, ctl_floor_revoke, ctl_floor_export,
	ctl_floor_import;
extern const struct ctl_command ctl_status, ctl_stats;
extern const struct ctl_command ctl_top;
extern const struct ctl_command ctl_show_user;
