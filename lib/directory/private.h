/* SPDX-License-Identifier: BSD-3-Clause */

/* What reading the file and looking things up have in common. */
#pragma once

#include "lib/base/conf.h"
#include "lib/bodies/arena.h"
#include "lib/directory/directory.h"

#include <glib.h>

struct user_entry {
	struct user user;
	uint32_t line;
};

struct group_entry {
	struct group group;
	uint32_t line;
};

struct alias_entry {
	struct alias alias;
	uint32_t line;
};

struct bearer_key {
	uint8_t tmgi[BODY_TMGI_SIZE];
	const struct body_crypto *key;
};

struct directory {
	struct conf *conf; /* owns the groups and aliases */
	struct arena arena; /* owns the users, which are too many for a block each */
	GHashTable *users; /* each maps an ID to its entry */
	GHashTable *groups;
	GHashTable *aliases;
	struct group_entry *group_list;
	size_t group_count;
	struct alias_entry *alias_list;
	size_t alias_count;
	struct bearer_key *bearer_keys;
	size_t bearer_key_count;
};

/* The keys of the file. Reading them fills `users` and both lists. */
extern const struct conf_field directory_fields[];
