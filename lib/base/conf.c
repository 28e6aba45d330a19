/* SPDX-License-Identifier: BSD-3-Clause */

/* Walks libyaml's events and the tables of fields side by side. */
#include "lib/base/conf.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <yaml.h>

struct block {
	struct block *next;
	max_align_t data[];
};

struct conf {
	struct block *blocks; /* newest first */

	/* Valid while reading. */
	yaml_parser_t parser;
	yaml_event_t event;
	const struct text *text;
	const char *path;
	void *root;
	struct text_error *error;
	const char *key;
	unsigned int line;
};

struct list {
	struct block *block;
	size_t count;
	size_t capacity;
};

static int read_map(struct conf *conf, const struct conf_field *fields, void *object);

int conf_fail(struct conf *conf, const char *format, ...)
{
	char cause[sizeof(conf->error->message)];
	va_list args;

	va_start(args, format);
	vsnprintf(cause, sizeof(cause), format, args);
	va_end(args);
	if (conf->key == NULL)
		return text_fail(conf->error, conf->path, conf->line, "%s", cause);
	return text_fail(conf->error, conf->path, conf->line, "%s: %s", conf->key, cause);
}

void *conf_root(const struct conf *conf)
{
	return conf->root;
}

const char *conf_path(const struct conf *conf)
{
	return conf->path;
}

unsigned int conf_line(const struct conf *conf)
{
	return conf->line;
}

static void *adopt(struct conf *conf, struct block *block)
{
	block->next = conf->blocks;
	conf->blocks = block;
	return block->data;
}

void *conf_alloc(struct conf *conf, size_t size)
{
	struct block *block = calloc(1, sizeof(*block) + size);

	if (block == NULL) {
		conf_fail(conf, "out of memory");
		return NULL;
	}
	return adopt(conf, block);
}

static void release_since(struct conf *conf, const struct block *mark)
{
	while (conf->blocks != mark) {
		struct block *block = conf->blocks;

		conf->blocks = block->next;
		free(block);
	}
}

/* A mark counts characters, not bytes. */
static bool is_at_tab(const struct conf *conf, const yaml_mark_t *mark)
{
	const char *text = conf->text->data;

	for (size_t seen = 0; *text != '\0'; text++)
		if ((*text & 0xc0) != 0x80 && seen++ == mark->index)
			break;
	return *text == '\t';
}

static int fail_syntax(struct conf *conf)
{
	const yaml_parser_t *parser = &conf->parser;
	unsigned int line = (unsigned int)parser->problem_mark.line + 1;

	if (parser->problem == NULL)
		return conf_fail(conf, "out of memory");
	if (parser->error == YAML_READER_ERROR)
		line = text_line_at(conf->text->data, parser->problem_offset);
	else if (is_at_tab(conf, &parser->problem_mark))
		return text_fail(conf->error, conf->path, line,
				 "YAML allows no tab here; use spaces");
	if (parser->context == NULL)
		return text_fail(conf->error, conf->path, line, "%s", parser->problem);
	return text_fail(conf->error, conf->path, line, "%s, %s from line %zu", parser->problem,
			 parser->context, parser->context_mark.line + 1);
}

static int advance(struct conf *conf)
{
	yaml_event_delete(&conf->event);
	if (!yaml_parser_parse(&conf->parser, &conf->event))
		return fail_syntax(conf);
	conf->line = (unsigned int)conf->event.start_mark.line + 1;
	if (conf->event.type == YAML_ALIAS_EVENT)
		return conf_fail(conf, "YAML aliases are not supported; write the value out");
	if (conf->event.type == YAML_SCALAR_EVENT &&
	    memchr(conf->event.data.scalar.value, 0, conf->event.data.scalar.length) != NULL)
		return conf_fail(conf, "text cannot hold a NUL character");
	return 0;
}

static const char *scalar(const struct conf *conf)
{
	return (const char *)conf->event.data.scalar.value;
}

static bool at_null(const struct conf *conf)
{
	return conf->event.type == YAML_SCALAR_EVENT &&
	       conf->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       (*scalar(conf) == '\0' || strcmp(scalar(conf), "~") == 0 ||
		strcmp(scalar(conf), "null") == 0);
}

