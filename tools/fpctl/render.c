/* SPDX-License-Identifier: BSD-3-Clause */

/* Tables and lists of names and values. */
#include "tools/fpctl/render.h"

#include <ctype.h>
#include <glib.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/text.h"

#define COLUMNS_MAX 32
#define TEXT_SIZE 1100 /* a URI in which every byte needs escaping */
#define GAP 2

static void format_duration(GString *text, double ms)
{
	long long seconds = (long long)(ms / 1000);

	if (ms < 1000)
		g_string_append_printf(text, "%.0fms", ms);
	else if (seconds < 60)
		g_string_append_printf(text, "%.1fs", ms / 1000);
	else if (seconds < 3600)
		g_string_append_printf(text, "%lldm%02llds", seconds / 60, seconds % 60);
	else if (seconds < 86400)
		g_string_append_printf(text, "%lldh%02lldm", seconds / 3600, seconds / 60 % 60);
	else
		g_string_append_printf(text, "%lldd%02lldh", seconds / 86400, seconds / 3600 % 24);
}

static void format_number(GString *text, const char *key, json_t *value)
{
	double number = json_number_value(value);

	if (g_str_has_suffix(key, "_ms"))
		format_duration(text, number);
	else if (g_str_has_suffix(key, "_s"))
		format_duration(text, number * 1000);
	else if (g_str_has_suffix(key, "_bytes"))
		g_string_append_printf(text, "%.1f MiB", number / (1 << 20));
	else if (g_str_has_suffix(key, "_percent"))
		g_string_append_printf(text, "%.1f%%", number);
	else if (json_is_integer(value))
		g_string_append_printf(text, "%lld", json_integer_value(value));
	else
		g_string_append_printf(text, "%g", number);
}

static void format_text(GString *text, const char *raw)
{
	char escaped[TEXT_SIZE];

	g_string_append(text, text_escape(escaped, sizeof(escaped), raw));
}

static void format_value(GString *text, const char *key, json_t *value)
{
	const char *name, *separator = "";
	json_t *item;
	size_t index;

	if (json_is_number(value)) {
		format_number(text, key, value);
	} else if (json_is_boolean(value)) {
		g_string_append(text, json_is_true(value) ? "yes" : "no");
	} else if (json_string_length(value) > 0) {
		format_text(text, json_string_value(value));
	} else if (json_array_size(value) + json_object_size(value) == 0) {
		g_string_append_c(text, '-');
	}
	json_array_foreach(value, index, item) {
		g_string_append(text, index > 0 ? ", " : "");
		format_value(text, key, item);
	}
	json_object_foreach(value, name, item) {
		g_string_append(text, separator);
		format_text(text, name);
		g_string_append_c(text, '=');
		format_value(text, name, item);
		separator = " ";
	}
}

static char *value_text(const char *key, json_t *value)
{
	GString *text = g_string_new(NULL);

	format_value(text, key, value);
	return g_string_free(text, false);
}

static char *label_text(const char *key)
{
	static const char *const units[] = {"_ms", "_s", "_bytes", "_percent"};
	GString *text = g_string_new(NULL);

	format_text(text, key);
	for (size_t i = 0; i < G_N_ELEMENTS(units); i++)
		if (g_str_has_suffix(key, units[i]))
			g_string_truncate(text, text->len - strlen(units[i]));
	return g_strdelimit(g_string_free(text, false), "_", ' ');
}

static char *heading_text(const char *key)
{
	g_autofree char *label = label_text(key);

	return g_ascii_strup(label, -1);
}

/* Columns on a terminal, whatever the locale. */
static int text_width(const char *text)
{
	int width = 0;

	for (; *text != '\0'; text = g_utf8_next_char(text)) {
		gunichar character = g_utf8_get_char(text);

		width += g_unichar_iszerowidth(character) ? 0 : 1 + g_unichar_iswide(character);
	}
	return width;
}

struct column {
	const char *key;
	int width;
	bool numeric;
};

/* A row of NULL stands for the headings. */
static char *cell_text(const struct column *column, json_t *row)
{
	return row == NULL ? heading_text(column->key)
			   : value_text(column->key, json_object_get(row, column->key));
}

