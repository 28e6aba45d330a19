/* SPDX-License-Identifier: BSD-3-Clause */
/* Makes a dataplane hold what is wanted, whether it is empty or has been running without us. */
#pragma once

#include "control/barrier.h"

#include <floorplane/floorplane.h>

/* Control's IDs. Objects outside this range belong to other clients and are left alone. */
#define MEDIA_ID_BITS 48
#define MEDIA_ID_FIRST (UINT64_C(0x1c) << MEDIA_ID_BITS)

static inline bool media_owns(uint64_t id)
{
	return id >> MEDIA_ID_BITS == MEDIA_ID_FIRST >> MEDIA_ID_BITS;
}

/* First: finds what is there, and removes what is ours but no longer wanted. */
void reconcile_survey(struct barrier *barrier);

/* The same for calls and their floors alone, as after events were lost. */
void reconcile_survey_calls(struct barrier *barrier);

/* Then: sends everything that is wanted. Whatever is there already stays as it is. */
void reconcile_replay(struct barrier *barrier);

/* Sends the command that removes a call, a participant, or a call's broadcast on `bearer`. */
void reconcile_remove(enum fp_type what, uint64_t id, uint64_t bearer);