static int read_value(struct conf *conf, const struct conf_field *field, void *value)
{
	int result;

	if (conf->event.type == YAML_SCALAR_EVENT && field->parse != NULL)
		result = field->parse(conf, field, scalar(conf), value);
	else if (conf->event.type == YAML_MAPPING_START_EVENT && field->fields != NULL)
		result = read_map(conf, field->fields, value);
	else if (field->fields != NULL)
		result = conf_fail(conf, "expected keys with values, such as \"%s: ...\"",
				   field->fields[field->fields->place == CONF_PLACE_LINE].key);
	else
		result = conf_fail(conf,
				   "expected one value; quote it if it holds [ ] { } or \": \"");

	if (result == 0 && field->check != NULL)
		result = field->check(conf, value);
	return result;
}

static int read_item(struct conf *conf, const struct conf_field *field, struct list *list)
{
	const struct block *mark = conf->blocks;
	size_t slot = field->place == CONF_PLACE_LIST ? list->count : 0;

	if (field->max_items != 0 && list->count == field->max_items)
		return conf_fail(conf, "more than %zu items", field->max_items);
	if (field->count_size != 0 && field->count_size < sizeof(size_t) &&
	    (list->count + 1) >> (8 * field->count_size) != 0)
		return conf_fail(conf, "more than %zu items", list->count);
	if (slot == list->capacity) {
		size_t capacity = 2 * list->capacity + 1;
		struct block *grown = realloc(list->block, sizeof(*grown) + capacity * field->size);

		if (grown == NULL)
			return conf_fail(conf, "out of memory");
		list->block = grown;
		list->capacity = capacity;
	}

	void *item = (char *)list->block->data + slot * field->size;
	if (field->defaults != NULL)
		memcpy(item, field->defaults, field->size);
	else
		memset(item, 0, field->size);
	list->count++;

	int result = read_value(conf, field, item);
	if (field->place == CONF_PLACE_EACH)
		release_since(conf, mark);
	return result;
}

static int read_items(struct conf *conf, const struct conf_field *field, struct list *list)
{
	if (conf->event.type != YAML_SEQUENCE_START_EVENT)
		return read_item(conf, field, list);

	int result;
	while ((result = advance(conf)) == 0 && conf->event.type != YAML_SEQUENCE_END_EVENT) {
		result = read_item(conf, field, list);
		if (result != 0)
			break;
	}
	return result;
}

static int read_list(struct conf *conf, const struct conf_field *field, char *object)
{
	struct list list = {0};
	int result = read_items(conf, field, &list);

	if (result == 0 && field->required && list.count == 0)
		result = conf_fail(conf, "needs at least one item");
	if (result != 0 || field->place == CONF_PLACE_EACH) {
		free(list.block);
		return result;
	}

	void *items = list.block != NULL ? adopt(conf, list.block) : NULL;
	memcpy(object + field->offset, &items, sizeof(items));
	conf_store(object + field->count_offset, field->count_size, (int64_t)list.count);
	return 0;
}

static int read_field(struct conf *conf, const struct conf_field *field, char *object)
{
	conf->key = field->key;

	int result = advance(conf);
	if (result != 0)
		return result;
	if (at_null(conf))
		return field->required ? conf_fail(conf, "needs a value") : 0;
	if (field->place == CONF_PLACE_ONE)
		return read_value(conf, field, object + field->offset);
	return read_list(conf, field, object);
}

static int fail_unknown_key(struct conf *conf, const struct conf_field *fields)
{
	char known[320] = "";

	for (const struct conf_field *field = fields; field->key != NULL; field++) {
		size_t used = strlen(known);

		if (field->place != CONF_PLACE_LINE)
			snprintf(known + used, sizeof(known) - used, "%s%s", used > 0 ? ", " : "",
				 field->key);
	}
	return conf_fail(conf, "unknown key \"%.64s\"; the keys here are %s", scalar(conf), known);
}

