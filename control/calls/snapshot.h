/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Calls and lines as JSON, for a later process or another node. Restore calls before their lines,
 * and then let call_review() end those that lack participants. To hand a call over, call_end() it
 * with END_FORGOTTEN. Observers hear only `call_restored`.
 */
#pragma once

#include "control/calls/call.h"

/* Each gives a new reference. A line has none until its dialog is established. */
json_t *call_save(const struct call *call);
json_t *line_save(const struct line *line);

/*
 * Each puts its object back, in the dataplane too. Returns 0, -EINVAL for a damaged record,
 * -EEXIST, or -ESTALE if its group, device or call has gone; a line's party is then sent BYE.
 */
int call_restore(json_t *record);
int line_restore(json_t *record);

/* If the line's media is on another dataplane, gives it ports on ours and re-INVITEs the party. */
void line_relocate(struct line *line);
