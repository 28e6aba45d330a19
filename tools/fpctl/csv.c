/* SPDX-License-Identifier: BSD-3-Clause */

/* Splits a spreadsheet's text into rows and cells. */
#include "tools/fpctl/csv.h"

#include <string.h>

static const char *skip_padding(const struct csv *csv, const char *c)
{
	while ((*c == ' ' || *c == '\t') && *c != csv->separator)
		c++;
	return c;
}

static bool ends_cell(const struct csv *csv, char c)
{
	return !c || c == '\n' || c == csv->separator;
}

static char *read_quoted(struct csv *csv, const char *c)
{
	g_autoptr(GString) cell = g_string_new(NULL);

	for (; *c && (*c != '"' || c[1] == '"'); c++) {
		c += *c == '"';
		csv->lines_read += *c == '\n';
		g_string_append_c(cell, *c);
	}
	if (!*c) {
		csv->error = "a quote is never closed";
		return NULL;
	}
	csv->next = skip_padding(csv, c + 1);
	if (!ends_cell(csv, *csv->next)) {
		csv->error = "text follows a closing quote; write a quote inside a cell as \"\"";
		return NULL;
	}
	return g_strdup(cell->str);
}

static char *read_cell(struct csv *csv)
{
	const char *start = csv->next;
	const char *first = skip_padding(csv, start);

	if (*first == '"')
		return read_quoted(csv, first + 1);
	while (!ends_cell(csv, *csv->next))
		csv->next++;
	return g_strndup(start, (size_t)(csv->next - start));
}

bool csv_read_row(struct csv *csv, GPtrArray *cells)
{
	g_ptr_array_set_size(cells, 0);
	if (!*csv->next)
		return false;
	csv->line = ++csv->lines_read;
	for (;;) {
		char *cell = read_cell(csv);

		if (!cell)
			return false;
		g_ptr_array_add(cells, cell);
		if (!*csv->next || *csv->next++ == '\n')
			return true;
	}
}

static bool is_blank(gunichar c)
{
	return g_unichar_isspace(c) || g_unichar_type(c) == G_UNICODE_FORMAT;
}

char *csv_trim(const char *cell)
{
	const char *end = cell + strlen(cell);

	while (*cell && is_blank(g_utf8_get_char(cell)))
		cell = g_utf8_next_char(cell);
	while (end > cell && is_blank(g_utf8_get_char(g_utf8_prev_char(end))))
		end = g_utf8_prev_char(end);
	if (end - cell >= 3 && g_str_has_prefix(cell, "=\"") && end[-1] == '"')
		return g_strndup(cell + 2, (size_t)(end - cell - 3));
	cell += *cell == '\'';
	return g_strndup(cell, (size_t)(end - cell));
}
