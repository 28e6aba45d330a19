/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs commands one after another, each on one radio or on thousands. */
#pragma once

#include <stdio.h>

#include "lib/base/text.h"
#include "tools/fpradio/script/line.h"

struct script_settings {
	const struct line *defaults; /* options for every `radio` line */
	bool keep_going; /* after a command has failed */
	bool verbose; /* print `done` events as text too */
};

void script_open(const struct script_settings *given);
void script_close(void);

/* Queues a command. `source` must outlast it; line 0 is no line of a file. */
void script_add(const char *source, unsigned int number, const char *text);

/* Queues a file's commands, unless one is wrong. Returns 0, or -EINVAL with `error` filled. */
int script_add_file(const char *path, struct text_error *error);

/* Drops the commands that have not finished, has all radios sign off, and then finishes. */
void script_quit(void);

/* Goes as far as it can; call it after every step of the loop. */
void script_advance(void);

bool script_idle(void);
bool script_finished(void);
bool script_failed(void);

/* Describes the running command, as in "join 1200/5000", and returns `text`. */
const char *script_progress(char *text, size_t size);

/* Those of every mode; or if there is one radio, of its own. */
void script_print_commands(FILE *stream);
