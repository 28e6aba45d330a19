/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl directory import: merges a spreadsheet of subscribers into a directory file. */
#include "lib/directory/directory.h"
#include "lib/base/conf.h"
#include "tools/fpctl/commands.h"
#include "tools/fpctl/outline.h"
#include "tools/fpctl/sheet.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct import {
	struct ctl *ctl;
	const char *sheet_path;
	const char *path; /* of the directory, or NULL */
	json_t *root;
	json_t *rows;
	json_t *removed; /* the IDs of users, as keys */
	size_t added;
};

/* Groups and aliases both list users, whom the column of the same name places in them. */
static const struct holder {
	const char *section;
	const char *list;
} holders[] = {{"groups", "members"}, {"aliases", "users"}};

static void warn(const char *what, const char *name)
{
	char escaped[FP_URI_SIZE];

	fprintf(stderr, "fpctl: %s: %s\n", what, text_escape(escaped, sizeof(escaped), name));
}

/* The file may give one item without brackets, or none. */
static json_t *list_of(json_t *object, const char *key)
{
	json_t *value = json_object_get(object, key);

	if (!json_is_array(value))
		json_object_set_new(object, key, value ? json_pack("[O]", value) : json_array());
	return json_object_get(object, key);
}

static const char *id_of(const json_t *entry, char id[FP_URI_SIZE])
{
	identity_normalise(id, json_string_value(json_object_get(entry, "id") ?: entry));
	return id;
}

static json_t *values_of(const struct import *import, const char *id)
{
	return json_object_get(json_object_get(import->rows, id), "values");
}

static int line_of(const json_t *row)
{
	return (int)json_integer_value(json_object_get(row, "line"));
}

static json_t *index_by_id(const json_t *entries)
{
	json_t *index = json_object();
	char id[FP_URI_SIZE];

	for (size_t i = 0; i < json_array_size(entries); i++)
		json_object_set(index, id_of(json_array_get(entries, i), id),
				json_array_get(entries, i));
	return index;
}

static void update_user(json_t *user, json_t *values)
{
	const char *key;
	json_t *value;

	json_object_foreach(values, key, value) {
		if (json_is_null(value) || !strcmp(key, "groups") || !strcmp(key, "aliases"))
			json_object_del(user, key);
		else
			json_object_set(user, key, value);
	}
}

static void merge_users(struct import *import, bool replace)
{
	json_auto_t *known = index_by_id(list_of(import->root, "users"));
	json_t *users = list_of(import->root, "users");
	const char *id;
	json_t *entry;

	json_object_foreach(import->rows, id, entry) {
		if (!json_object_get(known, id)) {
			json_object_set_new(known, id, json_object());
			import->added++;
		}
		update_user(json_object_get(known, id), values_of(import, id));
	}
	json_array_clear(users);
	json_object_foreach(known, id, entry) {
		if (replace && !values_of(import, id))
			json_object_set_new(import->removed, id, json_true());
		else
			json_array_append(users, entry);
	}
}

/* Maps each group or alias that the sheet names to the set of its users. */
static json_t *gather_wanted(const struct import *import, const struct holder *holder)
{
	json_t *wanted = json_object();
	const char *user;
	json_t *row;

	json_object_foreach(import->rows, user, row) {
		const json_t *names = json_object_get(values_of(import, user), holder->section);

		for (size_t i = 0; i < json_array_size(names); i++) {
			const char *name = json_string_value(json_array_get(names, i));

			if (!json_object_get(wanted, name))
				json_object_set_new(wanted, name, json_object());
			json_object_set_new(json_object_get(wanted, name), user, json_true());
		}
	}
	return wanted;
}

/* A member who stays keeps its own settings. `wanted` may be NULL, and is used up. */
static void merge_list(const struct import *import, const struct holder *holder, json_t *entry,
		       json_t *wanted)
{
	json_t *merged = json_array();
	char id[FP_URI_SIZE];
	const char *user;
	json_t *item;
	size_t index;

	json_array_foreach(list_of(entry, holder->list), index, item) {
		bool decided = json_object_get(import->removed, id_of(item, id)) ||
			       json_object_get(values_of(import, id), holder->section);

		if (!json_object_del(wanted, id) || !decided)
			json_array_append(merged, item);
	}
	json_object_foreach(wanted, user, item)
		json_array_append_new(merged, json_string(user));
	json_object_set_new(entry, holder->list, merged);
}

