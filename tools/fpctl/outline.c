/* SPDX-License-Identifier: BSD-3-Clause */

/* Between the directory's YAML and a tree. */
#include "tools/fpctl/outline.h"

#include <stdbool.h>
#include <string.h>
#include <yaml.h>

struct builder {
	GPtrArray *open; /* containers, the innermost last */
	char *key;
};

static void add_value(struct builder *builder, json_t *value)
{
	json_t *parent = builder->open->pdata[builder->open->len - 1];

	if (value && json_is_array(parent))
		json_array_append_new(parent, value);
	else if (value)
		json_object_set_new(parent, builder->key, value);
	g_clear_pointer(&builder->key, g_free);
	if (value && !json_is_string(value))
		g_ptr_array_add(builder->open, value);
}

static void add_scalar(struct builder *builder, const yaml_event_t *event)
{
	const json_t *parent = builder->open->pdata[builder->open->len - 1];
	const char *text = (const char *)event->data.scalar.value;
	bool is_null = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
		       (!*text || !strcmp(text, "~") || !strcmp(text, "null"));

	if (json_is_object(parent) && !builder->key)
		builder->key = g_strdup(text);
	else
		add_value(builder, is_null ? NULL : json_string(text));
}

json_t *outline_read(const char *yaml)
{
	json_auto_t *documents = json_array();
	g_autoptr(GPtrArray) open = g_ptr_array_new();
	struct builder builder = {open, NULL};
	yaml_parser_t parser;
	yaml_event_t event;

	g_ptr_array_add(open, documents);
	yaml_parser_initialize(&parser);
	yaml_parser_set_input_string(&parser, (const unsigned char *)yaml, strlen(yaml));
	while (yaml_parser_parse(&parser, &event) && event.type != YAML_STREAM_END_EVENT) {
		if (event.type == YAML_SCALAR_EVENT)
			add_scalar(&builder, &event);
		else if (event.type == YAML_MAPPING_START_EVENT)
			add_value(&builder, json_object());
		else if (event.type == YAML_SEQUENCE_START_EVENT)
			add_value(&builder, json_array());
		else if (event.type == YAML_MAPPING_END_EVENT ||
			 event.type == YAML_SEQUENCE_END_EVENT)
			g_ptr_array_set_size(open, (gint)open->len - 1);
		yaml_event_delete(&event);
	}
	yaml_parser_delete(&parser);
	g_free(builder.key);
	return json_incref(json_array_get(documents, 0));
}

static void write_scalar(GString *out, const char *text)
{
	if (g_ascii_isalnum(*text) && strcmp(text, "null") != 0 &&
	    !text[strspn(text, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS ".-")]) {
		g_string_append(out, text);
		return;
	}
	g_string_append_c(out, '"');
	for (const char *c = text; *c; c = g_utf8_next_char(c)) {
		gunichar character = g_utf8_get_char(c);

		if (character == '"' || character == '\\')
			g_string_append_printf(out, "\\%c", *c);
		else if (character == ' ' ||
			 (g_unichar_isprint(character) && !g_unichar_isspace(character)))
			g_string_append_unichar(out, character);
		else
			g_string_append_printf(out, "\\U%08x", character);
	}
	g_string_append_c(out, '"');
}

/* The depth is that of the directory's own keys. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void write_inline(GString *out, json_t *value)
{
	const char *separator = "";
	const char *key;
	json_t *item;
	size_t index;

	if (json_is_string(value)) {
		write_scalar(out, json_string_value(value));
		return;
	}
	g_string_append_c(out, json_is_array(value) ? '[' : '{');
	json_array_foreach(value, index, item) {
		g_string_append(out, index ? ", " : "");
		write_inline(out, item);
	}
	json_object_foreach(value, key, item) {
		g_string_append_printf(out, "%s%s: ", separator, key);
		write_inline(out, item);
		separator = ", ";
	}
	g_string_append_c(out, json_is_array(value) ? ']' : '}');
}

static void write_line(GString *out, const char *start, json_t *value)
{
	g_string_append(out, start);
	write_inline(out, value);
	g_string_append_c(out, '\n');
}

static void write_block(GString *out, json_t *entry)
{
	const char *start = "  - ";
	const char *key;
	json_t *value;

	json_object_foreach(entry, key, value) {
		g_string_append_printf(out, "%s%s:", start, key);
		start = "    ";
		if (json_array_size(value))
			g_string_append_c(out, '\n');
		else
			write_line(out, " ", value);
		for (size_t i = 0; i < json_array_size(value); i++)
			write_line(out, "      - ", json_array_get(value, i));
	}
}

void outline_write(GString *out, const char *key, const json_t *entries)
{
	if (json_array_size(entries))
		g_string_append_printf(out, "%s:\n", key);
	for (size_t i = 0; i < json_array_size(entries); i++) {
		if (!strcmp(key, "users"))
			write_line(out, "  - ", json_array_get(entries, i));
		else
			write_block(out, json_array_get(entries, i));
	}
}
