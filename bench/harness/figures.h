/* SPDX-License-Identifier: BSD-3-Clause */

/* Comparing two sides in interleaved rounds, and printing the result. */
#pragma once

#include <jansson.h>

#include "bench/harness/shim.h"

#define ROUNDS_MAX 15

struct series {
	unsigned int count;
	double values[ROUNDS_MAX];
};

struct side {
	const char *name;
	shim_step_fn *step;
	void *context;
	struct series ns; /* for one item, in each round */
};

void series_add(struct series *series, double value);
double series_median(struct series series);

/* The ratio of each round. */
struct series series_over(struct series numerator, struct series denominator);

/* Measures a side once more. */
void side_measure(struct side *side, double seconds);

/* Measures one side and then the other, `rounds` times. */
void sides_interleave(struct side *a, struct side *b, unsigned int rounds, double seconds);

/* Starts a result: the median and spread of the ratio, and what the benchmark leaves out. */
json_t *figures_start(struct series ratio, const char *leaves_out);

void figures_add(json_t *figures, const char *key, double value);

/* Adds a plot, and returns it. `x` and `y` name its axes. */
json_t *figures_plot(json_t *figures, const char *name, const char *title, const char *x,
		     const char *y);

/* Adds a point to a line of a plot. A string for `x` makes it a bar. */
void plot_add(json_t *plot, const char *line, json_t *x, double y);

/* Prints and frees the result. */
void figures_print(json_t *figures);

/* A line on standard error. */
__attribute__((format(printf, 1, 2))) void progress(const char *format, ...);
