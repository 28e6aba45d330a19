/* SPDX-License-Identifier: BSD-3-Clause */

/* The inside of a client. */
#pragma once

#include <floorplane/floorplane.h>

#include "lib/client/backlog.h"
#include "lib/ipc/channel.h"

struct fp_client {
	struct ipc_channel channel;
	int socket;
	int doorbell;
	bool gone; /* the dataplane has closed the socket */
	uint64_t unanswered; /* commands whose results are still to be read from the ring */
	struct backlog backlog;
	size_t message_size; /* beyond this, `message` is zero */
	union {
		struct fp_header header;
		struct fp_result result;
		uint8_t bytes[FP_MESSAGE_MAX];
	} message;
	char error[FP_TEXT_SIZE];
};

/* Sets what fp_error() gives, and returns `code`. */
int client_fail(struct fp_client *client, int code, const char *text);
