/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists of radios' names, such as "dispatch,unit{1..500}". */
#include "tools/fpradio/script/names.h"

#include <ctype.h>
#include <errno.h>

#include "tools/fpradio/memory.h"

#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.+"
#define GROWTH 1024
#define DIGITS_MAX 10

void names_add(struct names *names, const char *name)
{
	if (names->count % GROWTH == 0)
		names->items =
			must(reallocarray(names->items, names->count + GROWTH, RADIO_NAME_SIZE));
	snprintf(names->items[names->count++], RADIO_NAME_SIZE, "%s", name);
}

void names_free(struct names *names)
{
	free(names->items);
	*names = (struct names){0};
}

/* Reads digits and then `ending`. Returns what follows, or NULL. */
static const char *read_bound(const char *text, const char *ending, unsigned long *bound)
{
	char *end;

	if (!text || !isdigit((unsigned char)*text))
		return NULL;
	*bound = strtoul(text, &end, 10);
	if (end - text > DIGITS_MAX || strncmp(end, ending, strlen(ending)) != 0)
		return NULL;
	return end + strlen(ending);
}

/* As in the shell, "{001..100}" keeps its leading zeros. Returns what follows, or NULL. */
static const char *expand_range(struct names *names, const char *stem, int stem_length)
{
	const char *digits = stem + stem_length + 1;
	int width = digits[0] == '0' ? (int)strcspn(digits, ".") : 0;
	char name[RADIO_NAME_SIZE];
	unsigned long first = 0;
	unsigned long last = 0;
	const char *rest = read_bound(read_bound(digits, "..", &first), "}", &last);

	if (!rest || last < first || names->count + last - first >= RADIOS_MAX)
		return NULL;
	for (unsigned long number = first; number <= last; number++) {
		snprintf(name, sizeof(name), "%.*s%0*lu", stem_length, stem, width, number);
		names_add(names, name);
	}
	return rest;
}

static const char *expand_one(struct names *names, const char *text)
{
	int length = (int)strspn(text, NAME_CHARACTERS);
	char name[RADIO_NAME_SIZE];

	if (length >= RADIO_NAME_SIZE - DIGITS_MAX)
		return NULL;
	if (text[length] == '{')
		return expand_range(names, text, length);
	snprintf(name, sizeof(name), "%.*s", length, text);
	names_add(names, name);
	return length ? text + length : NULL;
}

int names_expand(struct names *names, struct line *line, const char *pattern)
{
	const char *rest = expand_one(names, pattern);

	while (rest && *rest == ',')
		rest = expand_one(names, rest + 1);
	if (!rest || *rest)
		return line_fail(line, "\"%.80s\" is not a list of up to %d names, such as %s",
				 pattern, RADIOS_MAX, "dispatch,unit{1..20}");
	return 0;
}
