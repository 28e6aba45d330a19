/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Floor control without a server (TS 24.380 clause 7): whoever talks arbitrates, and hands the
 * queue on with the floor. It knows no socket or clock. Every message goes to the whole call.
 */
#pragma once

#include "lib/codec/mcpt.h"

#define PEER_NEVER UINT64_MAX
#define PEER_USER_MAX \
	128 /* octets; a longer identity is not queued, so that a queue fits a packet */
#define PEER_PRIORITY_PERIL 254
#define PEER_PRIORITY_EMERGENCY 255

enum peer_state {
	PEER_SILENCE,
	PEER_LISTENING,
	PEER_REQUESTING,
	PEER_QUEUED,
	PEER_TALKING,
	PEER_HANDING_OVER,
};

enum peer_news {
	PEER_GRANTED, /* value: for how many seconds */
	PEER_DENIED, /* value: the cause. This and the next two end the press */
	PEER_REVOKED, /* value: the cause */
	PEER_UNANSWERED,
	PEER_PLACED, /* value: the position */
	PEER_TAKEN, /* value: the talker's SSRC; `user` may be empty */
	PEER_IDLE,
};

/* Neither may call back into the floor. */
struct peer_ops {
	void (*send)(void *context, const struct mcpt_message *message);
	void (*notify)(void *context, enum peer_news news, uint32_t value, struct octets user);
};

struct peer_settings {
	const char *user;
	uint32_t ssrc;
	uint32_t pace_ms; /* T201, which must exceed the round trip; T205 is twice this */
	uint32_t silence_ms; /* T203 */
	uint32_t max_talk_ms; /* T206 and T207 together */
	bool queueing;
	bool is_private;
};

struct peer_claim {
	uint32_t ssrc;
	uint8_t priority;
	uint8_t length;
	uint8_t user[PEER_USER_MAX];
};

struct peer_floor {
	struct peer_settings settings;
	const struct peer_ops *ops;
	void *context;
	enum peer_state state;
	uint64_t deadline; /* when to call peer_floor_expire(), or PEER_NEVER */
	uint64_t now;
	uint64_t grace_until; /* what comes from `former` until then was already on its way */
	uint64_t asserted_at; /* our latest Floor Taken */
	uint32_t talker; /* another radio's SSRC, or 0 */
	uint32_t former;
	unsigned int unopposed; /* requests in a row that met no rival and no talker (C201) */
	unsigned int sent; /* requests, or grants (C205), in all */
	uint8_t priority;
	uint8_t position;
	bool pressed;
	bool named; /* the talker's identity has been passed on */
	struct peer_claim heir; /* whom the floor is being handed to */
	unsigned int queued;
	struct peer_claim queue[MCPT_QUEUE_MAX];
};

void peer_floor_init(struct peer_floor *floor, const struct peer_settings *settings,
		     const struct peer_ops *ops, void *context);

/* `now` is in milliseconds. Any of these may change the deadline. A higher priority overrides. */
void peer_floor_press(struct peer_floor *floor, uint64_t now, uint8_t priority);
void peer_floor_release(struct peer_floor *floor, uint64_t now);
void peer_floor_receive(struct peer_floor *floor, uint64_t now, const struct mcpt_message *message);
void peer_floor_hear(struct peer_floor *floor, uint64_t now, uint32_t ssrc);
void peer_floor_expire(struct peer_floor *floor, uint64_t now);
