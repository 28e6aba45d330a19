/* SPDX-License-Identifier: BSD-3-Clause */

/* A spreadsheet of subscribers, read into the directory's own terms. */
#pragma once

#include "lib/base/text.h"

#include <jansson.h>

/*
 * Returns an object that maps each normalised ID to its row, or NULL with `error` filled. A row
 * has "line", and "values": a member for each column that the sheet has, null where it is empty.
 * `encoding` may be NULL, for UTF-8 or UTF-16. Columns that mean nothing are named in `ignored`.
 */
json_t *sheet_read(const char *path, const char *encoding, json_t *ignored,
		   struct text_error *error);
