/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Writes the Prometheus text format. A family is declared once, and its samples follow at once:
 *
 *	metrics_family(page, "floorplane_control_requests_total", METRICS_COUNTER, "SIP requests.");
 *	metrics_sample(page, METRICS_LABELS("method", "INVITE"), invites);
 */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#define METRICS_NAME_SIZE 128
#define METRICS_BUCKETS_MAX 32

/* Names and values in turn. A value may be any text. NULL stands for no labels. */
#define METRICS_LABELS(...) ((const char *const[]){__VA_ARGS__, NULL})

enum metrics_type {
	METRICS_COUNTER, /* its name ends in _total */
	METRICS_GAUGE,
	METRICS_HISTOGRAM,
};

struct metrics_page {
	FILE *stream;
	char family[METRICS_NAME_SIZE];
};

/* Durations. Set `bounds_ns` and `bound_count`, and leave the rest zero. */
struct metrics_histogram {
	const uint64_t *bounds_ns; /* the buckets' inclusive upper bounds, rising */
	size_t bound_count; /* at most METRICS_BUCKETS_MAX */
	uint64_t counts[METRICS_BUCKETS_MAX + 1]; /* not cumulative; one more for what is beyond */
	uint64_t sum_ns;
};

void metrics_family(struct metrics_page *page, const char *name, enum metrics_type type,
		    const char *help);

void metrics_sample(struct metrics_page *page, const char *const labels[], double value);

/* A family with one sample and no labels. */
void metrics_counter(struct metrics_page *page, const char *name, const char *help, double value);
void metrics_gauge(struct metrics_page *page, const char *name, const char *help, double value);

void metrics_histogram_observe(struct metrics_histogram *histogram, uint64_t duration_ns);

/* The samples of a METRICS_HISTOGRAM family, in seconds. */
void metrics_histogram_sample(struct metrics_page *page, const char *const labels[],
			      const struct metrics_histogram *histogram);
