/* SPDX-License-Identifier: BSD-3-Clause */

/* The shared memory of a client, and the message that hands it over. */
#include "lib/ipc/channel.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#define SHARED_SIZE ((size_t)64 * 1024) /* whole pages on every architecture */
#define DESCRIPTOR_BYTES (IPC_DESCRIPTORS * sizeof(int))

union descriptor_message {
	struct cmsghdr header;
	char space[CMSG_SPACE(DESCRIPTOR_BYTES)];
};

static bool map_at(uint8_t *address, size_t size, int memory, size_t offset)
{
	return mmap(address, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, memory,
		    (off_t)offset) != MAP_FAILED;
}

static bool map_twice(uint8_t *address, size_t size, int memory, size_t offset)
{
	return map_at(address, size, memory, offset) &&
	       map_at(address + size, size, memory, offset);
}

static int channel_map(struct ipc_channel *channel, int memory, size_t ring_size, bool client)
{
	size_t size = SHARED_SIZE + 4 * ring_size;
	uint8_t *base = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct ipc_shared *shared = (struct ipc_shared *)base;
	uint8_t *commands, *events;

	if (base == MAP_FAILED)
		return -errno;
	commands = base + SHARED_SIZE;
	events = commands + 2 * ring_size;
	if (!map_at(base, SHARED_SIZE, memory, 0) ||
	    !map_twice(commands, ring_size, memory, SHARED_SIZE) ||
	    !map_twice(events, ring_size, memory, SHARED_SIZE + ring_size)) {
		int error = -errno;

		munmap(base, size);
		return error;
	}
	madvise(base, size, MADV_DONTDUMP); /* keys pass through */
	ipc_ring_init(&channel->commands, &shared->commands, commands, ring_size, client);
	ipc_ring_init(&channel->events, &shared->events, events, ring_size, !client);
	channel->mapping = base;
	channel->mapping_size = size;
	return 0;
}

int ipc_channel_create(struct ipc_channel *channel)
{
	int memory = memfd_create("floorplane-ipc", MFD_CLOEXEC | MFD_ALLOW_SEALING);
	int error;

	if (memory < 0)
		return -errno;
	/* Unsealed, a client could shrink the file and kill the dataplane with SIGBUS. */
	if (ftruncate(memory, SHARED_SIZE + 2 * IPC_RING_SIZE) < 0 ||
	    fcntl(memory, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) < 0)
		error = -errno;
	else
		error = channel_map(channel, memory, IPC_RING_SIZE, false);
	if (error < 0) {
		close(memory);
		return error;
	}
	return memory;
}

int ipc_channel_attach(struct ipc_channel *channel, int memory, size_t ring_size)
{
	if (ring_size < SHARED_SIZE || (ring_size & (ring_size - 1)) != 0)
		return -EPROTO;
	return channel_map(channel, memory, ring_size, true);
}

void ipc_channel_close(struct ipc_channel *channel)
{
	if (channel->mapping != NULL)
		munmap(channel->mapping, channel->mapping_size);
	channel->mapping = NULL;
}

int ipc_socket_address(struct sockaddr_un *address, const char *path)
{
	size_t length = strlen(path);

	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	if (length == 0)
		return -ENOENT;
	if (length >= sizeof(address->sun_path))
		return -ENAMETOOLONG;
	memcpy(address->sun_path, path, length + 1);
	return 0;
}

int ipc_welcome_send(int socket, int error, const int descriptors[IPC_DESCRIPTORS])
{
	struct ipc_welcome welcome = {IPC_MAGIC, FP_API_VERSION, error, IPC_RING_SIZE};
	struct iovec data = {&welcome, sizeof(welcome)};
	struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};
	union descriptor_message control = {.space = {0}};

	if (descriptors != NULL) {
		control.header.cmsg_len = CMSG_LEN(DESCRIPTOR_BYTES);
		control.header.cmsg_level = SOL_SOCKET;
		control.header.cmsg_type = SCM_RIGHTS;
		memcpy(control.space + CMSG_LEN(0), descriptors, DESCRIPTOR_BYTES);
		message.msg_control = &control;
		message.msg_controllen = sizeof(control);
	}
	return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 ? -errno : 0;
}

int ipc_welcome_receive(int socket, struct ipc_welcome *welcome, int descriptors[IPC_DESCRIPTORS])
{
	union descriptor_message control = {.space = {0}};
	struct iovec data = {welcome, sizeof(*welcome)};
	struct msghdr message = {.msg_iov = &data,
				 .msg_iovlen = 1,
				 .msg_control = &control,
				 .msg_controllen = sizeof(control)};
	ssize_t length;

	/* A dataplane that refuses us without reading our hello causes one reset first. */
	do
		length = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);
	while (length < 0 && (errno == EINTR || errno == ECONNRESET));
	if (length < 0)
		return errno == EAGAIN ? -ETIMEDOUT : -errno;
	if (length == 0)
		return -EPIPE;
	if (length != sizeof(*welcome) || welcome->magic != IPC_MAGIC)
		return -EPROTO;
	if (welcome->error < 0)
		return welcome->error;
	if (control.header.cmsg_type != SCM_RIGHTS ||
	    control.header.cmsg_len != CMSG_LEN(DESCRIPTOR_BYTES))
		return -EPROTO;
	memcpy(descriptors, control.space + CMSG_LEN(0), DESCRIPTOR_BYTES);
	return 0;
}
