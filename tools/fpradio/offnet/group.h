/* SPDX-License-Identifier: BSD-3-Clause */
/* Group calls without a server (TS 24.379 clause 10.2 and 10.3). */
#pragma once

#include "tools/fpradio/offnet/talk.h"

/* Makes a lane that of a group, whose calls the radio then joins. */
void group_create(struct lane *lane);

/* Accepts NULL. */
void group_free(struct group_call *group);

struct talk *group_talk(struct group_call *group);

/* Tells the group that this radio has come within reach, so that a talker can invite it. */
void group_arrive(struct group_call *group);

/* Joins the call in progress, or starts one. It may begin work. */
void group_call(struct group_call *group, enum monp_call_type type, bool confirm);

/* Raises the type of the call in progress, and of this radio's floor requests. */
void group_upgrade(struct group_call *group, enum monp_call_type type);

/* Ends an emergency or an imminent peril. Returns 0 or line_fail(). */
int group_cancel(struct group_call *group, enum monp_call_type type, struct line *line);

void group_leave(struct group_call *group);
void group_input(struct group_call *group, const struct monp_message *message);
