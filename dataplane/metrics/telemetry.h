/* SPDX-License-Identifier: BSD-3-Clause */

/* The counters in DPDK telemetry, under /floorplane. */
#pragma once

#include "dataplane/config/config.h"

/* Adds the commands, which stay until the process ends. */
void telemetry_register(const struct config *config);