static int read_pair(struct conf *conf, const struct conf_field *fields, void *object,
		     uint64_t *seen)
{
	if (conf->event.type != YAML_SCALAR_EVENT)
		return conf_fail(conf, "expected a key");

	for (unsigned int i = 0; fields[i].key != NULL; i++) {
		if (fields[i].place == CONF_PLACE_LINE || strcmp(fields[i].key, scalar(conf)) != 0)
			continue;
		if (*seen & UINT64_C(1) << i)
			return conf_fail(conf, "\"%s\" is given twice", fields[i].key);
		*seen |= UINT64_C(1) << i;
		return read_field(conf, &fields[i], object);
	}
	return fail_unknown_key(conf, fields);
}

static int finish_map(struct conf *conf, const struct conf_field *fields, char *object,
		      uint64_t seen)
{
	for (unsigned int i = 0; fields[i].key != NULL; i++) {
		if (fields[i].place == CONF_PLACE_LINE)
			conf_store(object + fields[i].offset, fields[i].size, conf->line);
		else if (fields[i].required && !(seen & UINT64_C(1) << i))
			return conf_fail(conf, "\"%s\" is missing", fields[i].key);
	}
	return 0;
}

/* The tables bound the depth of this recursion, whatever the file holds. */
static int read_map(struct conf *conf, const struct conf_field *fields, void *object)
{
	const char *key = conf->key;
	unsigned int line = conf->line;
	uint64_t seen = 0;
	int result;

	while ((result = advance(conf)) == 0 && conf->event.type != YAML_MAPPING_END_EVENT) {
		result = read_pair(conf, fields, object, &seen);
		if (result != 0)
			return result;
		conf->key = key;
	}
	conf->line = line;
	return result != 0 ? result : finish_map(conf, fields, object, seen);
}

/* Skips stream and document marks, and stops at content or the end of the file. */
static int advance_to_content(struct conf *conf)
{
	int result;

	do {
		result = advance(conf);
	} while (result == 0 && (conf->event.type == YAML_STREAM_START_EVENT ||
				 conf->event.type == YAML_DOCUMENT_START_EVENT ||
				 conf->event.type == YAML_DOCUMENT_END_EVENT || at_null(conf)));
	return result;
}

static int read_document(struct conf *conf, const struct conf_field *fields)
{
	int result = advance_to_content(conf);

	if (result != 0)
		return result;
	if (conf->event.type == YAML_STREAM_END_EVENT) {
		conf->line = 1;
		return finish_map(conf, fields, conf->root, 0);
	}

	result = read_value(conf, &(struct conf_field){CONF_MAP(fields)}, conf->root);
	if (result == 0)
		result = advance_to_content(conf);
	if (result == 0 && conf->event.type != YAML_STREAM_END_EVENT)
		return conf_fail(conf, "a second YAML document begins here; use only one");
	return result;
}

/* Consumes `text`. */
static struct conf *load(const char *path, struct text *text, const struct conf_field *fields,
			 void *root, struct text_error *error)
{
	struct conf *conf = calloc(1, sizeof(*conf));
	int result;

	if (conf == NULL || !yaml_parser_initialize(&conf->parser)) {
		result = text_fail(error, path, 0, "out of memory");
	} else {
		conf->text = text;
		conf->path = path;
		conf->root = root;
		conf->error = error;
		yaml_parser_set_input_string(&conf->parser, (const uint8_t *)text->data,
					     text->length);
		result = read_document(conf, fields);
		yaml_event_delete(&conf->event);
		yaml_parser_delete(&conf->parser);
	}
	text_free(text);
	if (result == 0)
		return conf;
	conf_free(conf);
	return NULL;
}

struct conf *conf_load(const char *path, const struct conf_field *fields, void *root,
		       struct text_error *error)
{
	struct text text;

	if (text_read(&text, path, CONF_FILE_MAX, error) < 0)
		return NULL;
	return load(path, &text, fields, root, error);
}

struct conf *conf_load_string(const char *name, const char *yaml, const struct conf_field *fields,
			      void *root, struct text_error *error)
{
	struct text text;

	if (text_decode(&text, name, yaml, strlen(yaml), error) < 0)
		return NULL;
	return load(name, &text, fields, root, error);
}

void conf_free(struct conf *conf)
{
	if (conf == NULL)
		return;
	release_since(conf, NULL);
	free(conf);
}
