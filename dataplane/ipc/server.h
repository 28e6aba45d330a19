/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's end of the IPC API. One thread owns a server and makes every call on it. */
#pragma once

#include <floorplane/commands.h>
#include <floorplane/events.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "dataplane/ipc/validate.h"

#define IPC_CLIENTS_MAX 64
#define IPC_ACCESS_MAX 16
#define IPC_DUMP_STEP_BYTES ((size_t)64 * 1024) /* what one dump_next() may emit */

struct ipc_server;
struct ipc_client;

/* Who has a right. A group counts whether it is the peer's primary group or a supplementary one. */
struct ipc_access {
	uid_t users[IPC_ACCESS_MAX];
	gid_t groups[IPC_ACCESS_MAX];
	size_t user_count;
	size_t group_count;
};

struct ipc_config {
	const char *path;
	struct ipc_access read_write; /* besides root and the server's own user */
	struct ipc_access read_only;
};

/* What the server asks of its owner. Each handler gets the `context` of ipc_server_create(). */
struct ipc_handlers {
	/*
	 * Applies all of a batch or none of it. The commands are private copies of full size that
	 * passed ipc_validate(), and none is FP_DUMP or FP_SUBSCRIBE. On failure it sets
	 * error->index and returns ipc_fail().
	 */
	int (*apply)(void *context, struct ipc_client *client,
		     const struct fp_header *const commands[], size_t count,
		     struct ipc_error *error);

	/* Starts a dump and may set *cursor, or returns ipc_fail(). */
	int (*dump_begin)(void *context, const struct fp_dump *dump, void **cursor,
			  struct ipc_error *error);

	/*
	 * Calls ipc_client_emit() for up to IPC_DUMP_STEP_BYTES of records, and returns whether
	 * more may follow. Other clients' commands are applied between the steps.
	 */
	bool (*dump_next)(void *context, void *cursor, struct ipc_client *client);

	/* Ends every dump that began, whether it finished or its client left. */
	void (*dump_end)(void *context, void *cursor);

	/* Follows each round in which apply() ran, before any of the round's results is visible. */
	void (*commit)(void *context);

	/* The client is about to be freed. It never runs inside another handler. */
	void (*client_closed)(void *context, struct ipc_client *client);
};

struct ipc_counters {
	uint64_t connections;
	uint64_t connections_refused; /* by the peer check, the handshake or IPC_CLIENTS_MAX */
	uint64_t clients_expelled; /* for corrupting their rings */
	uint64_t batches;
	uint64_t commands;
	uint64_t commands_failed;
	uint64_t events;
	uint64_t events_lost;
	uint64_t wakeups; /* of sleeping clients */
};

struct ipc_usage {
	uint32_t clients;
	uint32_t command_ring_percent; /* how full the fullest is */
	uint32_t event_ring_percent;
};

/* Listens at config->path. It replaces a stale socket, and fails if a server is alive there. */
int ipc_server_create(struct ipc_server **server, const struct ipc_config *config,
		      const struct ipc_handlers *handlers, void *context, struct ipc_error *error);

/* Closes every client, with the usual handlers, and removes the socket. NULL is allowed. */
void ipc_server_destroy(struct ipc_server *server);

/*
 * Does a bounded round of work, first waiting up to timeout_ms (-1: for ever) if there is none.
 * Returns how much it found, which is 0 after a timeout or a signal.
 */
int ipc_server_poll(struct ipc_server *server, int timeout_ms);

/* Has ipc_server_poll() call `ready` while fd is readable. A server watches up to 8. */
int ipc_server_watch(struct ipc_server *server, int fd, void (*ready)(void *argument),
		     void *argument);

bool ipc_server_has_subscribers(const struct ipc_server *server, enum fp_topic topic);

/*
 * Copies an event to each subscriber; one that has no room is told of the loss later. Events
 * become visible during the current or the next ipc_server_poll(), before it sleeps.
 */
void ipc_server_publish(struct ipc_server *server, enum fp_topic topic,
			const struct fp_header *event);

/* Like ipc_server_publish(), for one client, as for the packets that it captures. */
void ipc_client_send(struct ipc_client *client, const struct fp_header *event);

/* Tell a topic's subscribers, or one client, of events that were lost before they got here. */
void ipc_server_publish_loss(struct ipc_server *server, enum fp_topic topic, uint64_t count);
void ipc_client_send_loss(struct ipc_client *client, uint64_t count);

/* Copies out one record of a dump, under the dump's tag. Only dump_next() may call it. */
void ipc_client_emit(struct ipc_client *client, const struct fp_header *record);

const struct ipc_counters *ipc_server_counters(const struct ipc_server *server);

struct ipc_usage ipc_server_usage(const struct ipc_server *server);
