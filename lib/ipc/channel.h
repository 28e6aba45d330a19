/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * What joins one client to the dataplane: a handshake on a SOCK_SEQPACKET socket, and two rings in
 * a sealed memfd.
 *
 * A client wakes the dataplane through an eventfd, which the dataplane never reads or writes. The
 * dataplane wakes a client with a byte on the socket, since whoever shares an eventfd can make a
 * write to it block.
 */
#pragma once

#include <floorplane/types.h>
#include <sys/un.h>

#include "lib/ipc/ring.h"

#define IPC_MAGIC 0x4e4c5046 /* "FPLN" */
#define IPC_RING_SIZE ((size_t)4 << 20)

struct ipc_hello {
	uint32_t magic;
	uint32_t version; /* FP_API_VERSION */
	uint32_t flags; /* enum fp_connect_flag */
};

/* Unless it is a refusal, it comes with the descriptors of enum ipc_descriptor. */
struct ipc_welcome {
	uint32_t magic;
	uint32_t version;
	int32_t error;
	uint32_t ring_size;
};

enum ipc_descriptor {
	IPC_MEMORY,
	IPC_DOORBELL,
	IPC_DESCRIPTORS,
};

/* In the command ring, this precedes the commands of each batch. */
struct ipc_frame {
	uint32_t size; /* of the commands together */
	uint32_t count;
};

/* The start of the memfd. */
struct ipc_shared {
	struct ipc_ring_state commands;
	struct ipc_ring_state events;
};

struct ipc_channel {
	struct ipc_ring commands;
	struct ipc_ring events; /* results and dump records too */
	void *mapping;
	size_t mapping_size;
};

/* Makes and maps the dataplane's end. Returns the memfd, which the caller closes. */
int ipc_channel_create(struct ipc_channel *channel);

/* Maps a client's end. */
int ipc_channel_attach(struct ipc_channel *channel, int memory, size_t ring_size);

/* Unmaps either end. A zeroed channel is allowed. */
void ipc_channel_close(struct ipc_channel *channel);

static inline bool ipc_message_size_valid(uint32_t size)
{
	return size >= sizeof(struct fp_header) && size <= FP_MESSAGE_MAX &&
	       size % IPC_ALIGNMENT == 0;
}

/* Returns -ENAMETOOLONG if the path does not fit, and -ENOENT if it is empty. */
int ipc_socket_address(struct sockaddr_un *address, const char *path);

/* Sends a welcome without blocking. A refusal has no descriptors: pass NULL. */
int ipc_welcome_send(int socket, int error, const int descriptors[IPC_DESCRIPTORS]);

/* Returns 0 with the descriptors, or else the refusal or a failure of the socket. */
int ipc_welcome_receive(int socket, struct ipc_welcome *welcome, int descriptors[IPC_DESCRIPTORS]);
