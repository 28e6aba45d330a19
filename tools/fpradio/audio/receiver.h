/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Hears the voice of one call, by however many paths it comes. For each source it removes
 * duplicates, counts loss, puts the frames in order for the recorder, and reports `hearing` at the
 * start of a burst and `heard` at its end.
 */
#pragma once

#include "tools/fpradio/audio/sender.h"

#define RECEIVER_SOURCES_MAX 24 /* one more displaces the longest silent */

struct receiver {
	const struct voice *voice;
	struct source *sources; /* the last to begin a burst is first */
	struct timer timer;
	bool floor_controlled; /* if not, silence alone ends a burst */
};

/* Takes an RTP packet in clear that has passed rtp_check(). */
void receiver_input(struct receiver *receiver, struct octets packet, uint64_t time_ns,
		    bool by_bearer);

/*
 * What floor control says. The talker's `ssrc` may be unknown (0) or differ from the one that
 * arrives, and so may `user` be NULL. Unless `beside_others`, earlier talkers have finished.
 */
void receiver_talker(struct receiver *receiver, uint32_t ssrc, const char *user,
		     bool beside_others);

/* That talker has finished; with 0, all have. Packets still on their way join the burst. */
void receiver_silence(struct receiver *receiver, uint32_t ssrc);

/* Ends all bursts at once and frees everything. The receiver can be used again. */
void receiver_reset(struct receiver *receiver);
