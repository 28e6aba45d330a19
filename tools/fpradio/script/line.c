/* SPDX-License-Identifier: BSD-3-Clause */
/* One line of the command language: [RADIOS:] VERB [ARGUMENT...] [KEY=VALUE...] [&] */
#include "tools/fpradio/script/line.h"

#include <ctype.h>
#include <errno.h>
#include <floorplane/floorplane.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KEY_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define DURATION_MAX_MS (7 * 24 * 3600e3)

int line_fail(struct line *line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line->error, sizeof(line->error), format, arguments);
	va_end(arguments);
	return -EINVAL;
}

/* Copies a word without its quotes. Returns what follows it, or NULL if a quote stays open. */
static const char *read_word(const char *text, char *word)
{
	bool quoted = false;

	for (; *text && (quoted || !isspace((unsigned char)*text)); text++) {
		if (*text == '"') {
			quoted = !quoted;
			continue;
		}
		if (quoted && *text == '\\' && (text[1] == '"' || text[1] == '\\'))
			text++;
		*word++ = *text;
	}
	*word = '\0';
	return quoted ? NULL : text;
}

/* `raw` is the word as typed: quotes keep "a=b" and "&" from meaning anything. */
static int add_word(struct line *line, char *word, const char *raw)
{
	size_t length = strlen(word);
	size_t key = strspn(raw, KEY_CHARACTERS);

	if (line->background)
		return line_fail(line, "nothing may follow &");
	if (line->argument_count + line->option_count == LINE_WORDS_MAX)
		return line_fail(line, "the line has more than %d words", LINE_WORDS_MAX);
	if (!line->verb && !line->radios && length > 1 && word[length - 1] == ':') {
		word[length - 1] = '\0';
		line->radios = word;
	} else if (!line->verb) {
		line->verb = word;
	} else if (raw[0] == '&' && length == 1) {
		line->background = true;
	} else if (key > 0 && raw[key] == '=') {
		word[key] = '\0';
		if (line_option(line, word))
			return line_fail(line, "%s= is given twice", word);
		line_default(line, word, word + key + 1);
	} else {
		line->arguments[line->argument_count++] = word;
	}
	return 0;
}

int line_parse(struct line *line, const char *text)
{
	char *word = line->words;

	memset(line, 0, offsetof(struct line, words));
	if (strlen(text) >= sizeof(line->words))
		return line_fail(line, "the line is longer than %d bytes", LINE_SIZE - 1);
	for (;;) {
		const char *raw = text + strspn(text, " \t\r\n\v\f");

		if (*raw == '\0' || *raw == '#')
			break;
		text = read_word(raw, word);
		if (!text)
			return line_fail(line, "a quote is not closed");

		size_t size = strlen(word) + 1;

		if (add_word(line, word, raw) < 0)
			return -EINVAL;
		word += size;
	}
	if (line->radios && !line->verb)
		return line_fail(line, "a command must follow \"%s:\"", line->radios);
	return 0;
}

/* Whether the synopsis holds "[", the name, then `ending`. Only lower case is a name there. */
static bool offers(const char *synopsis, const char *name, char ending)
{
	size_t length = strlen(name);

	for (const char *at = strchr(synopsis, '['); at; at = strchr(at + 1, '['))
		if (islower((unsigned char)at[1]) && strncasecmp(at + 1, name, length) == 0 &&
		    at[1 + length] == ending)
			return true;
	return false;
}

static void count_arguments(const char *synopsis, size_t *min, size_t *max)
{
	*min = *max = 0;
	while (*synopsis) {
		size_t length = strcspn(synopsis, " ");
		bool optional = synopsis[0] == '[';

		if (!memchr(synopsis, '=', length) &&
		    (!optional || isupper((unsigned char)synopsis[1]))) {
			*min += !optional;
			*max += memchr(synopsis, '.', length) ? LINE_WORDS_MAX : 1;
		}
		synopsis += length + strspn(synopsis + length, " ");
	}
}

int line_check(struct line *line, const char *synopsis)
{
	size_t kept = 0;
	size_t min;
	size_t max;

	for (size_t i = 0; i < line->option_count; i++)
		if (!offers(synopsis, line->options[i].key, '=') && !strstr(synopsis, "KEY=VALUE"))
			return line_fail(line, "%s has no option %s=", line->verb,
					 line->options[i].key);
	count_arguments(synopsis, &min, &max);
	for (size_t i = 0; i < line->argument_count; i++) {
		if (i >= min && offers(synopsis, line->arguments[i], ']'))
			line_default(line, line->arguments[i], "");
		else
			line->arguments[kept++] = line->arguments[i];
	}
	if (kept > max)
		return line_fail(line, "\"%s\" is not expected; usage: %s %s", line->arguments[max],
				 line->verb, synopsis);
	while (line->argument_count > kept)
		line->arguments[--line->argument_count] = NULL;
	return kept < min ? line_fail(line, "usage: %s %s", line->verb, synopsis) : 0;
}

void line_default(struct line *line, const char *key, const char *value)
{
	if (!line_option(line, key) && line->option_count < LINE_WORDS_MAX)
		line->options[line->option_count++] = (struct line_option){key, value};
}

const char *line_option(const struct line *line, const char *key)
{
	for (size_t i = 0; i < line->option_count; i++)
		if (strcasecmp(line->options[i].key, key) == 0)
			return line->options[i].value;
	return NULL;
}

int line_number(struct line *line, const char *text, uint32_t min, uint32_t max, uint32_t *number)
{
	char *end;

	if (!text)
		return 0;

	unsigned long long value = strtoull(text, &end, 10);

	if (!isdigit((unsigned char)text[0]) || *end || value < min || value > max)
		return line_fail(line, "\"%s\" is not a number from %u to %u", text, min, max);
	*number = value;
	return 0;
}

int line_duration(struct line *line, const char *text, uint32_t *ms)
{
	static const struct {
		const char *name;
		double ms;
	} units[] = {{"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}};
	char *unit;

	if (!text)
		return 0;

	double value = strtod(text, &unit);

	for (size_t i = 0; i < sizeof(units) / sizeof(units[0]); i++) {
		if (isdigit((unsigned char)text[0]) && strcasecmp(unit, units[i].name) == 0 &&
		    value * units[i].ms <= DURATION_MAX_MS) {
			*ms = (uint32_t)(value * units[i].ms + 0.25);
			return 0;
		}
	}
	return line_fail(line, "\"%s\" is not a duration of up to a week, such as 500ms or 30s",
			 text);
}

int line_cell(struct line *line, const char *text, uint64_t *cell)
{
	if (text && fp_cell_parse(cell, text) < 0)
		return line_fail(line, "\"%s\" is not a cell, such as 001-01-0000001", text);
	return 0;
}

int line_choice(struct line *line, const char *text, const char *choices, unsigned int *choice)
{
	const char *at = choices;

	if (!text)
		return 0;
	for (unsigned int index = 0; *at; index++) {
		size_t length = strcspn(at, "|");

		if (strlen(text) == length && strncasecmp(at, text, length) == 0) {
			*choice = index;
			return 0;
		}
		at += length + (at[length] == '|');
	}
	return line_fail(line, "\"%s\" is not one of %s", text, choices);
}
