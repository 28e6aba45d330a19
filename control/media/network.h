/* SPDX-License-Identifier: BSD-3-Clause */
/* What control knows of the dataplane's addresses, ports and bearers. */
#pragma once

#include "control/barrier.h"

#include <stdint.h>

void network_open(uint16_t first_port, uint16_t last_port);
void network_close(void);

/* Asks a newly connected dataplane for its interfaces and its instance. */
void network_read_interfaces(struct barrier *barrier);

/* Differs after each restart of the dataplane. */
uint64_t network_instance(void);

/* Asks for the bearers. After the barrier, network_adopt_bearers() says whether they differ. */
void network_read_bearers(struct barrier *barrier);
bool network_adopt_bearers(void);
