/* SPDX-License-Identifier: BSD-3-Clause */

/* The Prometheus text format, version 0.0.4. */
#include "lib/metrics/page.h"

#include <stdbool.h>

#include "lib/base/clock.h"

static void write_escaped(FILE *stream, const char *text, bool quoted)
{
	for (; *text != '\0'; text++) {
		if (*text == '\n' || *text == '\\' || (quoted && *text == '"'))
			fputc('\\', stream);
		fputc(*text == '\n' ? 'n' : *text, stream);
	}
}

void metrics_family(struct metrics_page *page, const char *name, enum metrics_type type,
		    const char *help)
{
	static const char *const types[] = {"counter", "gauge", "histogram"};

	snprintf(page->family, sizeof(page->family), "%s", name);
	fprintf(page->stream, "# HELP %s ", name);
	write_escaped(page->stream, help, false);
	fprintf(page->stream, "\n# TYPE %s %s\n", name, types[type]);
}

static void write_label(FILE *stream, bool first, const char *name, const char *value)
{
	fprintf(stream, "%c%s=\"", first ? '{' : ',', name);
	write_escaped(stream, value, true);
	fputc('"', stream);
}

static void write_sample(struct metrics_page *page, const char *suffix, const char *const labels[],
			 const char *bound, double value)
{
	bool first = true;

	fprintf(page->stream, "%s%s", page->family, suffix);
	for (; labels != NULL && labels[0] != NULL; labels += 2, first = false)
		write_label(page->stream, first, labels[0], labels[1]);
	if (bound != NULL)
		write_label(page->stream, first, "le", bound);
	fprintf(page->stream, "%s %.16g\n", first && bound == NULL ? "" : "}", value);
}

void metrics_sample(struct metrics_page *page, const char *const labels[], double value)
{
	write_sample(page, "", labels, NULL, value);
}

void metrics_counter(struct metrics_page *page, const char *name, const char *help, double value)
{
	metrics_family(page, name, METRICS_COUNTER, help);
	metrics_sample(page, NULL, value);
}

void metrics_gauge(struct metrics_page *page, const char *name, const char *help, double value)
{
	metrics_family(page, name, METRICS_GAUGE, help);
	metrics_sample(page, NULL, value);
}

void metrics_histogram_observe(struct metrics_histogram *histogram, uint64_t duration_ns)
{
	size_t bucket = 0;

	while (bucket < histogram->bound_count && duration_ns > histogram->bounds_ns[bucket])
		bucket++;
	histogram->counts[bucket]++;
	histogram->sum_ns += duration_ns;
}

void metrics_histogram_sample(struct metrics_page *page, const char *const labels[],
			      const struct metrics_histogram *histogram)
{
	uint64_t total = 0;

	for (size_t bucket = 0; bucket <= histogram->bound_count; bucket++) {
		char bound[32] = "+Inf";

		if (bucket < histogram->bound_count)
			snprintf(bound, sizeof(bound), "%.12g",
				 (double)histogram->bounds_ns[bucket] / NS_PER_SECOND);
		total += histogram->counts[bucket];
		write_sample(page, "_bucket", labels, bound, (double)total);
	}
	write_sample(page, "_sum", labels, NULL, (double)histogram->sum_ns / NS_PER_SECOND);
	write_sample(page, "_count", labels, NULL, (double)total);
}
