/* SPDX-License-Identifier: BSD-3-Clause */
/* The options that say where a radio and its server are. In a lab, both have defaults. */
#pragma once

#include <floorplane/types.h>

#include "tools/fpradio/script/line.h"

/* Reads `server`, which has `port` unless it names another. Returns 0 or line_fail(). */
int address_read_server(struct line *line, uint16_t port, struct fp_endpoint *server);

/*
 * Reads `address`, which must be of the family of `toward`. Without it: in a lab, the next of the
 * trusted or untrusted network; elsewhere, the source of the route to `toward`.
 */
int address_read_own(struct line *line, const struct fp_endpoint *toward, bool untrusted,
		     struct fp_endpoint *own);
