/* SPDX-License-Identifier: BSD-3-Clause */
/* Events: printed as text or JSON lines, and kept for a script to wait on. */
#include "tools/fpradio/report.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdarg.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/radio.h"

#define JOURNAL_MAX 1024
#define JOURNAL_MAX_QUIET 32
#define WORDS_SIZE 1024
#define ENTRY_SIZE 4096

struct journal_entry {
	struct journal_entry *next;
	const char *event;
	uint64_t time_ns;
	char fields[]; /* key and value in turn, each ending in NUL, then an empty key */
};

struct totals totals;

static struct {
	bool json;
	bool quiet;
	bool terminal;
	bool status_shown;
	uint64_t start_ns;
	char status[WORDS_SIZE];
} output;

void report_open(bool json, bool quiet)
{
	output.json = json;
	output.quiet = quiet;
	output.terminal = isatty(STDOUT_FILENO) && !json;
	output.start_ns = clock_read_ns(CLOCK_REALTIME);
	setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
}

static void hide_status(void)
{
	if (output.status_shown)
		fputs("\r\033[K", stdout);
	output.status_shown = false;
}

void report_status(const char *text)
{
	if (!output.terminal || strcmp(output.status, text ? text : "") == 0)
		return;
	hide_status();
	text_escape(output.status, sizeof(output.status), text ? text : "");
}

bool report_flush(void)
{
	if (output.status[0] && !output.status_shown) {
		/* With wrapping off, one erased row is always the whole of it. */
		printf("\033[?7l%s\033[?7h", output.status);
		output.status_shown = true;
	}
	return fflush(stdout) == 0 && !ferror(stdout);
}

static json_t *json_text(const char *text)
{
	char escaped[WORDS_SIZE];
	json_t *value = json_string(text);

	return value ? value : json_string(text_escape(escaped, sizeof(escaped), text));
}

static json_t *json_seconds(int64_t ns)
{
	int64_t us = ns / 1000;

	return json_real((double)us / 1e6);
}

static json_t *json_field(const struct report_field *field)
{
	switch (field->kind) {
	case REPORT_NUMBER:
		return json_integer(field->number);
	case REPORT_FLAG:
		return json_boolean(field->number);
	case REPORT_SECONDS:
		return json_seconds(field->number);
	default:
		return field->text ? json_text(field->text) : NULL;
	}
}

static void print_json(uint64_t time_ns, const struct radio *radio, const char *event,
		       const struct report_field *fields, const char *words)
{
	json_t *object = must(json_pack("{so ss* ss}", "time", json_seconds((int64_t)time_ns),
					"radio", radio ? radio->name : NULL, "event", event));

	for (; fields->key; fields++)
		json_object_set_new(object, fields->key, json_field(fields));
	json_object_set_new(object, "text", json_text(words));
	json_dumpf(object, stdout, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(16));
	putchar('\n');
	json_decref(object);
}

static void print_text(uint64_t time_ns, const struct radio *radio, const char *words)
{
	char escaped[2 * WORDS_SIZE];

	if (!words[0])
		return;
	hide_status();
	printf("%8.3f  %-10s %s\n", (double)(int64_t)(time_ns - output.start_ns) / 1e9,
	       radio ? radio->name : "", text_escape(escaped, sizeof(escaped), words));
}

static size_t store_fields(char stored[ENTRY_SIZE], const struct report_field *fields)
{
	char *end = stored;

	for (; fields->key; fields++) {
		const char *value = fields->text;
		char digits[24];

		if (fields->kind == REPORT_FLAG) {
			value = fields->number ? "true" : "false";
		} else if (fields->kind == REPORT_NUMBER) {
			snprintf(digits, sizeof(digits), "%" PRId64, fields->number);
			value = digits;
		}
		if (!value || end - stored + strlen(fields->key) + strlen(value) + 3 > ENTRY_SIZE)
			continue;
		end = stpcpy(end, fields->key) + 1;
		end = stpcpy(end, value) + 1;
	}
	*end++ = '\0';
	return end - stored;
}

