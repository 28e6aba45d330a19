/* SPDX-License-Identifier: BSD-3-Clause */
/* Emergency, imminent peril and alerts: asking for them, and hearing of them. */
#pragma once

#include "tools/fpradio/onnet/call.h"

/* Reports the states that a body starts or cancels. `call` may be NULL. */
void urgency_notice(struct client *client, struct call *call, const struct body *body);

/* Commands. */
int urgency_upgrade(struct radio *radio, struct line *line);
int urgency_cancel(struct radio *radio, struct line *line);
int urgency_alert(struct radio *radio, struct line *line);
