/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Next hops and their MAC addresses.
 *
 * Listeners name a neighbour by number, and each worker has an array of the addresses. So a
 * gateway's new address reaches a million listeners with one store. The writer asks again for every
 * neighbour that is in use, talking or not, and keeps an old address while no answer comes: there
 * is never a wait at the start of speech.
 */
#pragma once

#include "dataplane/net/host.h"

#define NEIGHBOURS_MAX (UINT16_MAX + 1)

/* Holds the gateways and the static neighbours, and announces the interfaces. */
void neighbours_init(const struct config *config);

/* Every leg must have been released. Reclaim once more afterwards. */
void neighbours_free(void);

/* Returns the number of a next hop, which is valid until neighbour_drop(). There must be room. */
uint16_t neighbour_hold(const struct interface *interface, const struct fp_endpoint *address);

void neighbour_drop(uint16_t number);

/* How many more can be held. */
unsigned int neighbours_room(void);

/* Whether its address is known, and it has not stopped answering. */
bool neighbour_is_reachable(uint16_t number);

/* The same, for an interface's gateway. */
bool neighbour_gateway_is_reachable(const struct interface *interface);

/* Takes a neighbour's word on its address. Hosts that are not held are ignored. */
void neighbour_sighted(const struct sighting *sighting);

/* Asks for the addresses that are missing or old. */
void neighbours_tick(uint64_t now_ms);

/* Announces the interfaces and asks for every address, as after a link has come back. */
void neighbours_restart(void);
