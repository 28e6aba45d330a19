/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The baseline: a loop that only takes buffers, writes a ready-made header and the payload into
 * each, and transmits. It receives nothing, looks nothing up and computes no checksum.
 */
#pragma once

#include <stdint.h>

#define BARE_LISTENERS 2000

/* Makes the headers and checks the loop's output. The rig must be open. */
void bare_prepare(void);

/* A shim_step_fn that sends one packet to every listener. `queue` points to a uint16_t, or is NULL.
 */
uint64_t bare_step(void *queue);
