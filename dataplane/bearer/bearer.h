/* SPDX-License-Identifier: BSD-3-Clause */

/* Broadcast bearers, and the choice of the calls that they carry. */
#pragma once

#include "dataplane/bearer/cell.h"

/* Subchannel 0 is the general purpose one, which only a system call may take. */
#define GENERAL_PURPOSE 0

struct bearer {
	struct named name;
	struct cds_list_head areas;
	struct cds_list_head in_unsettled;
	struct area *subchannels[IPC_SUBCHANNELS_MAX + 1];
	struct srtp_channel *key;
	uint64_t packets;
	uint64_t copies_saved;
	uint8_t worker; /* never changes, so that one worker has the key */
	bool removed;

	/* With the defaults filled in. */
	uint32_t capacity;
	uint32_t start_listeners;
	uint32_t stop_listeners;
	uint32_t overlap_ms;
	uint32_t t15_ms;
	uint32_t t16_ms;
	uint32_t t17_ms;
	uint32_t c17;
	struct fp_bearer settings;
};

extern struct table bearers;

/* Returns NULL if there is none. */
struct bearer *bearer_find(uint64_t id);

/* Creates or changes a bearer. Calls stay on it, unless its addresses or subchannels change. */
void bearer_set(const struct fp_bearer *settings);

void bearer_set_key(struct bearer *bearer, const struct fp_key *key);

/* Returns its listeners to unicast, and removes it. */
void bearer_remove(struct bearer *bearer);

/* Whether a radio in `cell` can hear it. One whose cell is unknown (NULL) is believed. */
bool bearer_covers(const struct bearer *bearer, const struct cell *cell);

/* Has the next bearers_settle() look at this one. */
void bearer_unsettle(struct bearer *bearer);

/* Maps and unmaps calls on the bearers where something has changed. */
void bearers_settle(void);

/* The same on every bearer, and runs their timers. */
void bearers_tick(void);
