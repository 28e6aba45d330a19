/* SPDX-License-Identifier: BSD-3-Clause */

/* The checks of a batch that depend on state. Once they pass, applying it cannot fail. */
#pragma once

#include "dataplane/config/config.h"

#define CELLS_MAX 1000000 /* with settings of their own */
#define BEARERS_MAX 4096

/* Judges each command as if those before it had been applied. Returns 0 or ipc_fail(). */
int check_batch(const struct config *limits, const struct fp_header *const commands[], size_t count,
		struct ipc_error *error);
