/* SPDX-License-Identifier: BSD-3-Clause */
/* What a command has set going, and so what the script must wait for before its next line. */
#include "tools/fpradio/script/work.h"

static work_id awaited;
static work_id assigned;
static unsigned int pending;
static unsigned int failures;

work_id work_assign(work_id command)
{
	work_id before = assigned;

	assigned = command;
	return before;
}

work_id work_begin(void)
{
	if (assigned && assigned == awaited)
		pending++;
	return assigned;
}

void work_end(work_id command, bool succeeded)
{
	if (!command || command != awaited)
		return;
	pending--;
	failures += !succeeded;
}

work_id work_open(void)
{
	pending = 0;
	failures = 0;
	return ++awaited;
}

unsigned int work_pending(void)
{
	return pending;
}

unsigned int work_failures(void)
{
	return failures;
}
