/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Calls in the store. A call's records lie under one lease, named after its group if it has one,
 * and whoever loads them carries the call on.
 */
#pragma once

#include "control/calls/call.h"

#define LEASE_SIZE FP_URI_SIZE

void saved_start(void);
void saved_stop(void);

/*
 * The lease of the call that a request would start, join or watch, or NULL if any node will do.
 * It may be written to `lease`.
 */
const char *saved_lease_of(const struct sip_message *request, char lease[LEASE_SIZE]);

/* Whether there is a call or a standing line under the lease. */
bool saved_has(const char *lease);

/* Whether someone talks, waits for the floor or is being called, so that a move would be felt. */
bool saved_is_busy(const char *lease);

/* Ends what is under the lease. END_FORGOTTEN leaves it for another node to carry on. */
void saved_end(const char *lease, enum call_end why);
