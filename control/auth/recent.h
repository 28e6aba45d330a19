/* SPDX-License-Identifier: BSD-3-Clause */
/* A bounded table whose entries are forgotten a fixed time after they were added. */
#pragma once

#include <glib.h>
#include <stdint.h>

struct recent {
	GHashTable *index;
	GQueue entries; /* oldest first */
	uint64_t lifetime_ms;
	uint64_t displaced_ms; /* when the newest entry that had to leave early was added */
	size_t limit;
};

struct recent_entry {
	uint64_t added_ms;
	uint64_t values[2]; /* the owner's; 0 at first */
	char key[];
};

void recent_init(struct recent *recent, uint64_t lifetime_ms, size_t limit);
void recent_clear(struct recent *recent);

/* The entry, or NULL. It is valid until the next call on this table. */
struct recent_entry *recent_find(struct recent *recent, const char *key, uint64_t now_ms);

/* The same, but adds one that is missing. */
struct recent_entry *recent_get(struct recent *recent, const char *key, uint64_t now_ms);
