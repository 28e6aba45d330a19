/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's IPC server, bound to the tables. It is the table writer's. */
#pragma once

#include "dataplane/config/config.h"

/* NULL unless it is open. */
extern struct ipc_server *api_server;

/* Applies the cells and bearers of the configuration, and listens. On failure it logs the cause. */
int api_open(const struct config *config);

void api_close(void);

/*
 * Applies all of a batch, or none, as if a client had sent it; `client` may be NULL. The commands
 * must have passed ipc_validate(). They take effect with the next api_commit().
 */
int api_apply(struct ipc_client *client, const struct fp_header *const commands[], size_t count,
	      struct ipc_error *error);

/* Settles what the latest changes lead to, and publishes it all to the workers. */
void api_commit(void);
