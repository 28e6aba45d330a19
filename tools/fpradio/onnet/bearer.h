/* SPDX-License-Identifier: BSD-3-Clause */
/* Broadcast bearers: announcements, listening reports, and the calls that are mapped to them. */
#pragma once

#include "tools/fpradio/onnet/call.h"

/* Takes a MESSAGE with mcptt-mbms-usage-info. */
void bearers_announced(struct client *client, const struct body *body);

/* Stops receiving a call that is ending. */
void bearers_forget_call(struct client *client, const struct call *call);

/* Forgets every bearer, without a word to the server. */
void bearers_clear(struct client *client);

/* The command. */
int bearers_listen(struct radio *radio, struct line *line);
