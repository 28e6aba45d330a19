/* SPDX-License-Identifier: BSD-3-Clause */

/* A histogram of short durations, which one thread adds to and any may read. */
#pragma once

#include "dataplane/stats/counters.h"

/* Bucket n holds what is above 2^(n-1) and at most 2^n microseconds; the last holds the rest. */
#define HISTOGRAM_BUCKETS 21

struct histogram {
	uint64_t buckets[HISTOGRAM_BUCKETS];
	uint64_t sum_us;
};

static inline void histogram_add(struct histogram *histogram, uint32_t us)
{
	unsigned int bucket = us <= 1 ? 0 : 32 - __builtin_clz(us - 1);

	if (bucket >= HISTOGRAM_BUCKETS)
		bucket = HISTOGRAM_BUCKETS - 1;
	statistic_add(&histogram->buckets[bucket], 1);
	statistic_add(&histogram->sum_us, us);
}
