/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Reads a YAML file into structs, as tables of fields describe it:
 *
 *	static const struct conf_field port_fields[] = {
 *		{"name", CONF_AT(struct port, name), CONF_STRING, .required = true},
 *		{"mtu", CONF_AT(struct port, mtu), CONF_NUMBER(576, 9000)},
 *		{0},
 *	};
 *	static const struct conf_field fields[] = {
 *		{"ports", CONF_LIST(struct config, ports, port_count), CONF_MAP(port_fields),
 *		 .defaults = &(const struct port){.mtu = 1500}},
 *		{0},
 *	};
 *
 * A field is a key, a place (CONF_AT, CONF_LIST, CONF_EACH or CONF_HERE), a type and any options.
 * What the file leaves out or leaves empty keeps the value that it had. Unknown and repeated keys
 * are errors. No document tree is built, so the memory needed is that of the text and the result.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/text.h"

#define CONF_FILE_MAX ((size_t)1 << 30)

/* A file being read, and afterwards the owner of the strings and lists that came from it. */
struct conf;
struct conf_field;

/* These return 0, or what conf_fail() returned. */
typedef int conf_parse_fn(struct conf *conf, const struct conf_field *field, const char *text,
			  void *value);
typedef int conf_check_fn(struct conf *conf, void *value);

enum conf_place {
	CONF_PLACE_ONE,
	CONF_PLACE_LIST,
	CONF_PLACE_EACH,
	CONF_PLACE_LINE,
};

struct conf_field {
	const char *key;

	enum conf_place place;
	size_t offset;
	size_t size; /* of one value */
	size_t count_offset;
	size_t count_size;

	/* With both `parse` and `fields`, the file may give either a scalar or a map. */
	conf_parse_fn *parse;
	const struct conf_field *fields; /* at most 64, then {0} */
	const char *const *names;
	int64_t min;
	int64_t max;

	bool required;
	size_t max_items; /* of a list; 0 sets no limit */
	const void *defaults; /* what each item of a list starts as; NULL gives zeros */
	conf_check_fn *check; /* called with the value, or each item, once it has been read */
};

#define CONF_SIZEOF(type, member) sizeof(__typeof__(((type *)0)->member))

/* One value, in `member`. */
#define CONF_AT(type, member) .offset = offsetof(type, member), .size = CONF_SIZEOF(type, member)

/* A list: `member` points to the items, and the integer `count` counts them. One item needs no [].
 */
#define CONF_LIST(type, member, count)                                               \
	.place = CONF_PLACE_LIST, .offset = offsetof(type, member),                  \
	.size = CONF_SIZEOF(type, member[0]), .count_offset = offsetof(type, count), \
	.count_size = CONF_SIZEOF(type, count)

/* A list that is not kept: each item, with its strings and lists, lasts until `take` returns. */
#define CONF_EACH(item_type, take) \
	.place = CONF_PLACE_EACH, .size = sizeof(item_type), .check = (take)

/* For a map whose fields are members of the enclosing struct. */
#define CONF_HERE .offset = 0

/* A whole field, with no key: the integer `member` gets the line where the map begins. */
#define CONF_LINE(type, member) .key = "", .place = CONF_PLACE_LINE, CONF_AT(type, member)

/* Types. Integers and enums may have any width. A type of your own is `.parse = function`. */
#define CONF_MAP(table) .fields = (table)
#define CONF_BOOL .parse = conf_parse_bool
#define CONF_NUMBER(low, high) .parse = conf_parse_number, .min = (low), .max = (high)
/* "500ms", "30s", "1.5m", "2h" or "7d", as an integer of milliseconds. */
#define CONF_DURATION(low, high) .parse = conf_parse_duration, .min = (low), .max = (high)
/* The index in `list`, which ends with NULL. Letter case is ignored. */
#define CONF_ENUM(list) .parse = conf_parse_enum, .names = (list)
#define CONF_STRING .parse = conf_parse_string /* const char *; `.max` limits the length */
#define CONF_CHARS .parse = conf_parse_chars /* char[N] */
#define CONF_PATH .parse = conf_parse_path /* const char *; relative to the file's directory */
#define CONF_ADDRESS .parse = conf_parse_address /* struct fp_endpoint with no port */
#define CONF_ENDPOINT .parse = conf_parse_endpoint /* struct fp_endpoint with a port */
#define CONF_PREFIX .parse = conf_parse_prefix /* struct prefix */
#define CONF_CELL .parse = conf_parse_cell /* uint64_t */
#define CONF_MAC .parse = conf_parse_mac /* 6 octets */
#define CONF_HEX .parse = conf_parse_hex /* uint8_t[N], from exactly 2N digits */

conf_parse_fn conf_parse_bool, conf_parse_number, conf_parse_duration, conf_parse_enum,
	conf_parse_string, conf_parse_chars, conf_parse_path, conf_parse_address,
	conf_parse_endpoint, conf_parse_prefix, conf_parse_cell, conf_parse_mac, conf_parse_hex;

/*
 * Reads the map in the file at `path` into `root`, which holds the defaults. Returns the owner of
 * its strings and lists, or NULL with `error` filled; `root` must then be discarded.
 */
struct conf *conf_load(const char *path, const struct conf_field *fields, void *root,
		       struct text_error *error);

/* The same for a string, which errors call `name`. */
struct conf *conf_load_string(const char *name, const char *yaml, const struct conf_field *fields,
			      void *root, struct text_error *error);

void conf_free(struct conf *conf);

/* The rest is for callbacks. After loading, report with text_fail() and a CONF_LINE member. */

/* Refuses the current value as "FILE:LINE: KEY: cause", and returns -EINVAL. */
int conf_fail(struct conf *conf, const char *format, ...) __attribute__((format(printf, 2, 3)));

void *conf_root(const struct conf *conf);
const char *conf_path(const struct conf *conf);
unsigned int conf_line(const struct conf *conf);

/* Zeroed memory that lasts as long as the current value. Returns NULL after conf_fail(). */
void *conf_alloc(struct conf *conf, size_t size);

/* Stores an integer in 1, 2, 4 or 8 bytes. */
void conf_store(void *value, size_t size, int64_t number);
