/* SPDX-License-Identifier: BSD-3-Clause */

/* The tables as they would be after the first commands of a batch, which are not yet applied. */
#pragma once

#include "dataplane/tables/leg.h"

/* What the checks need to know of a participant. */
struct sketch {
	uint64_t id;
	uint64_t call;
	const struct fp_endpoint *ends[CHANNELS];
	uint32_t flags;
	uint32_t floor_ssrc_in;
	uint16_t local_port;
	uint8_t latching;
};

struct preview {
	size_t count;
	/* Each command that sets or removes an object, in a form that is quick to search. */
	struct change {
		uint64_t id;
		const void *settings; /* NULL for a removal */
		uint32_t type;
		uint32_t sources[CHANNELS]; /* of a participant: their hashes */
	} changes[FP_BATCH_MAX];
	bool touches_calls;
};

struct sketch sketch_of(const struct fp_participant *settings);

void preview_init(struct preview *preview);

void preview_add(struct preview *preview, const struct fp_header *command);

/* NULL if there would be no such call. */
const struct fp_call *preview_call(const struct preview *preview, uint64_t id);

bool preview_has_bearer(const struct preview *preview, uint64_t id);

/* Returns whether there would be such a participant, and if so fills in *sketch. */
bool preview_participant(const struct preview *preview, uint64_t id, struct sketch *sketch);

/* Finds any other participant of the same call. */
bool preview_find_fellow(const struct preview *preview, const struct sketch *sketch,
			 struct sketch *fellow);

typedef bool sketch_test_fn(const struct sketch *a, const struct sketch *b);

/* The ID of a participant with one of its addresses and its local port that passes `test`, or 0. */
uint64_t preview_find_near(const struct preview *preview, const struct sketch *sketch,
			   sketch_test_fn *test);
