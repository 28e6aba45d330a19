/* SPDX-License-Identifier: BSD-3-Clause */

/* Rate limits, by the generic cell rate algorithm: the whole state is one time. */
#pragma once

#include <rte_common.h>
#include <stdbool.h>
#include <stdint.h>

/* A sender may be this far ahead of its rate, as after a stall in the radio network. */
#define RATE_BURST_US 1000000

/* Counts a packet against *due_us, and returns whether it is within the limit. */
static inline bool rate_allows(uint64_t *due_us, uint32_t interval_us, uint64_t now_us)
{
	if (*due_us >= now_us + RATE_BURST_US)
		return false;
	*due_us = RTE_MAX(*due_us, now_us) + interval_us;
	return true;
}
