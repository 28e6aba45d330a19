/* SPDX-License-Identifier: BSD-3-Clause */

/* Finds a sheet's header and separator, and reads each cell as its column asks. */
#include "tools/fpctl/sheet.h"

#include "lib/base/conf.h"
#include "lib/directory/directory.h"
#include "tools/fpctl/csv.h"

#include <errno.h>
#include <string.h>

#define TITLE_ROWS_MAX 20
#define LIST_SEPARATORS ",;| \t\n"

enum form {
	EXACT,
	TEXT,
	NUMBER,
	FLAG,
	WORDS,
	IDENTITY,
	IDENTITIES,
};

static const struct column {
	const char *key;
	enum form form;
	const char *other_names; /* each between spaces */
} columns[] = {
	{"id", IDENTITY, " mcptt-id user user-id uri "},
	{"priority", NUMBER, ""},
	{"allow", WORDS, " rights "},
	{"deny", WORDS, ""},
	{"groups", IDENTITIES, " group "},
	{"aliases", IDENTITIES, " alias "},
	{"organisation", TEXT, " organization "},
	{"password", EXACT, ""},
	{"digest-md5", TEXT, ""},
	{"digest-sha256", TEXT, ""},
	{"key", TEXT, ""},
	{"profile", TEXT, ""},
	{"latching", TEXT, ""},
	{"answer-mode", TEXT, ""},
	{"anonymous", FLAG, ""},
	{"hide-location", FLAG, ""},
	{"affiliate", IDENTITIES, ""},
	{"may-call", IDENTITIES, ""},
	{"callable-by", IDENTITIES, ""},
	{"private-device", TEXT, ""},
	{"max-affiliations", NUMBER, ""},
	{"max-calls", NUMBER, ""},
	{"max-devices", NUMBER, ""},
};

struct sheet {
	const char *path;
	struct text_error *error;
	struct csv csv;
	GPtrArray *cells;
	GPtrArray *header; /* the column of each cell, or NULL */
	guint id_index;
};

static const struct column *find_column(const char *heading)
{
	g_autofree char *trimmed = csv_trim(heading);
	g_autofree char *name = g_strdelimit(g_ascii_strdown(trimmed, -1), " _\n", '-');
	g_autofree char *spaced = g_strconcat(" ", name, " ", NULL);

	for (size_t i = 0; i < G_N_ELEMENTS(columns); i++)
		if (!strcmp(name, columns[i].key) || strstr(columns[i].other_names, spaced))
			return &columns[i];
	return NULL;
}

/* How many columns a row names, or 0 if the ID is not among them. */
static size_t score_header(const GPtrArray *cells)
{
	bool has_id = false;
	size_t known = 0;

	for (size_t i = 0; i < cells->len; i++) {
		const struct column *column = find_column(cells->pdata[i]);

		known += column != NULL;
		has_id |= column == columns;
	}
	return has_id ? known : 0;
}

/* Leaves the reader before the header: the early row that names the most columns. */
static bool find_header(struct sheet *sheet, const char *text)
{
	size_t best = 0;

	for (const char *separator = ",;\t|"; *separator; separator++) {
		struct csv csv = {.next = text, .separator = *separator};

		for (size_t row = 0; row < TITLE_ROWS_MAX; row++) {
			struct csv before = csv;
			size_t score =
				csv_read_row(&csv, sheet->cells) ? score_header(sheet->cells) : 0;

			if (csv.error)
				break;
			if (score > best)
				sheet->csv = before;
			best = MAX(best, score);
		}
	}
	return best;
}

static int read_header(struct sheet *sheet, json_t *ignored)
{
	csv_read_row(&sheet->csv, sheet->cells);
	for (size_t i = 0; i < sheet->cells->len; i++) {
		const struct column *column = find_column(sheet->cells->pdata[i]);
		g_autofree char *heading = csv_trim(sheet->cells->pdata[i]);

		if (column && g_ptr_array_find(sheet->header, column, NULL))
			return text_fail(sheet->error, sheet->path, sheet->csv.line,
					 "two columns stand for \"%s\"", column->key);
		if (!column && *heading)
			json_array_append_new(ignored, json_string(heading));
		g_ptr_array_add(sheet->header, (void *)column);
	}
	g_ptr_array_find(sheet->header, columns, &sheet->id_index);
	return 0;
}

/* People leave "sip:" out, and in a list the domain too, when it is the user's own. */
static json_t *read_identity(const char *text, const char *user)
{
	const char *domain = user && !strpbrk(text, ":@") ? strchr(user, '@') : NULL;
	bool bare = !strchr(text, ':') && (domain || strchr(text, '@'));
	g_autofree char *uri = g_strconcat(bare ? "sip:" : "", text, domain, NULL);
	char id[FP_URI_SIZE];

	return identity_normalise(id, uri) ? NULL : json_string(id);
}

static json_t *read_list(const char *text, enum form form, const char *user)
{
	g_auto(GStrv) words = g_strsplit_set(text, LIST_SEPARATORS, -1);
	json_auto_t *list = json_array();

	for (char **word = words; *word; word++) {
		g_autofree char *item = csv_trim(*word);
		g_autofree char *lower = g_ascii_strdown(item, -1);

		if (*item && json_array_append_new(list, form == WORDS ? json_string(lower)
								       : read_identity(item, user)))
			return NULL;
	}
	return json_incref(list);
}

/* "2.0", "2,00" and "2E+00" are 2. Three zeros could be thousands, so that is left to be refused.
 */
static json_t *read_number(const char *text)
{
	g_autofree char *dotted = g_strdelimit(g_strdup(text), ",", '.');
	char *end;
	double number = g_ascii_strtod(dotted, &end);

	if (*end || g_str_has_suffix(dotted, ".000") || !(number >= 0 && number <= UINT32_MAX) ||
	    number != (uint32_t)number)
		return json_string(text);
	return json_sprintf("%u", (uint32_t)number);
}

