/* SPDX-License-Identifier: BSD-3-Clause */

/* The listening socket, and who may use it. */
#include "dataplane/ipc/listener.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/ipc/channel.h"

#define SOCKET_TYPE (SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC)

static bool is_abandoned(const struct sockaddr_un *address)
{
	int probe = socket(AF_UNIX, SOCKET_TYPE, 0);
	bool refused;

	if (probe < 0)
		return false;
	refused = connect(probe, (const struct sockaddr *)address, sizeof(*address)) < 0 &&
		  errno == ECONNREFUSED;
	close(probe);
	return refused;
}

/* Removes the socket that a killed dataplane left, and nothing else. */
static int clear_path(const struct sockaddr_un *address, struct ipc_error *error)
{
	const char *path = address->sun_path;
	struct stat status;

	if (lstat(path, &status) < 0)
		return 0;
	if (!S_ISSOCK(status.st_mode))
		return ipc_fail(error, -EEXIST, "%s exists and is not a socket", path);
	if (!is_abandoned(address))
		return ipc_fail(error, -EADDRINUSE, "another process is listening at %s", path);
	unlink(path);
	return 0;
}

/* The file's mode cannot express the lists, so with any it leaves the decision to the peer check.
 */
static mode_t socket_mode(const struct ipc_config *config)
{
	size_t listed = config->read_write.user_count + config->read_write.group_count +
			config->read_only.user_count + config->read_only.group_count;

	return listed > 0 ? 0666 : 0600;
}

int ipc_listen(const struct ipc_config *config, struct ipc_error *error)
{
	struct sockaddr_un address;
	int code = ipc_socket_address(&address, config->path);
	int listener;

	if (code < 0)
		return ipc_fail(error, code, "the socket's path must be 1 to %zu bytes long",
				sizeof(address.sun_path) - 1);
	code = clear_path(&address, error);
	if (code < 0)
		return code;
	listener = socket(AF_UNIX, SOCKET_TYPE, 0);
	if (listener >= 0 && bind(listener, (struct sockaddr *)&address, sizeof(address)) == 0 &&
	    chmod(config->path, socket_mode(config)) == 0 && listen(listener, SOMAXCONN) == 0)
		return listener;
	code = -errno;
	if (listener >= 0)
		close(listener);
	return ipc_fail(error, code, "cannot listen at %s: %s", config->path, strerror(-code));
}

static bool lists_group(const struct ipc_access *access, gid_t group)
{
	for (size_t i = 0; i < access->group_count; i++)
		if (access->groups[i] == group)
			return true;
	return false;
}

static bool lists_supplementary_group(const struct ipc_access *access, int socket)
{
	socklen_t size = NGROUPS_MAX * sizeof(gid_t);
	gid_t *groups = malloc(size);
	bool listed = false;

	if (groups != NULL && getsockopt(socket, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0)
		for (size_t i = 0; i < size / sizeof(gid_t) && !listed; i++)
			listed = lists_group(access, groups[i]);
	free(groups);
	return listed;
}

static bool lists_peer(const struct ipc_access *access, int socket, const struct ucred *peer)
{
	for (size_t i = 0; i < access->user_count; i++)
		if (access->users[i] == peer->uid)
			return true;
	return lists_group(access, peer->gid) || lists_supplementary_group(access, socket);
}

enum ipc_right ipc_peer_right(const struct ipc_config *config, int socket, struct ucred *peer)
{
	socklen_t size = sizeof(*peer);

	if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, peer, &size) < 0)
		return IPC_RIGHT_NONE;
	if (peer->uid == 0 || peer->uid == geteuid() ||
	    lists_peer(&config->read_write, socket, peer))
		return IPC_RIGHT_WRITE;
	return lists_peer(&config->read_only, socket, peer) ? IPC_RIGHT_READ : IPC_RIGHT_NONE;
}
