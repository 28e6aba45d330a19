/* SPDX-License-Identifier: BSD-3-Clause */

/* What the commands that keep running share: they end on a signal, a count or a time. */
#pragma once

#include "tools/fpctl/ctl.h"

#define FOLLOW_OPTIONS(things)                                \
	{"count", "N", "stop after N " things},               \
	{                                                     \
		"duration", "SECONDS", "stop after this long" \
	}

#define FOLLOW_CLIENTS_MAX 16

struct follow {
	uint64_t left; /* of --count */
	uint64_t deadline_ms;
};

/* Reads FOLLOW_OPTIONS, and has SIGINT and SIGTERM end the command in good order. */
int follow_start(struct ctl *ctl, struct follow *follow);

bool follow_goes_on(const struct follow *follow);

/* Sleeps until a client has news, the command should end, or the monotonic time `until_ms`. */
void follow_wait(const struct follow *follow, struct fp_client *const clients[], size_t count,
		 uint64_t until_ms);

/* Reads an option in seconds, such as 0.5, if it was given. */
int follow_seconds(struct ctl *ctl, const char *option, uint64_t *ms);

int follow_subscribe(struct ctl *ctl, uint32_t topics);