static json_t *read_flag(const char *text)
{
	g_autofree char *lower = g_ascii_strdown(text, -1);
	g_autofree char *spaced = g_strconcat(" ", lower, " ", NULL);

	if (strstr(" true yes y on x 1 ", spaced))
		return json_string("true");
	return json_string(strstr(" false no n off 0 ", spaced) ? "false" : text);
}

/* Returns NULL for a wrong identity. The directory itself judges all other values. */
static json_t *read_value(enum form form, const char *cell, const char *user)
{
	g_autofree char *text = csv_trim(cell);

	if (!*text)
		return json_null();
	switch (form) {
	case EXACT:
		return json_string(cell);
	case NUMBER:
		return read_number(text);
	case FLAG:
		return read_flag(text);
	case IDENTITY:
		return read_identity(text, NULL);
	case WORDS:
	case IDENTITIES:
		return read_list(text, form, user);
	default:
		return json_string(text);
	}
}

static const char *cell_at(const struct sheet *sheet, size_t index)
{
	return index < sheet->cells->len ? sheet->cells->pdata[index] : "";
}

/* How many cells the row has, up to the last that holds anything. */
static size_t filled_width(const struct sheet *sheet)
{
	for (size_t width = sheet->cells->len; width; width--) {
		g_autofree char *text = csv_trim(cell_at(sheet, width - 1));

		if (*text)
			return width;
	}
	return 0;
}

/* In the order of the table, so that moving a column does not change the directory. */
static int read_values(struct sheet *sheet, json_t *values, const char *user)
{
	for (size_t i = 0; i < G_N_ELEMENTS(columns); i++) {
		guint index;

		if (!g_ptr_array_find(sheet->header, &columns[i], &index))
			continue;
		const char *cell = cell_at(sheet, index);
		json_t *value = read_value(columns[i].form, cell, user);

		if (json_object_set_new(values, columns[i].key, value))
			return text_fail(sheet->error, sheet->path, sheet->csv.line,
					 "%s: \"%.80s\" is not a list of identities",
					 columns[i].key, cell);
	}
	return 0;
}

static int read_row(struct sheet *sheet, json_t *rows)
{
	size_t width = filled_width(sheet);
	const char *cell = cell_at(sheet, sheet->id_index);
	json_auto_t *id = read_value(IDENTITY, cell, NULL);
	const char *user = json_string_value(id);
	const json_t *twin = user ? json_object_get(rows, user) : NULL;
	unsigned int line = sheet->csv.line;

	/* A long sheet may repeat its header on each page. */
	if (!width || (!user && find_column(cell) == columns))
		return 0;
	if (width > sheet->header->len)
		return text_fail(sheet->error, sheet->path, line,
				 "the row has %zu cells and the header %u; quote a cell that holds "
				 "the separator",
				 width, sheet->header->len);
	if (!user)
		return text_fail(sheet->error, sheet->path, line,
				 "id: \"%.80s\" is not an identity such as name@example.org", cell);
	if (twin)
		return text_fail(sheet->error, sheet->path, line, "%s is on line %d already", user,
				 (int)json_integer_value(json_object_get(twin, "line")));
	json_t *values = json_pack("{sO}", "id", id);

	json_object_set_new(rows, user, json_pack("{si so}", "line", line, "values", values));
	return read_values(sheet, values, user);
}

static int read_rows(struct sheet *sheet, const char *text, json_t *ignored, json_t *rows)
{
	if (!find_header(sheet, text))
		return text_fail(sheet->error, sheet->path, 0,
				 "none of the first %d rows is a header with an \"id\" column",
				 TITLE_ROWS_MAX);
	int result = read_header(sheet, ignored);

	while (!result && csv_read_row(&sheet->csv, sheet->cells))
		result = read_row(sheet, rows);
	if (sheet->csv.error)
		return text_fail(sheet->error, sheet->path, sheet->csv.line, "%s",
				 sheet->csv.error);
	if (!result && !json_object_size(rows))
		return text_fail(sheet->error, sheet->path, 0, "no user follows the header");
	return result;
}

static int read_text(struct text *text, const char *path, const char *encoding,
		     struct text_error *error)
{
	g_autoptr(GError) failure = NULL;
	g_autofree char *bytes = NULL;
	g_autofree char *utf8 = NULL;
	gsize size;

	if (!encoding)
		return text_read(text, path, CONF_FILE_MAX, error);
	if (g_file_get_contents(path, &bytes, &size, &failure))
		utf8 = g_convert(bytes, (gssize)size, "UTF-8", encoding, NULL, &size, &failure);
	if (!utf8)
		return text_fail(error, path, 0, "%s", failure->message);
	return text_decode(text, path, utf8, size, error);
}

json_t *sheet_read(const char *path, const char *encoding, json_t *ignored,
		   struct text_error *error)
{
	g_autoptr(GPtrArray) cells = g_ptr_array_new_with_free_func(g_free);
	g_autoptr(GPtrArray) header = g_ptr_array_new();
	struct sheet sheet = {.path = path, .error = error, .cells = cells, .header = header};
	json_auto_t *rows = json_object();
	struct text text = {0};

	if (read_text(&text, path, encoding, error)) {
		if (!encoding && strstr(error->message, "UTF-8"))
			g_strlcat(error->message,
				  ", or name its code page, as in --encoding CP1252",
				  sizeof(error->message));
		return NULL;
	}
	int result = read_rows(&sheet, text.data, ignored, rows);

	text_free(&text);
	return result ? NULL : json_incref(rows);
}
