/* SPDX-License-Identifier: BSD-3-Clause */

/* A directory file as a tree that can be edited: objects, arrays, and every scalar a string. */
#pragma once

#include <glib.h>
#include <jansson.h>

/* Reads a file that directory_load() has accepted. Empty values are left out. */
json_t *outline_read(const char *yaml);

/* Appends one of the file's lists. Each user takes exactly one line. */
void outline_write(GString *out, const char *key, const json_t *entries);
