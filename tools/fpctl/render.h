/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Shows JSON values to people. Text cannot steer the terminal. A key that ends in _ms, _s, _bytes
 * or _percent loses that ending, and its value gains the unit.
 */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* An object as lines of names and values, and its lists and objects as sections below those. */
void render_value(FILE *out, json_t *value);

/* A list of objects. `columns` are keys with spaces between; NULL takes every key. */
void render_table(FILE *out, json_t *rows, const char *columns);

/* render_table() after a blank line and a title. */
void render_section(FILE *out, const char *title, json_t *rows, const char *columns);

/* One line of "key value" pairs, without the keys in `skipped` and the values that are null. */
void render_pairs(FILE *out, json_t *object, const char *skipped);

/* JSON and a newline. */
void render_json(FILE *out, json_t *value, size_t flags);
