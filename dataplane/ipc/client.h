/* SPDX-License-Identifier: BSD-3-Clause */

/* One client as the server sees it: what its rings carry, with no socket in sight. */
#pragma once

#include "dataplane/ipc/batch.h"
#include "dataplane/ipc/server.h"

/* What all clients share. */
struct ipc_service {
	struct ipc_handlers handlers;
	void *context;
	struct ipc_counters counters;
	bool uncommitted; /* apply() has run since commit() */
	struct ipc_batch batch;
};

enum ipc_dump_state {
	IPC_DUMP_NONE,
	IPC_DUMP_ASKED,
	IPC_DUMP_RUNNING,
};

struct ipc_client {
	struct ipc_service *service;
	struct ipc_channel channel;
	bool read_only;
	const char *fault; /* why it must be disconnected, or NULL */
	uint32_t topics;
	uint64_t lost; /* events that it has not been told about */
	enum ipc_dump_state dump_state; /* later commands wait for a dump */
	struct fp_dump dump;
	void *cursor;
};

/* Each does a bounded share of the client's work, and returns how many commands or steps. */
int ipc_client_run_commands(struct ipc_client *client);
int ipc_client_run_dump(struct ipc_client *client);

/* Makes what was written visible. Returns whether the client sleeps and must be woken. */
bool ipc_client_flush(struct ipc_client *client);

/* Asks the client to ring when it has made work possible. Returns false if there is work now. */
bool ipc_client_set_alarms(struct ipc_client *client);

void ipc_client_clear_alarms(struct ipc_client *client);

/* Ends its dump, tells the owner and unmaps the rings. */
void ipc_client_close(struct ipc_client *client);