static void merge_holders(const struct import *import, const struct holder *holder)
{
	json_t *entries = list_of(import->root, holder->section);
	json_auto_t *wanted = gather_wanted(import, holder);
	json_auto_t *known = index_by_id(entries);
	char id[FP_URI_SIZE];
	const char *name;
	json_t *entry;
	size_t index;

	json_object_foreach(wanted, name, entry) {
		if (json_object_get(known, name))
			continue;
		json_array_append_new(entries, json_pack("{ss}", "id", name));
		if (import->path)
			warn("new, with default settings", name);
	}
	json_array_foreach(entries, index, entry)
		merge_list(import, holder, entry, json_object_get(wanted, id_of(entry, id)));
}

/* Users take a line each, from the second, so a fault can be traced back to its row. */
static int check_result(const struct import *import, const char *yaml)
{
	struct text_error error;
	struct directory *directory = directory_load_string("", yaml, &error);
	char id[FP_URI_SIZE];
	char *cause;

	if (directory) {
		directory_free(directory);
		return 0;
	}
	guint64 line = g_ascii_strtoull(error.message + 1, &cause, 10);
	const json_t *user = json_array_get(json_object_get(import->root, "users"), line - 2);
	const json_t *row = json_object_get(import->rows, id_of(user, id));

	if (!row)
		return ctl_fail(import->ctl, "%s would not give a valid directory%s",
				import->sheet_path, cause);
	return ctl_fail(import->ctl, "%s:%d%s", import->sheet_path, line_of(row), cause);
}

/* Alike for names that differ only in case, Unicode form or a full stop at their end. */
static char *likeness(const char *id)
{
	g_autofree char *plain = g_uri_unescape_string(id, NULL);
	g_autofree char *normal = plain ? g_utf8_normalize(plain, -1, G_NORMALIZE_NFKC) : NULL;
	char *folded = g_utf8_casefold(normal ?: id, -1);
	char *stop = strstr(folded, ".@");

	if (stop)
		memmove(stop, stop + 1, strlen(stop));
	return folded;
}

struct spellings {
	GHashTable *exact; /* the names in the directory */
	GHashTable *alike; /* from a likeness to its first name */
};

static int check_spelling(const struct import *import, const struct spellings *known,
			  const json_t *row, const char *id)
{
	g_autofree char *key = likeness(id);
	const char *other = g_hash_table_lookup(known->alike, key);

	if (!other)
		g_hash_table_insert(known->alike, g_steal_pointer(&key), (char *)id);
	else if (strcmp(other, id) != 0 && !g_hash_table_contains(known->exact, id))
		return ctl_fail(import->ctl, "%s:%d: %s looks like %s; spell them alike",
				import->sheet_path, line_of(row), id, other);
	return 0;
}

static void note_spellings(const struct spellings *known, const json_t *entries)
{
	char id[FP_URI_SIZE];

	for (size_t i = 0; i < json_array_size(entries); i++) {
		char *name = g_strdup(id_of(json_array_get(entries, i), id));

		g_hash_table_add(known->exact, name);
		g_hash_table_insert(known->alike, likeness(name), name);
	}
}

/* Identities are exact, so a slip in a cell would quietly make a second user or group. */
static int check_spellings(const struct import *import)
{
	g_autoptr(GHashTable) exact = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	g_autoptr(GHashTable) alike = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	const struct spellings known = {exact, alike};
	const char *user;
	json_t *row;

	note_spellings(&known, list_of(import->root, "users"));
	for (size_t i = 0; i < G_N_ELEMENTS(holders); i++)
		note_spellings(&known, list_of(import->root, holders[i].section));
	json_object_foreach(import->rows, user, row) {
		int error = check_spelling(import, &known, row, user);

		for (size_t i = 0; i < G_N_ELEMENTS(holders); i++) {
			json_t *names =
				json_object_get(values_of(import, user), holders[i].section);

			for (size_t k = 0; k < json_array_size(names) && !error; k++)
				error = check_spelling(import, &known, row,
						       json_string_value(json_array_get(names, k)));
		}
		if (error)
			return error;
	}
	return 0;
}

