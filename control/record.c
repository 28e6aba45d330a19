/* SPDX-License-Identifier: BSD-3-Clause */
/* Between structs and the JSON records that the store keeps of them. */
#include "control/record.h"

#include <floorplane/floorplane.h>
#include <glib.h>

const char *record_text(const json_t *record, const char *key)
{
	return json_string_value(json_object_get(record, key));
}

uint64_t record_number(const json_t *record, const char *key)
{
	return (uint64_t)json_integer_value(json_object_get(record, key));
}

static json_t *save_number(const void *value, size_t size)
{
	uint64_t number;

	if (size == sizeof(uint8_t))
		number = *(const uint8_t *)value;
	else if (size == sizeof(uint32_t))
		number = *(const uint32_t *)value;
	else
		number = *(const uint64_t *)value;
	return number != 0 ? json_integer((json_int_t)number) : NULL;
}

static json_t *save_endpoint(const struct fp_endpoint *endpoint)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (endpoint->family == FP_NO_ADDRESS)
		return NULL;
	return json_string(fp_endpoint_format(endpoint, text));
}

static json_t *save_field(const struct record_field *field, const void *value)
{
	switch (field->type) {
	case RECORD_NUMBER:
		return save_number(value, field->size);
	case RECORD_TEXT:
		return json_string(*(const char *const *)value);
	case RECORD_CHARS:
		return *(const char *)value != '\0' ? json_string(value) : NULL;
	default:
		return save_endpoint(value);
	}
}

json_t *record_save(json_t *record, const struct record_field *fields, const void *object)
{
	for (const struct record_field *field = fields; field->key != NULL; field++) {
		json_t *value = save_field(field, (const char *)object + field->offset);

		if (value != NULL)
			json_object_set_new_nocheck(record, field->key, value);
	}
	return record;
}

static void load_field(const json_t *record, const struct record_field *field, void *value)
{
	const char *text = record_text(record, field->key);

	switch (field->type) {
	case RECORD_NUMBER:
		conf_store(value, field->size,
			   (int64_t)MIN(record_number(record, field->key), field->max));
		break;
	case RECORD_TEXT:
		g_free(*(char **)value);
		*(char **)value = g_strdup(text);
		break;
	case RECORD_CHARS:
		g_strlcpy(value, text ?: "", field->size);
		break;
	case RECORD_ENDPOINT:
		if (text == NULL || fp_endpoint_parse(value, text) < 0)
			*(struct fp_endpoint *)value = (struct fp_endpoint){0};
		break;
	}
}

void record_load(const json_t *record, const struct record_field *fields, void *object)
{
	for (const struct record_field *field = fields; field->key != NULL; field++)
		load_field(record, field, (char *)object + field->offset);
}

json_t *record_save_texts(const char *const *texts, size_t count)
{
	json_t *array = count > 0 ? json_array() : NULL;

	for (size_t i = 0; i < count; i++)
		json_array_append_new(array, json_string(texts[i]));
	return array;
}

char **record_load_texts(const json_t *array)
{
	size_t count = json_array_size(array);
	char **texts = count > 0 ? g_new0(char *, count + 1) : NULL;

	for (size_t i = 0; i < count; i++)
		texts[i] = g_strdup(json_string_value(json_array_get(array, i)) ?: "");
	return texts;
}
