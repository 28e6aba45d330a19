/* SPDX-License-Identifier: BSD-3-Clause */

/* The one clock of the dataplane. Reading it is no system call. */
#pragma once

#include <rte_cycles.h>
#include <stdint.h>

struct uptime {
	uint64_t start_us;
	uint64_t start_cycles;
	uint64_t us_per_cycle; /* as a fraction of 2^64 */
};

extern struct uptime uptime;

/* Starts the clock, after the EAL. */
void uptime_init(void);

static inline uint64_t uptime_us(void)
{
	uint64_t cycles = rte_get_timer_cycles() - uptime.start_cycles;

	return uptime.start_us +
	       (uint64_t)(((unsigned __int128)cycles * uptime.us_per_cycle) >> 64);
}

static inline uint64_t uptime_ms(void)
{
	return uptime_us() / 1000;
}