static int read_base(struct import *import)
{
	struct text_error error;
	struct text text;

	if (!import->path || (access(import->path, F_OK) && errno == ENOENT)) {
		import->root = json_object();
		return 0;
	}
	if (text_read(&text, import->path, CONF_FILE_MAX, &error))
		return ctl_fail(import->ctl, "%s", error.message);
	struct directory *directory = directory_load_string(import->path, text.data, &error);

	import->root = directory ? outline_read(text.data) : NULL;
	directory_free(directory);
	text_free(&text);
	return import->root ? 0 : ctl_fail(import->ctl, "%s", error.message);
}

static bool write_like(int fd, const GString *yaml, const struct stat *old)
{
	size_t done = 0;

	if (old && (fchown(fd, old->st_uid, old->st_gid) || fchmod(fd, old->st_mode & ACCESSPERMS)))
		return false;
	for (ssize_t written; done < yaml->len; done += (size_t)written)
		if ((written = write(fd, yaml->str + done, yaml->len - done)) < 0)
			return false;
	return !fsync(fd);
}

/* The file is replaced in one step, and the old one, with its comments, is kept beside it. */
static int save(const struct import *import, const GString *yaml)
{
	g_autofree char *real = realpath(import->path, NULL);
	const char *path = real ?: import->path;
	g_autofree char *fresh = g_strconcat(path, ".XXXXXX", NULL);
	g_autofree char *backup = g_strconcat(path, ".bak", NULL);
	struct stat old;
	bool exists = !stat(path, &old);
	int fd = mkostemp(fresh, O_CLOEXEC);
	int result = 0;

	if (fd < 0)
		return ctl_fail(import->ctl, "cannot write beside %s: %m", path);
	if (!write_like(fd, yaml, exists ? &old : NULL) ||
	    (exists && ((unlink(backup) && errno != ENOENT) || link(path, backup))) ||
	    rename(fresh, path)) {
		result = ctl_fail(import->ctl, "cannot replace %s: %m", path);
		unlink(fresh);
	}
	close(fd);
	return result;
}

static int merge(struct import *import)
{
	g_autoptr(GString) yaml = g_string_new(NULL);

	merge_users(import, ctl_option(import->ctl, "replace"));
	outline_write(yaml, "users", json_object_get(import->root, "users"));
	for (size_t i = 0; i < G_N_ELEMENTS(holders); i++) {
		merge_holders(import, &holders[i]);
		outline_write(yaml, holders[i].section,
			      json_object_get(import->root, holders[i].section));
	}
	outline_write(yaml, "bearers", list_of(import->root, "bearers"));
	if (check_result(import, yaml->str))
		return -1;
	if (!import->path || ctl_option(import->ctl, "dry-run")) {
		fputs(yaml->str, stdout);
		return 0;
	}
	return save(import, yaml)
		       ?: ctl_report(import->ctl,
				     "%zu users added, %zu updated and %zu removed; "
				     "\"fpctl reload\" puts that in force",
				     import->added, json_object_size(import->rows) - import->added,
				     json_object_size(import->removed));
}

static int import_sheet(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *ignored = json_array();
	json_auto_t *removed = json_object();
	struct text_error error;
	json_auto_t *rows = sheet_read(arguments[0], ctl_option(ctl, "encoding"), ignored, &error);
	struct import import = {ctl, arguments[0], arguments[1], NULL, rows, removed, 0};

	if (!rows)
		return ctl_fail(ctl, "%s", error.message);
	for (size_t i = 0; i < json_array_size(ignored); i++)
		warn("ignored the column", json_string_value(json_array_get(ignored, i)));
	int result = read_base(&import) ?: check_spellings(&import) ?: merge(&import);

	json_decref(import.root);
	return result;
}

const struct ctl_command ctl_directory_import = {
	.name = "directory import",
	.arguments = "CSV [YAML]",
	.summary = "merge a sheet of users into a directory, or print one",
	.run = import_sheet,
	.options = {{"replace", NULL, "also remove the users whom the sheet does not list"},
		    {"dry-run", NULL, "print the result, and change no file"},
		    {"encoding", "NAME", "the sheet's code page, such as CP1252"}},
};
