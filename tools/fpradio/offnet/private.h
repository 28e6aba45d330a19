/* SPDX-License-Identifier: BSD-3-Clause */
/* Private calls without a server (TS 24.379 clause 11.2). A radio has one at a time. */
#pragma once

#include "tools/fpradio/offnet/talk.h"

/* These return 0 or line_fail(), and may begin work. */
int private_dial(struct station *station, const char *user, struct line *line);
int private_answer(struct station *station, struct line *line);
int private_decline(struct station *station, struct line *line);
int private_set_emergency(struct station *station, bool emergency, struct line *line);

/* Releases the call in whatever state, if there is one. */
void private_hang_up(struct station *station);

/* Ends the call, which the medium cannot carry. */
void private_abort(struct station *station, const char *reason);

/* Ends any call without a word. */
void private_free(struct station *station);

/* The lane to the other party, or NULL. */
struct lane *private_lane(const struct station *station);

void private_input(struct lane *lane, const struct monp_message *message);
