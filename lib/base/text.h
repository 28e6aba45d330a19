/* SPDX-License-Identifier: BSD-3-Clause */

/* Text that people wrote: files as editors and spreadsheets save them, and safe printing. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Why a file was refused: "FILE:LINE: cause", ready to print. */
struct text_error {
	char message[512];
};

/* A file's content: valid UTF-8 with no BOM, lines that end in LF alone, and a NUL at the end. */
struct text {
	char *data;
	size_t length;
};

/*
 * Reads a file or pipe of at most `limit` bytes, in UTF-8 or UTF-16, with any kind of line end.
 * Returns 0, or a negative errno with `error` filled.
 */
int text_read(struct text *text, const char *path, size_t limit, struct text_error *error);

/* The same for bytes in memory, which errors call `name`. */
int text_decode(struct text *text, const char *name, const void *bytes, size_t size,
		struct text_error *error);

void text_free(struct text *text);

/* Fills `error` and returns -EINVAL. Line 0 stands for the whole file. */
int text_fail(struct text_error *error, const char *name, unsigned int line, const char *format,
	      ...) __attribute__((format(printf, 4, 5)));

/* The line, counted from 1, that holds data[offset]. */
unsigned int text_line_at(const char *data, size_t offset);

/* Whether `length` bytes are UTF-8 with no NUL. */
bool text_is_utf8(const char *bytes, size_t length);

/*
 * Copies as much of `text` as fits, with control characters and invalid UTF-8 as \xNN, so that it
 * cannot steer a terminal or forge a log line. Returns `out`.
 */
char *text_escape(char *out, size_t size, const char *text);
