/* SPDX-License-Identifier: BSD-3-Clause */

/* The listening socket, and who may use it. */
#pragma once

#include <sys/socket.h>

#include "dataplane/ipc/server.h"

enum ipc_right {
	IPC_RIGHT_NONE,
	IPC_RIGHT_READ,
	IPC_RIGHT_WRITE,
};

/* Returns a non-blocking socket that listens at config->path, or ipc_fail(). */
int ipc_listen(const struct ipc_config *config, struct ipc_error *error);

/* What the process at the other end of an accepted socket may do, and who it is. */
enum ipc_right ipc_peer_right(const struct ipc_config *config, int socket, struct ucred *peer);
