/* SPDX-License-Identifier: BSD-3-Clause */

/* The checks of a command that need no state. */
#pragma once

#include <floorplane/commands.h>
#include <stdbool.h>
#include <stddef.h>

#define IPC_TIMER_MAX_MS 86400000 /* a day */
#define IPC_TALKERS_MAX 16
#define IPC_QUEUE_MAX 253 /* the last position that Queue Info can state */
#define IPC_SUBCHANNELS_MAX 256

struct ipc_error {
	uint32_t index; /* of the failed command in its batch */
	char text[FP_TEXT_SIZE];
};

/* Writes error->text and returns `code`, a negative errno. */
int ipc_fail(struct ipc_error *error, int code, const char *format, ...)
	__attribute__((format(printf, 3, 4)));

bool ipc_is_zero(const void *bytes, size_t size);

/* Whether an IPv4 or IPv6 address can belong to one host on a network. */
bool ipc_is_unicast(const struct fp_endpoint *endpoint);

/* The size of a command's struct in this release, or 0 if `type` is no command. */
size_t ipc_command_size(uint32_t type);

/*
 * Checks a command of full size: IDs, ranges, enumerators, flags, reserved fields, text, addresses
 * and ports. Returns 0, or -EINVAL or -EOPNOTSUPP with error->text set.
 */
int ipc_validate(const struct fp_header *command, struct ipc_error *error);
