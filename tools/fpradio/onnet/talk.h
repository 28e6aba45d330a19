/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands of floor control. */
#pragma once

#include "tools/fpradio/radio.h"

int talk_say(struct radio *radio, struct line *line);
int talk_press(struct radio *radio, struct line *line);
int talk_release(struct radio *radio, struct line *line);
int talk_ask_position(struct radio *radio, struct line *line);
int talk_set_flow(struct radio *radio, struct line *line);
int talk_revoke(struct radio *radio, struct line *line);
int talk_clear_queue(struct radio *radio, struct line *line);
