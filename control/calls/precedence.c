/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Simultaneous calls. A device hears all of its calls, except that one of lower precedence is held
 * while one of higher precedence has a talker. An emergency or imminent peril is never held.
 */
#include "control/calls/private.h"

enum leg_precedence precedence_parse(const char *value, enum leg_precedence otherwise)
{
	if (value == NULL)
		return otherwise;
	if (g_ascii_strcasecmp(value, "urgent") == 0 || g_ascii_strcasecmp(value, "emergency") == 0)
		return PRECEDENCE_URGENT;
	return g_ascii_strcasecmp(value, "non-urgent") == 0 ? PRECEDENCE_NON_URGENT
							    : PRECEDENCE_NORMAL;
}

void precedence_review(const struct device *device)
{
	if (device == NULL)
		return;

	g_autoptr(GPtrArray) legs = device_legs(device);
	enum leg_precedence loudest = PRECEDENCE_NON_URGENT;

	for (size_t i = 0; i < legs->len; i++) {
		const struct leg *leg = legs->pdata[i];

		if (leg->state == LEG_JOINED && leg->call->talking)
			loudest = MAX(loudest, leg->precedence);
	}
	for (size_t i = 0; i < legs->len; i++) {
		struct leg *leg = legs->pdata[i];
		bool eclipsed = leg->precedence < loudest && leg->call->rank == FP_RANK_NORMAL &&
				leg->call->rules->type != GROUP_SYSTEM;

		if (eclipsed != leg->eclipsed) {
			leg->eclipsed = eclipsed;
			leg_refresh(leg);
		}
	}
}

void precedence_set(struct leg *leg, enum leg_precedence precedence)
{
	if (precedence == leg->precedence)
		return;
	leg->precedence = (int8_t)precedence;
	precedence_review(leg->line->party.device);
	line_changed(leg->line);
}

void precedence_follow(struct call *call)
{
	CALL_FOREACH_LEG(leg, call) {
		const struct device *device = leg->line->party.device;

		if (device != NULL && (leg->line->standing || device_lines(device)->next != NULL))
			precedence_review(device);
	}
}
