/* SPDX-License-Identifier: BSD-3-Clause */

/* Deciding how each participant gets its call: by unicast, from a bearer, or not at all. */
#pragma once

#include "dataplane/tables/participant.h"

/* What a struct fp_delivery_event tells of. */
struct service {
	uint16_t ports[CHANNELS];
	uint8_t worker;
	uint8_t delivery;
};

struct service delivery_service(const struct participant *participant);

/* Records a participant's cell and the bearer that it listens to. Call delivery_update() next. */
void delivery_locate(struct participant *participant, uint64_t cell, uint64_t bearer);

/* Decides again, seats it accordingly, and sends an event if that differs from `before`. */
void delivery_update(struct participant *participant, const struct service *before);

/* Decides again for one participant, or for all in a call, after a change around them. */
void delivery_review(struct participant *participant);
void delivery_review_call(struct call *call);

/* Each of these changes one fact, and decides again. */
void delivery_pause(struct participant *participant, bool paused);
void delivery_preempt(struct participant *participant, bool preempted);
void delivery_latch(struct participant *participant, enum channel channel, uint16_t port);

/* Takes a participant that is leaving out of its cell and area. */
void delivery_end(struct participant *participant);
