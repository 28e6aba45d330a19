/* SPDX-License-Identifier: BSD-3-Clause */

/* The scale of the dataplane's clock. */
#include "dataplane/stats/uptime.h"

struct uptime uptime;

void uptime_init(void)
{
	uint64_t hz = rte_get_timer_hz();

	uptime.start_us = US_PER_S; /* so that 0 can mean "never" */
	uptime.start_cycles = rte_get_timer_cycles();
	uptime.us_per_cycle = (uint64_t)(((unsigned __int128)US_PER_S << 64) / hz);
}
