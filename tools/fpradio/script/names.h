/* SPDX-License-Identifier: BSD-3-Clause */
/* Lists of radios' names, such as "dispatch,unit{1..500}". */
#pragma once

#include "tools/fpradio/radio.h"

struct names {
	char (*items)[RADIO_NAME_SIZE];
	size_t count;
};

/* Adds to `names`, which the caller frees whatever the result. Returns 0 or line_fail(). */
int names_expand(struct names *names, struct line *line, const char *pattern);

void names_add(struct names *names, const char *name);
void names_free(struct names *names);
