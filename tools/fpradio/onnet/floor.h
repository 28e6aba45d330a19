/* SPDX-License-Identifier: BSD-3-Clause */
/* The floor participant of TS 24.380 clause 6.2.4. It knows no socket or clock. */
#pragma once

#include "lib/codec/mcpt.h"

#define FLOOR_REPEAT_MS 1000 /* T100, T101 and T104 */
#define FLOOR_SENDS_MAX 5 /* C100, C101 and C104 */
#define FLOOR_OUTCOMES 8 /* Taken and Idle messages remembered */

enum floor_state {
	FLOOR_NO_PERMISSION,
	FLOOR_PENDING_REQUEST,
	FLOOR_QUEUED,
	FLOOR_HAS_PERMISSION,
	FLOOR_PENDING_RELEASE,
};

enum floor_notice {
	/* About this radio's own request. */
	FLOOR_GRANTED,
	FLOOR_DENIED,
	FLOOR_POSITION,
	FLOOR_REVOKED,
	FLOOR_LOST, /* the request went unanswered or was cancelled, or another has the floor */
	FLOOR_INTERRUPTED, /* the server has forgotten us, and the request is being made again */
	/* About the others. */
	FLOOR_TAKEN,
	FLOOR_IDLE,
	FLOOR_TALKER_LEFT,
};

struct floor_ops {
	void (*send)(void *context, struct mcpt_message *message);
	void (*set_timer)(void *context, unsigned int ms); /* 0 stops it */
	/* `message` is empty if no message was the cause. */
	void (*notify)(void *context, enum floor_notice notice, const struct mcpt_message *message);
};

/* Set the first three members, and leave the rest zero. */
struct floor_client {
	const struct floor_ops *ops;
	void *context;
	const char *user;

	enum floor_state state;
	uint8_t priority; /* of the request; 0 leaves it to the server */
	uint16_t indicator; /* as the server last gave it */
	enum mcpt_type repeated;
	unsigned int sends;
	struct floor_outcome {
		enum mcpt_type type;
		uint16_t sequence;
		bool by_bearer;
	} outcomes[FLOOR_OUTCOMES];
	unsigned int next_outcome;
};

void floor_client_request(struct floor_client *floor, uint8_t priority);

/* The SDP answer has accepted an implicit request, and has perhaps granted it too. */
void floor_client_requested(struct floor_client *floor, bool granted);

/* Gives up the floor, or a request for it. */
void floor_client_release(struct floor_client *floor);

void floor_client_ask_position(struct floor_client *floor);
void floor_client_set_flow(struct floor_client *floor, bool resume);

/* The call has moved to another server, which knows nothing of our request. */
void floor_client_moved(struct floor_client *floor);

void floor_client_receive(struct floor_client *floor, const struct mcpt_message *message,
			  bool by_bearer);
void floor_client_expired(struct floor_client *floor);
