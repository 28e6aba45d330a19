/* SPDX-License-Identifier: BSD-3-Clause */

/* Scripted tests of a world: what was said since the last look, as a line of text. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>

#include "tests/unit/floor/world.h"

#include <cmocka.h>

#define QUEUEING FP_PARTICIPANT_QUEUEING
#define SCRIPT(name) static void name(void **state __attribute__((unused)))

/* The latest message to each member, without its views; and the latest event of each kind. */
extern struct mcpt_message last_message[MEMBERS];
extern struct fp_floor_event last_event[FP_FLOOR_INACTIVE + 1];

/* Starts a call, which does not repeat Floor Idle unless it sets C7, with links that deliver. */
void script_start(struct fp_call call);

/* Adds radios that can queue, with priority 5, and forgets what they were told. */
void script_join(enum side side, enum who first, enum who last);

void script_change(enum who who, uint32_t flags, uint8_t priority, enum fp_rank rank);
void press(enum who who);
void release(enum who who);

/* Talks for that long, with a packet each second and one at the end. */
void talk_for(enum who who, uint64_t seconds);

/* Returns what radios were sent, such as "ann Revoke 4, bob Granted, ann Taken bob", once. */
const char *script_take(void);

#define assert_said(text)                                                                \
	do {                                                                             \
		assert_string_equal(world.violation != NULL ? world.violation : "", ""); \
		assert_string_equal(script_take(), text);                                \
	} while (0)
