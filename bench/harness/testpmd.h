/* SPDX-License-Identifier: BSD-3-Clause */

/* A second yardstick, from DPDK itself. */
#pragma once

/*
 * Runs dpdk-testpmd in txonly mode on a null port for a few seconds, with frames of the size of
 * voice, as the rig was last configured. Returns nanoseconds for one packet, or 0 if it cannot run.
 */
double testpmd_measure(void);