static void journal_remove(struct journal *journal, struct journal_entry *previous)
{
	struct journal_entry **link = previous ? &previous->next : &journal->oldest;
	struct journal_entry *entry = *link;

	*link = entry->next;
	if (journal->newest == entry)
		journal->newest = previous;
	journal->count--;
	free(entry);
}

static void journal_add(struct journal *journal, uint64_t time_ns, const char *event,
			const struct report_field *fields)
{
	char stored[ENTRY_SIZE];
	size_t size = store_fields(stored, fields);
	struct journal_entry *entry = allocate(sizeof(*entry) + size);

	entry->event = event;
	entry->time_ns = time_ns;
	memcpy(entry->fields, stored, size);
	*(journal->newest ? &journal->newest->next : &journal->oldest) = entry;
	journal->newest = entry;
	if (++journal->count > (output.quiet ? JOURNAL_MAX_QUIET : JOURNAL_MAX))
		journal_remove(journal, NULL);
}

__attribute__((format(printf, 5, 0))) static void emit(uint64_t time_ns, struct radio *radio,
						       const char *event,
						       const struct report_field *fields,
						       const char *format, va_list arguments)
{
	char words[WORDS_SIZE];

	if (radio)
		journal_add(&radio->journal, time_ns, event, fields);
	if (radio && output.quiet && strcmp(event, "refused") != 0 && strcmp(event, "error") != 0)
		return;
	vsnprintf(words, sizeof(words), format, arguments);
	if (output.json)
		print_json(time_ns, radio, event, fields, words);
	else
		print_text(time_ns, radio, words);
}

void report(struct radio *radio, const char *event, const struct report_field *fields,
	    const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(clock_read_ns(CLOCK_REALTIME), radio, event, fields, format, arguments);
	va_end(arguments);
}

void report_at(uint64_t time_ns, struct radio *radio, const char *event,
	       const struct report_field *fields, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	emit(time_ns, radio, event, fields, format, arguments);
	va_end(arguments);
}

static bool has_field(const struct radio *radio, const struct journal_entry *entry,
		      const struct line_option *wanted)
{
	char uri[FP_URI_SIZE];

	for (const char *key = entry->fields; *key;) {
		const char *value = key + strlen(key) + 1;

		if (strcasecmp(key, wanted->key) == 0)
			return strcasecmp(value, wanted->value) == 0 ||
			       (radio_uri(radio, wanted->value, uri) && strcmp(value, uri) == 0);
		key = value + strlen(value) + 1;
	}
	return false;
}

static bool has_fields(const struct radio *radio, const struct journal_entry *entry,
		       const struct line *wanted)
{
	for (size_t i = 0; i < wanted->option_count; i++)
		if (strcasecmp(wanted->options[i].key, "timeout") != 0 &&
		    !has_field(radio, entry, &wanted->options[i]))
			return false;
	return true;
}

uint64_t journal_take(struct radio *radio, const char *event, const struct line *wanted)
{
	struct journal *journal = &radio->journal;
	const struct journal_entry *match = journal->oldest;
	struct journal_entry *previous = NULL;

	while (match && (strcasecmp(match->event, event) != 0 || !has_fields(radio, match, wanted)))
		match = match->next;
	if (!match)
		return 0;

	uint64_t time_ns = match->time_ns;
	const struct journal_entry *stop = match->next;

	for (struct journal_entry *entry = journal->oldest, *next; entry != stop; entry = next) {
		next = entry->next;
		if (strcasecmp(entry->event, event) == 0)
			journal_remove(journal, previous);
		else
			previous = entry;
	}
	return time_ns;
}

void journal_clear(struct journal *journal)
{
	while (journal->oldest)
		journal_remove(journal, NULL);
}
