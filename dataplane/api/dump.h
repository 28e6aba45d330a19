/* SPDX-License-Identifier: BSD-3-Clause */

/* Dumps. These are the handlers of those names in struct ipc_handlers. */
#pragma once

#include "dataplane/ipc/server.h"

int dump_begin(void *context, const struct fp_dump *dump, void **state, struct ipc_error *error);
bool dump_next(void *context, void *state, struct ipc_client *client);
void dump_end(void *context, void *state);
