/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio, whichever way it reaches the others, and the set of all radios in the process. */
#pragma once

#include <floorplane/types.h>

#include "tools/fpradio/report.h"
#include "tools/fpradio/script/line.h"

#define RADIOS_MAX 100000
#define RADIO_NAME_SIZE 64

/* The options of the `radio` command that every mode has. */
#define RADIO_OPTIONS "NAME [mode=MODE] [user=URI] [domain=DOMAIN] [speech=FILE] [record=FILE]"

struct command {
	const char *verb;
	const char *synopsis; /* as line_check() reads it */
	const char *summary;
	/* Returns 0 or line_fail(). What goes on afterwards is declared with work_begin(). */
	int (*run)(struct radio *radio, struct line *line);
};

/* A way of operating, chosen with `mode=`. */
struct radio_mode {
	const char *name;
	const char *synopsis; /* of `radio`, starting with RADIO_OPTIONS */
	const struct command
		*commands; /* ends with {0}; the keyboard needs `press` and `release` */

	/* Sets radio->state. close() is called even if this fails. */
	int (*open)(struct radio *radio, struct line *line);
	/* Says goodbye to the peers; like a command, it may begin work. May be NULL. */
	void (*sign_off)(struct radio *radio);
	void (*close)(struct radio *radio);
};

struct radio {
	char name[RADIO_NAME_SIZE];
	char *user; /* the MCPTT ID */
	char *domain; /* completes short names */
	const struct radio_mode *mode;
	void *state; /* the mode's own */
	struct clip *speech; /* what it says unless told otherwise */
	struct recorder *recorder; /* or NULL */
	bool pressed; /* the talk button: the mode keeps this true to the floor, for the keyboard */
	struct journal journal;
};

/* Ends with NULL. The first is the default. */
extern const struct radio_mode *const radio_modes[];

/* Returns the mode that a `radio` line asks for, or NULL after line_fail(). */
const struct radio_mode *radio_mode_of(struct line *line);

/* Returns whether the synopsis of `mode` lists the option `key`. */
bool radio_mode_has_option(const struct radio_mode *mode, const char *key);

/* Returns the command of `mode` that `verb` names, or NULL. */
const struct command *radio_mode_command(const struct radio_mode *mode, const char *verb);

/* Makes a radio with the options of `line`. Returns 0 or line_fail(). */
int radio_create(const char *name, struct line *line);

struct radio *radio_find(const char *name);

/* In order of creation. */
size_t radio_count(void);
struct radio *radio_at(size_t index);

/* Returns false if a recording is incomplete. */
bool radios_destroy(void);

/* Completes "fire" to "sip:fire@DOMAIN". Returns `uri`, or NULL if that is no identity. */
const char *radio_uri(const struct radio *radio, const char *name, char uri[FP_URI_SIZE]);

/* The same with line_fail(). */
int radio_read_uri(const struct radio *radio, struct line *line, const char *name,
		   char uri[FP_URI_SIZE]);

struct radio_uris {
	const char *items[LINE_WORDS_MAX + 1]; /* ends with NULL */
	size_t count;
	char texts[LINE_WORDS_MAX][FP_URI_SIZE];
};

/* The same for all the arguments of a line. */
int radio_read_uris(const struct radio *radio, struct line *line, struct radio_uris *uris);

struct short_name {
	char text[FP_URI_SIZE];
};

/* The reverse, for people: use radio_shorten(...).text within the same expression. */
struct short_name radio_shorten(const struct radio *radio, const char *uri);

/* The clip in the file at `path`, or the radio's own if that is NULL or empty. */
int radio_read_clip(const struct radio *radio, struct line *line, const char *path,
		    struct clip **clip);

uint32_t radio_random(void);
