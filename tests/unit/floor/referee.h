/* SPDX-License-Identifier: BSD-3-Clause */

/* The rules of floor control, judged from outside. A breach sets world.violation. */
#pragma once

#include "tests/unit/floor/world.h"

void referee_require(bool condition, const char *rule);

/* Before the floor sees the message. */
void referee_uplink(enum who from, const struct mcpt_message *message);

void referee_downlink(enum who to, const struct mcpt_message *message);
void referee_event(enum who who, const struct fp_floor_event *event);
void referee_voice(enum who from, bool forwarded);
void referee_rank_changed(enum who who);

/* After each step, when the floors are at rest. */
void referee_review(void);

/* Whether the first of two waiting radios has waited longer. */
bool referee_came_first(const struct record *a, const struct record *b);
