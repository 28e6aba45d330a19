/* SPDX-License-Identifier: BSD-3-Clause */
/* The talk button of one call. */
#include "tools/fpradio/button.h"

#include "lib/base/clock.h"

#define CALL_FIELD TEXT("call", button->sender->voice->call)

static struct radio *radio_of(const struct button *button)
{
	return button->sender->voice->radio;
}

static void set_down(struct button *button, bool down)
{
	if (button->down != down)
		radio_of(button)->pressed = down;
	button->down = down;
}

void button_settle(struct button *button, bool succeeded)
{
	work_end(button->work, succeeded);
	button->work = 0;
}

void button_press(struct button *button, enum button_wish wish)
{
	button_settle(button, true);
	button->work = work_begin();
	button->wish = wish;
	button->pressed_ns = clock_ns();
	set_down(button, true);
}

void button_lift(struct button *button)
{
	set_down(button, false);
	sender_stop(button->sender);
}

void button_release(struct button *button)
{
	button_settle(button, true);
	button->work = work_begin();
	button_lift(button);
}

void button_give_up(struct button *button)
{
	button_lift(button);
	button_settle(button, false);
}

static void answered(struct button *button)
{
	if (button->wish == BUTTON_ANSWER)
		button_settle(button, true);
}

void button_speak(struct button *button)
{
	sender_start(button->sender);
	answered(button);
}

void button_granted(struct button *button, unsigned int priority, unsigned int duration_s)
{
	uint64_t waited = clock_ns() - button->pressed_ns;

	report(radio_of(button), "granted",
	       FIELDS(CALL_FIELD, NUMBER("priority", priority), NUMBER("duration", duration_s),
		      SECONDS("waited", waited)),
	       "has the floor after %.1f ms", (double)waited / NS_PER_MS);
	button_speak(button);
}

void button_queued(struct button *button, unsigned int position)
{
	report(radio_of(button), "queued", FIELDS(CALL_FIELD, NUMBER("position", position)),
	       "is queued at place %u", position);
	answered(button);
}

void button_refused(struct button *button, const char *event, unsigned int cause,
		    const char *reason)
{
	report(radio_of(button), event,
	       FIELDS(CALL_FIELD, NUMBER("cause", cause), TEXT("reason", reason)), "floor %s: %s",
	       event, reason);
	button_give_up(button);
}
