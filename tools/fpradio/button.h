/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The talk button of one call, whoever arbitrates its floor. It starts and stops the speech,
 * reports what becomes of a request, and ends the command that waits for that.
 */
#pragma once

#include "tools/fpradio/audio/sender.h"
#include "tools/fpradio/script/work.h"

/* What a waiting command wants of the floor. */
enum button_wish {
	BUTTON_ANSWER, /* a grant, or a place in the queue; the button stays down */
	BUTTON_SPEECH, /* all said, and the floor given back */
};

struct button {
	struct sender *sender;
	bool down;
	enum button_wish wish;
	uint64_t pressed_ns;
	work_id work;
};

/* Each begins work, in place of any that the button has. */
void button_press(struct button *button, enum button_wish wish);
void button_release(struct button *button);

/* Stops the speech, and leaves the work open. */
void button_lift(struct button *button);

void button_settle(struct button *button, bool succeeded);

/* Stops the speech, and fails the work. */
void button_give_up(struct button *button);

/* Starts the speech where no grant is needed. */
void button_speak(struct button *button);

/* These report the answer to a request, and act on it. `event` is a literal. */
void button_granted(struct button *button, unsigned int priority, unsigned int duration_s);
void button_queued(struct button *button, unsigned int position);
void button_refused(struct button *button, const char *event, unsigned int cause,
		    const char *reason);
