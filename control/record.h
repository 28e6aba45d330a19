/* SPDX-License-Identifier: BSD-3-Clause */
/* Between structs and the JSON records that the store keeps of them. */
#pragma once

#include "lib/base/conf.h"

#include <jansson.h>
#include <stddef.h>
#include <stdint.h>

/* What a record lacks reads as NULL or 0. */
const char *record_text(const json_t *record, const char *key);
uint64_t record_number(const json_t *record, const char *key);

enum record_type {
	RECORD_NUMBER, /* of 1, 4 or 8 bytes */
	RECORD_TEXT, /* an owned string, or NULL */
	RECORD_CHARS,
	RECORD_ENDPOINT,
};

/* A member that is stored as it is. CONF_AT() gives its place, and a table ends with {0}. */
struct record_field {
	const char *key;
	size_t offset;
	size_t size;
	enum record_type type;
	uint64_t max; /* of a number */
};

/* Adds the members that are not zero to `record`, and returns that. */
json_t *record_save(json_t *record, const struct record_field *fields, const void *object);

/* Replaces every member. A number that is too large becomes its field's `max`. */
void record_load(const json_t *record, const struct record_field *fields, void *object);

/* A new array, or NULL if there are no texts. */
json_t *record_save_texts(const char *const *texts, size_t count);

/* A new vector for g_strfreev(), or NULL if the array is empty or absent. */
char **record_load_texts(const json_t *array);
