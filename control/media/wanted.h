/* SPDX-License-Identifier: BSD-3-Clause */
/* What should exist in the dataplane. */
#pragma once

#include "control/media/packed.h"

#include <glib.h>
#include <stdbool.h>

#define WANTED_KEY_USES (FP_KEY_FLOOR_OUT + 1)

struct wanted_call {
	uint64_t id; /* 0 for the one that holds participants in no call */
	struct packed *message;
	/* Talkers, then the floor's queue, then listeners: the order for putting them back. */
	GQueue participants;
	GSList *broadcasts; /* struct fp_broadcast */
};

enum wanted_claim {
	WANTED_TALKING,
	WANTED_QUEUED,
	WANTED_LISTENING,
};

struct wanted_participant {
	uint64_t id;
	struct wanted_call *call;
	GList link; /* in the call's list */
	struct packed *message;
	struct fp_key *keys; /* NULL, or one for each use; a size of 0 marks those unset */
	enum wanted_claim claim;
};

void wanted_open(void);
void wanted_close(void);

struct wanted_call *wanted_call(uint64_t id);
struct wanted_participant *wanted_participant(uint64_t id);
struct fp_broadcast *wanted_broadcast(uint64_t call, uint64_t bearer);

void wanted_put_call(const struct fp_call *message);
void wanted_put_participant(const struct fp_participant *message);
void wanted_put_broadcast(const struct fp_broadcast *message);
void wanted_put_key(const struct fp_key *message);

void wanted_remove_call(uint64_t id);
void wanted_remove_participant(uint64_t id);
void wanted_remove_broadcast(uint64_t call, uint64_t bearer);

/* Notes who has the floor or waits for it, so that a new dataplane can give it back. */
void wanted_set_claim(uint64_t id, enum wanted_claim claim);
void wanted_clear_claims(void);
bool wanted_has_claims(const struct wanted_call *call);

/* Whether a participant at this address has the local port. */
bool wanted_uses_port(const struct fp_endpoint *remote, uint16_t local_port);

typedef void wanted_call_fn(const struct wanted_call *call);
typedef void wanted_key_fn(const struct fp_key *key);

void wanted_each_call(wanted_call_fn *visit);
void wanted_each_bearer_key(wanted_key_fn *visit);

size_t wanted_call_count(void);
size_t wanted_participant_count(void);
