/* SPDX-License-Identifier: BSD-3-Clause */

/* Reads the rows of a spreadsheet's text: RFC 4180, with any separator. */
#pragma once

#include <glib.h>
#include <stdbool.h>

struct csv {
	const char *next; /* in text whose lines end in LF */
	char separator;
	unsigned int line; /* where the row that was read begins */
	unsigned int lines_read;
	const char *error;
};

/* Replaces `cells`, which frees its strings. Returns false at the end, or with `error` set. */
bool csv_read_row(struct csv *csv, GPtrArray *cells);

/* A copy without the spaces, visible or not, and the text marks that spreadsheets add. */
char *csv_trim(const char *cell);
