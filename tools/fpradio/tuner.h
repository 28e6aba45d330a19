/* SPDX-License-Identifier: BSD-3-Clause */
/* Reception of a multicast address. Radios tuned to the same one share a socket, as they would the
 * air. */
#pragma once

#include <glib.h>

#include "tools/fpradio/udp.h"

/* A zeroed tuner is off. */
struct tuner {
	GList link;
	struct channel *channel;
	udp_receiver *receive; /* must not change the datagram; may stop any tuner */
	void *context;
};

/* Receives `group` on the interface that leads to `toward`. Returns 0 or a negative errno. */
int tuner_start(struct tuner *tuner, const struct fp_endpoint *group,
		const struct fp_endpoint *toward, udp_receiver *receive, void *context);
void tuner_stop(struct tuner *tuner);
