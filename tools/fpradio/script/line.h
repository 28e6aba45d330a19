/* SPDX-License-Identifier: BSD-3-Clause */
/* One line of the command language: [RADIOS:] VERB [ARGUMENT...] [KEY=VALUE...] [&] */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LINE_SIZE 8192 /* room for an access token */
#define LINE_WORDS_MAX 64

struct line_option {
	const char *key;
	const char *value; /* empty for a flag */
};

struct line {
	const char *radios; /* NULL if the line names none */
	const char *verb; /* NULL if the line is blank */
	const char *arguments[LINE_WORDS_MAX];
	size_t argument_count;
	struct line_option options[LINE_WORDS_MAX];
	size_t option_count;
	bool background;
	char error[320];
	char words[LINE_SIZE];
};

/* Like all that follow: returns 0, or -EINVAL with the cause in line->error. */
int line_parse(struct line *line, const char *text);

int line_fail(struct line *line, const char *format, ...) __attribute__((format(printf, 2, 3)));

/*
 * Checks the line against a synopsis such as "GROUP [FILE] [USER...] [urgent] [as=ALIAS]", and
 * turns its flags (`urgent`) into options. "[KEY=VALUE...]" allows any option.
 */
int line_check(struct line *line, const char *synopsis);

/* Adds an option, unless the line has it already. The texts must outlast the line. */
void line_default(struct line *line, const char *key, const char *value);

/* Returns NULL if the option is absent. Keys match in any letter case. */
const char *line_option(const struct line *line, const char *key);

/* These leave the result alone if `text` is NULL. */
int line_number(struct line *line, const char *text, uint32_t min, uint32_t max, uint32_t *number);
int line_duration(struct line *line, const char *text, uint32_t *ms);
int line_cell(struct line *line, const char *text, uint64_t *cell);

/* `choices` is like "udp|tcp|tls", and the result counts from 0. */
int line_choice(struct line *line, const char *text, const char *choices, unsigned int *choice);