static void measure_row(struct column *columns, size_t count, json_t *row)
{
	for (struct column *column = columns; column < columns + count; column++) {
		g_autofree char *text = cell_text(column, row);

		column->width = MAX(column->width, text_width(text));
		column->numeric |= json_is_number(json_object_get(row, column->key));
	}
}

static void print_row(FILE *out, const struct column *columns, size_t count, json_t *row)
{
	int owed = 0; /* spaces are printed only when something follows them */

	for (const struct column *column = columns; column < columns + count; column++) {
		g_autofree char *text = cell_text(column, row);
		int padding = column->width - text_width(text);

		fprintf(out, "%*s%s", owed + (column->numeric ? padding : 0), "", text);
		owed = GAP + (column->numeric ? 0 : padding);
	}
	fputc('\n', out);
}

static char **every_key(json_t *rows)
{
	g_autoptr(GStrvBuilder) keys = g_strv_builder_new();
	json_auto_t *merged = json_object();
	const char *key;
	json_t *value;
	size_t index;

	json_array_foreach(rows, index, value)
		json_object_update_missing(merged, value);
	json_object_foreach(merged, key, value)
		g_strv_builder_add(keys, key);
	return g_strv_builder_end(keys);
}

void render_table(FILE *out, json_t *rows, const char *columns)
{
	g_auto(GStrv) keys = columns != NULL ? g_strsplit(columns, " ", 0) : every_key(rows);
	struct column layout[COLUMNS_MAX];
	size_t count, index;
	json_t *row;

	for (count = 0; count < COLUMNS_MAX && keys[count] != NULL; count++)
		layout[count] = (struct column){.key = keys[count]};
	measure_row(layout, count, NULL);
	json_array_foreach(rows, index, row)
		measure_row(layout, count, row);
	print_row(out, layout, count, NULL);
	json_array_foreach(rows, index, row)
		print_row(out, layout, count, row);
}

static void print_title(FILE *out, const char *key)
{
	g_autofree char *title = label_text(key);

	title[0] = (char)toupper((unsigned char)title[0]);
	fprintf(out, "\n%s\n", title);
}

void render_section(FILE *out, const char *title, json_t *rows, const char *columns)
{
	print_title(out, title);
	render_table(out, rows, columns);
}

static bool is_section(json_t *value)
{
	return json_object_size(value) > 0 || json_is_object(json_array_get(value, 0));
}

static void render_object(FILE *out, json_t *object)
{
	const char *key;
	json_t *value;
	int width = 0;

	json_object_foreach(object, key, value) {
		g_autofree char *label = label_text(key);

		width = is_section(value) ? width : MAX(width, text_width(label));
	}
	json_object_foreach(object, key, value) {
		g_autofree char *label = label_text(key);
		g_autofree char *text = is_section(value) ? NULL : value_text(key, value);

		if (text != NULL)
			fprintf(out, "%-*s%s\n", width + GAP, label, text);
	}
	json_object_foreach(object, key, value) {
		if (is_section(value)) {
			print_title(out, key);
			render_value(out, value);
		}
	}
}

void render_value(FILE *out, json_t *value)
{
	g_autofree char *text = NULL;

	if (json_object_size(value) == 1 && json_object_get(value, "message") != NULL)
		value = json_object_get(value, "message");
	if (json_is_object(value)) {
		render_object(out, value);
	} else if (is_section(value)) {
		render_table(out, value, NULL);
	} else {
		text = value_text("", value);
		fprintf(out, "%s\n", text);
	}
}

void render_pairs(FILE *out, json_t *object, const char *skipped)
{
	g_auto(GStrv) skipped_keys = g_strsplit(skipped, " ", 0);
	const char *key;
	json_t *value;

	json_object_foreach(object, key, value) {
		g_autofree char *label = label_text(key);
		g_autofree char *text = value_text(key, value);

		if (!json_is_null(value) &&
		    !g_strv_contains((const char *const *)skipped_keys, key))
			fprintf(out, "  %s %s", label, text);
	}
	fputc('\n', out);
}

void render_json(FILE *out, json_t *value, size_t flags)
{
	json_dumpf(value, out, flags | JSON_ENCODE_ANY | JSON_REAL_PRECISION(6));
	fputc('\n', out);
}
