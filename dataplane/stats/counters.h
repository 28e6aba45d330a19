/* SPDX-License-Identifier: BSD-3-Clause */

/* What each worker counts. Whatever is dropped is counted under its reason. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Names are public, through the API and the metrics: add to them, but change none. */
enum counter {
	COUNTER_NONE, /* what a function that names a drop returns on success */

	COUNT_RX_PACKETS,
	COUNT_TX_PACKETS,
	COUNT_VOICE_PACKETS,
	COUNT_FLOOR_MESSAGES,
	COUNT_RTCP_PACKETS,
	COUNT_HANDED_OVER,
	COUNT_LATCHED,
	COUNT_REASSEMBLED,
	COUNT_NEIGHBOUR_MESSAGES,
	COUNT_ECHO_REPLIES,
	COUNT_EVENTS_LOST,

	DROP_FIRST,
	DROP_FRAME_MALFORMED = DROP_FIRST,
	DROP_NOT_FOR_US,
	DROP_UNKNOWN_PROTOCOL,
	DROP_IP_MALFORMED,
	DROP_IP_CHECKSUM,
	DROP_FRAGMENT,
	DROP_UDP_MALFORMED,
	DROP_UDP_CHECKSUM,
	DROP_TOO_LONG,
	DROP_ICMP_MALFORMED,
	DROP_ICMP_RATE,
	DROP_STRANGER,
	DROP_WRONG_PORT,
	DROP_NOT_IN_CALL,
	DROP_RATE_LIMIT,
	DROP_RTP_MALFORMED,
	DROP_RTCP_MALFORMED,
	DROP_NOT_TALKER,
	DROP_FLOOR_MALFORMED,
	DROP_FLOOR_UNEXPECTED,
	DROP_NO_KEY,
	DROP_SRTP_MALFORMED,
	DROP_SRTP_UNKNOWN_KEY,
	DROP_SRTP_AUTHENTICATION,
	DROP_SRTP_REPLAY,
	DROP_SRTP_EXHAUSTED,
	DROP_HANDOVER_FULL,
	DROP_OVERLOAD,
	DROP_LATE,
	DROP_NO_BUFFER,
	DROP_NO_NEIGHBOUR,
	DROP_TX_FULL,

	COUNTERS
};

/* One thread adds to them, and any may read. */
struct counters {
	uint64_t values[COUNTERS];
};

/* Adds to a statistic that has one writer, without the cost of an atomic addition. */
static inline void statistic_add(uint64_t *statistic, uint64_t amount)
{
	__atomic_store_n(statistic, *statistic + amount, __ATOMIC_RELAXED);
}

static inline uint64_t statistic_read(const uint64_t *statistic)
{
	return __atomic_load_n(statistic, __ATOMIC_RELAXED);
}

static inline void counter_add(struct counters *counters, enum counter counter, uint64_t amount)
{
	statistic_add(&counters->values[counter], amount);
}

static inline uint64_t counter_read(const struct counters *counters, enum counter counter)
{
	return statistic_read(&counters->values[counter]);
}

static inline bool counter_is_drop(enum counter counter)
{
	return counter >= DROP_FIRST;
}

/* The public name, which is empty for COUNTER_NONE. */
const char *counter_name(enum counter counter);

/* What it counts, in a phrase. */
const char *counter_help(enum counter counter);

/* The sum of all the drop counters. */
uint64_t counters_dropped(const struct counters *counters);
