/* SPDX-License-Identifier: BSD-3-Clause */

/* Cells: which worker serves each, and who gets its unicast streams when there are too few. */
#pragma once

#include "dataplane/tables/participant.h"

struct cell {
	struct named name;
	struct cds_list_head participants;
	struct cds_list_head in_unsettled;
	uint32_t participant_count;
	uint32_t unicast; /* participants whose delivery is FP_DELIVERY_UNICAST */
	uint32_t preempted; /* and FP_DELIVERY_PREEMPTED */
	uint32_t capacity;
	uint8_t worker;
	bool pinned;
	bool configured; /* otherwise it lasts only while it has participants */
};

extern struct table cells;

/* Returns NULL if there is none. */
struct cell *cell_find(uint64_t id);

/* Applies settings. A change of worker hands over everyone in the cell. */
void cell_set(const struct fp_cell *settings);

/* Forgets its settings. It stays on its worker while it has participants. */
void cell_unset(struct cell *cell);

void cell_describe(const struct cell *cell, struct fp_cell *settings);

/* Moves a participant to the cell `id`, which is made if need be; 0 is none. */
void cell_enter(struct participant *participant, uint64_t id);

/* Counts a participant's delivery (`change` is 1) or takes it off the count (-1). */
void cell_count(const struct participant *participant, int change);

/* Shares out the streams of each full cell in which something has changed. */
void cells_settle(void);

/* How many cells a worker serves. */
uint32_t cells_at(unsigned int worker);
