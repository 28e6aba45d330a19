/* SPDX-License-Identifier: BSD-3-Clause */
/* The on-network mode: a radio as an MCPTT client of a server. */
#pragma once

#include "tools/fpradio/onnet/path.h"
#include "tools/fpradio/sip/agent.h"

/* In the order of the `answer` option. */
enum answering {
	ANSWER_AUTO,
	ANSWER_MANUAL,
};

struct client {
	struct agent agent;
	struct path_settings paths;
	struct fp_endpoint server;
	char *id; /* the client ID */
	enum answering answering;
	struct body_point position;
	struct body_crypto *bearer_key; /* or NULL */
	bool on_bearers; /* it listens to those that are announced */

	uint32_t expires_s;
	bool registered;
	struct timer registration_timer;
	uint32_t report_period_s;
	struct timer report_timer;

	GQueue calls; /* the selected one is first */
	GQueue sessions;
	GQueue subscriptions;
	GQueue bearers;
	char *last_call; /* the one that it left last, and its session identity, for `rejoin` */
	char *last_session;
};

extern const struct radio_mode on_network_mode;

static inline struct client *client_of(const struct radio *radio)
{
	return radio->state;
}

/* Reports that something the running command wanted will not happen. */
void client_fail(struct client *client, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
