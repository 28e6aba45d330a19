/* SPDX-License-Identifier: BSD-3-Clause */

/* Events for clients, from the writer's own changes and from the workers' reports. */
#pragma once

#include "dataplane/tables/participant.h"

/* `bearer` is for FP_CALL_MAPPED and FP_CALL_UNMAPPED, and otherwise 0. */
void event_of_call(const struct call *call, enum fp_call_change change, uint64_t bearer);

/* FP_CALL_JOINED or FP_CALL_LEFT. */
void event_of_participant(const struct participant *participant, enum fp_call_change change);

void event_of_delivery(const struct participant *participant);

/* Acts on a bounded number of the workers' reports, and returns how many. */
unsigned int events_take_reports(void);
