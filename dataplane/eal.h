/* SPDX-License-Identifier: BSD-3-Clause */

/* Starting DPDK's environment from the configuration. */
#pragma once

#include "dataplane/config/config.h"

/*
 * Chooses a CPU for each worker that has none, and starts the EAL. The calling thread is left on
 * the CPUs that no worker has, or on all if there is none. On failure it logs the cause.
 */
int eal_start(struct config *config);

void eal_stop(void);
