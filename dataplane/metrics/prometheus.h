/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's /metrics page. The table writer serves it, between commands. */
#pragma once

#include "dataplane/config/config.h"

/* Listens where the configuration says, if anywhere. On failure it logs the cause. */
int prometheus_open(const struct config *config);

/* Must follow the last dataplane_poll(). It is harmless if nothing was opened. */
void prometheus_close(void);
