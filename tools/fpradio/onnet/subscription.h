/* SPDX-License-Identifier: BSD-3-Clause */
/* What a radio follows by SUBSCRIBE: affiliations, functional aliases and participant lists. */
#pragma once

#include "tools/fpradio/onnet/client.h"

/* Ends them all; with `aloud`, also at the server. */
void subscriptions_clear(struct client *client, bool aloud);

/* Commands. */
int subscription_affiliate(struct radio *radio, struct line *line);
int subscription_deaffiliate(struct radio *radio, struct line *line);
int subscription_activate(struct radio *radio, struct line *line);
int subscription_deactivate(struct radio *radio, struct line *line);
int subscription_watch(struct radio *radio, struct line *line);
int subscription_participants(struct radio *radio, struct line *line);
