/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The dataplane as a whole, for the daemon, the benchmarks and the tests.
 *
 * The thread that opens it becomes the table writer, and makes all of these calls. The EAL and
 * protect_init() come first; crew_start() then sets the workers going.
 */
#pragma once

#include "dataplane/config/config.h"

/* Starts the ports, tables and API. The configuration must last. On failure it logs the cause. */
int dataplane_open(const struct config *config);

/* One turn of the writer's loop. With `may_wait` it sleeps for up to a few milliseconds. */
void dataplane_poll(bool may_wait);

/*
 * Stops the workers, sends what they still hold, and frees everything, even after a failed open.
 * Returns how many packet buffers had not come back.
 */
unsigned int dataplane_close(void);
