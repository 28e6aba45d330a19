/* SPDX-License-Identifier: BSD-3-Clause */
/* Events: printed as text or JSON lines, and kept for a script to wait on. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define REPORT_LEFT_FREELY "by its own wish" /* the reason of `left` after `leave` */

struct radio;
struct line;

enum report_kind {
	REPORT_END,
	REPORT_TEXT, /* left out if NULL */
	REPORT_NUMBER,
	REPORT_FLAG,
	REPORT_SECONDS, /* given in nanoseconds */
};

struct report_field {
	const char *key;
	enum report_kind kind;
	const char *text;
	int64_t number;
};

#define TEXT(key, value)                       \
	{                                      \
		(key), REPORT_TEXT, (value), 0 \
	}
#define NUMBER(key, value)                                \
	{                                                 \
		(key), REPORT_NUMBER, 0, (int64_t)(value) \
	}
#define FLAG(key, value)                         \
	{                                        \
		(key), REPORT_FLAG, 0, !!(value) \
	}
#define SECONDS(key, ns)                                \
	{                                               \
		(key), REPORT_SECONDS, 0, (int64_t)(ns) \
	}
#define FIELDS(...) ((const struct report_field[]){__VA_ARGS__, {0}})
#define NO_FIELDS ((const struct report_field[]){{0}})

/* A radio's latest events that no `wait` has taken. A zeroed one is empty. */
struct journal {
	struct journal_entry *oldest;
	struct journal_entry *newest;
	unsigned int count;
};

/* Over all radios. */
struct totals {
	uint64_t sent;
	uint64_t heard;
	uint64_t lost;
	uint64_t duplicates;
	uint64_t rejected; /* malformed, unauthenticated or from a stranger */
	uint64_t refusals;
};

extern struct totals totals;

/* With `quiet`, a radio's events are printed only if they are `refused` or `error`. */
void report_open(bool json, bool quiet);

/*
 * Reports an event, named by a string literal; the format gives its words for people. `radio` is
 * NULL for the script's own events. Any text may come from the network.
 */
void report(struct radio *radio, const char *event, const struct report_field *fields,
	    const char *format, ...) __attribute__((format(printf, 4, 5)));

/* The same for an event that happened earlier, at `time_ns` since 1970. */
void report_at(uint64_t time_ns, struct radio *radio, const char *event,
	       const struct report_field *fields, const char *format, ...)
	__attribute__((format(printf, 5, 6)));

/* Writes out what is buffered. Returns false once nobody reads it. */
bool report_flush(void);

/* Shows a line under the events, on a terminal, until the next call. NULL removes it. */
void report_status(const char *text);

/*
 * Takes the oldest `event` whose fields equal the options of `wanted` (other than `timeout`),
 * along with all older ones of that name. Returns its time, or 0 if there is none.
 */
uint64_t journal_take(struct radio *radio, const char *event, const struct line *wanted);

void journal_clear(struct journal *journal);
