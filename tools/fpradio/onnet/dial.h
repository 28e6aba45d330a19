/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands that start, answer, change and leave calls. */
#pragma once

#include "tools/fpradio/onnet/session.h"

/* The next three return 0 or line_fail(). A NULL `name` means the selected call. */

/* Finds a call that is up. */
int dial_read_call(struct radio *radio, struct line *line, const char *name, struct call **call);

/* The same for one whose dialog is free for a re-INVITE. */
int dial_read_changeable(struct radio *radio, struct line *line, const char *name,
			 struct call **call);

/* Reads `[talk] [say=FILE] [for=DURATION]`, which make the next offer a floor request too. */
int dial_read_speech(struct call *call, struct line *line);

/* Commands. */
int dial_join(struct radio *radio, struct line *line);
int dial_call(struct radio *radio, struct line *line);
int dial_private(struct radio *radio, struct line *line);
int dial_rejoin(struct radio *radio, struct line *line);
int dial_establish(struct radio *radio, struct line *line);
int dial_answer(struct radio *radio, struct line *line);
int dial_decline(struct radio *radio, struct line *line);
int dial_leave(struct radio *radio, struct line *line);
int dial_end(struct radio *radio, struct line *line);
int dial_select(struct radio *radio, struct line *line);
int dial_prioritise(struct radio *radio, struct line *line);
int dial_rekey(struct radio *radio, struct line *line);
