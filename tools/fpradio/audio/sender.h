/* SPDX-License-Identifier: BSD-3-Clause */
/* Sends speech as RTP, a frame every 20 ms, and reports `talked` after each burst. */
#pragma once

#include "lib/codec/rtp.h"
#include "tools/fpradio/audio/clip.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/radio.h"

#define SENDER_ENDLESS SIZE_MAX

/* What the sender and the receiver of one call share. Its owner may change it at any time. */
struct voice {
	struct radio *radio;
	char call[FP_URI_SIZE]; /* the group or the other user, as events name it */
	uint8_t payload_type;
	uint8_t mode;
	bool octet_aligned;
};

struct sender_ops {
	void (*send)(void *context, const uint8_t *packet, size_t length);
	void (*finished)(void *context); /* all is said: time to release the floor */
};

struct sender {
	const struct voice *voice;
	const struct sender_ops *ops;
	void *context;
	struct rtp_header next; /* the owner may set the SSRC */
	struct clip *clip;
	size_t position;
	size_t length;
	struct timer timer;
	uint64_t due_ms;
	uint32_t packets; /* of this burst */
	uint32_t digest;
};

void sender_init(struct sender *sender, const struct voice *voice, const struct sender_ops *ops,
		 void *context);

/* Chooses what to say next: so many frames, the clip repeating, or SENDER_ENDLESS. */
void sender_load(struct sender *sender, struct clip *clip, size_t frames);

/* Reads `[FILE] [for=DURATION]`. By default a held button is endless, and else a file is whole. */
int sender_load_line(struct sender *sender, struct line *line, const char *path, bool held);

/* Both do nothing if repeated. A start goes on from where the last stop left off. */
void sender_start(struct sender *sender);
void sender_stop(struct sender *sender);

/* A packet's share of a burst's digest, which is their sum and so ignores the order of arrival. */
uint32_t voice_digest(struct octets payload);
