/* SPDX-License-Identifier: BSD-3-Clause */
/* Which RTP sequence numbers of one source have arrived lately. */
#include "tools/fpradio/audio/window.h"

#define FIRST_CYCLE 65536

static bool exchange(struct window *window, int64_t extended, bool seen)
{
	uint64_t *word = &window->seen[extended % WINDOW_SIZE / 64];
	uint64_t bit = UINT64_C(1) << extended % 64;
	bool before = *word & bit;

	*word = seen ? *word | bit : *word & ~bit;
	return before;
}

enum window_verdict window_add(struct window *window, uint16_t sequence, int64_t *extended)
{
	int16_t ahead = (int16_t)(sequence - (uint16_t)window->highest);

	if (!window->highest || ahead > WINDOW_JUMP_MAX || ahead <= -WINDOW_SIZE) {
		*extended = FIRST_CYCLE + sequence;
		*window = (struct window){.highest = *extended};
		exchange(window, *extended, true);
		return WINDOW_RESTART;
	}
	*extended = window->highest + ahead;
	while (window->highest < *extended)
		exchange(window, ++window->highest, false);
	if (exchange(window, *extended, true))
		return WINDOW_DUPLICATE;
	return ahead > 0 ? WINDOW_NEXT : WINDOW_LATE;
}
