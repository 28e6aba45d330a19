/* SPDX-License-Identifier: BSD-3-Clause */

/* Medians, and results as JSON. */

#include "bench/harness/figures.h"

#include "bench/rig/rig.h"

void series_add(struct series *series, double value)
{
	RTE_VERIFY(series->count < ROUNDS_MAX);
	series->values[series->count++] = value;
}

static int compare(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

static struct series sorted(struct series series)
{
	qsort(series.values, series.count, sizeof(double), compare);
	return series;
}

double series_median(struct series series)
{
	return sorted(series).values[series.count / 2];
}

struct series series_over(struct series numerator, struct series denominator)
{
	for (unsigned int i = 0; i < numerator.count; i++)
		numerator.values[i] /= denominator.values[i];
	return numerator;
}

void side_measure(struct side *side, double seconds)
{
	series_add(&side->ns, shim_measure(side->name, side->step, side->context, seconds));
}

void sides_interleave(struct side *a, struct side *b, unsigned int rounds, double seconds)
{
	a->ns.count = b->ns.count = 0;
	for (unsigned int round = 0; round < rounds; round++) {
		side_measure(a, seconds);
		side_measure(b, seconds);
	}
}

json_t *figures_start(struct series ratio, const char *leaves_out)
{
	return json_pack("{s:f, s:f, s:f, s:i, s:b, s:s, s:[]}", "ratio", series_median(ratio),
			 "ratio_min", sorted(ratio).values[0], "ratio_max",
			 sorted(ratio).values[ratio.count - 1], "rounds", ratio.count, "hugepages",
			 rig_config.hugepages, "leaves_out", leaves_out, "plots");
}

void figures_add(json_t *figures, const char *key, double value)
{
	json_object_set_new(figures, key, json_real(value));
}

json_t *figures_plot(json_t *figures, const char *name, const char *title, const char *x,
		     const char *y)
{
	json_t *plot = json_pack("{s:s, s:s, s:s, s:s, s:{}}", "name", name, "title", title, "x", x,
				 "y", y, "series");

	json_array_append_new(json_object_get(figures, "plots"), plot);
	return plot;
}

void plot_add(json_t *plot, const char *line, json_t *x, double y)
{
	json_t *lines = json_object_get(plot, "series");

	json_object_set_new(plot, "log_x", json_boolean(json_is_number(x)));
	if (json_object_get(lines, line) == NULL)
		json_object_set_new(lines, line, json_array());
	json_array_append_new(json_object_get(lines, line), json_pack("[o, f]", x, y));
}

void figures_print(json_t *figures)
{
	json_dumpf(figures, stdout, JSON_REAL_PRECISION(4));
	putchar('\n');
	json_decref(figures);
}

void progress(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
}
