/* SPDX-License-Identifier: BSD-3-Clause */

/* Attaching to the dataplane. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "lib/client/client.h"

#define HANDSHAKE_TIMEOUT_S 10

static int open_socket(struct fp_client *client, const char *path)
{
	const struct timeval timeout = {.tv_sec = HANDSHAKE_TIMEOUT_S};
	struct sockaddr_un address;
	int error = ipc_socket_address(&address, path);

	if (error < 0)
		return error;
	client->socket = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
	if (client->socket < 0)
		return -errno;
	setsockopt(client->socket, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(client->socket, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	while (connect(client->socket, (struct sockaddr *)&address, sizeof(address)) < 0)
		if (errno != EINTR)
			return errno == EAGAIN ? -ETIMEDOUT : -errno;
	return 0;
}

static int shake_hands(struct fp_client *client, unsigned int flags)
{
	const struct ipc_hello hello = {IPC_MAGIC, FP_API_VERSION, flags};
	int descriptors[IPC_DESCRIPTORS];
	struct ipc_welcome welcome;
	int error;

	/* If the dataplane has hung up already, its refusal is waiting to be read. */
	if (send(client->socket, &hello, sizeof(hello), MSG_NOSIGNAL) < 0 && errno != EPIPE &&
	    errno != ECONNRESET)
		return -errno;
	error = ipc_welcome_receive(client->socket, &welcome, descriptors);
	if (error < 0)
		return error;
	client->doorbell = descriptors[IPC_DOORBELL];
	error = ipc_channel_attach(&client->channel, descriptors[IPC_MEMORY], welcome.ring_size);
	close(descriptors[IPC_MEMORY]);
	return error;
}

static const char *default_path(void)
{
	const char *path = secure_getenv("FLOORPLANE_SOCKET");

	return path != NULL && path[0] != '\0' ? path : FP_DEFAULT_SOCKET;
}

int fp_connect(struct fp_client **client, const char *path, unsigned int flags)
{
	struct fp_client *created = calloc(1, sizeof(*created));
	int error;

	*client = NULL;
	if (created == NULL)
		return -ENOMEM;
	created->socket = -1;
	created->doorbell = -1;
	error = open_socket(created, path != NULL ? path : default_path());
	if (error == 0)
		error = shake_hands(created, flags);
	if (error < 0) {
		fp_close(created);
		return error;
	}
	/* So that fp_fd() works before the first fp_receive(). */
	ipc_ring_set_alarm(&created->channel.events, 1);
	*client = created;
	return 0;
}

void fp_close(struct fp_client *client)
{
	if (client == NULL)
		return;
	if (client->socket >= 0)
		close(client->socket);
	if (client->doorbell >= 0)
		close(client->doorbell);
	ipc_channel_close(&client->channel);
	backlog_free(&client->backlog);
	free(client);
}

int fp_fd(const struct fp_client *client)
{
	return client->socket;
}

int client_fail(struct fp_client *client, int code, const char *text)
{
	snprintf(client->error, sizeof(client->error), "%s", text);
	return code;
}

const char *fp_error(const struct fp_client *client)
{
	return client->error;
}
