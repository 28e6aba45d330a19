/* SPDX-License-Identifier: BSD-3-Clause */

/* The IPC server's connections and its event loop. */
#include "dataplane/ipc/server.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/queue.h>
#include <unistd.h>

#include "dataplane/ipc/client.h"
#include "dataplane/ipc/listener.h"
#include "lib/base/log.h"

#define WATCHES_MAX 8
#define WRITER_PLACES 8 /* of IPC_CLIENTS_MAX, which read-only clients cannot take */
#define NEWCOMERS_MAX 64

struct watch {
	void (*ready)(void *argument);
	void *argument;
};

struct connection {
	struct ipc_client client;
	struct ipc_server *server;
	TAILQ_ENTRY(connection) link;
	struct watch watch;
	struct ucred peer;
	int socket;
	int doorbell; /* -1 until it is welcomed */
	bool hung_up;
	bool progressed; /* in this round */
};

TAILQ_HEAD(connections, connection);

struct ipc_server {
	struct ipc_config config;
	char *path;
	int epoll;
	int listener;
	struct connections newcomers; /* that are yet to be welcomed, oldest first */
	struct connections clients;
	uint32_t newcomer_count;
	uint32_t client_count;
	struct watch listener_watch;
	struct watch watches[WATCHES_MAX];
	size_t watch_count;
	struct ipc_service service;
};

static int add_watch(struct ipc_server *server, int fd, uint32_t events, struct watch *watch)
{
	struct epoll_event event = {.events = events, .data.ptr = watch};

	return epoll_ctl(server->epoll, EPOLL_CTL_ADD, fd, &event) < 0 ? -errno : 0;
}

/* Closing alone would leave a descriptor watched while another process has a copy. */
static void close_watched(struct ipc_server *server, int fd)
{
	epoll_ctl(server->epoll, EPOLL_CTL_DEL, fd, NULL);
	close(fd);
}

static void hang_up(struct connection *connection)
{
	epoll_ctl(connection->server->epoll, EPOLL_CTL_DEL, connection->socket, NULL);
	connection->hung_up = true;
}

static void refuse(struct connection *connection, int error, const char *reason)
{
	log_warning("refused an IPC client (process %d, user %u): %s", connection->peer.pid,
		    connection->peer.uid, reason);
	connection->server->service.counters.connections_refused++;
	ipc_welcome_send(connection->socket, error, NULL);
	hang_up(connection);
}

/* Hands over the rings. Each ring of the doorbell is an edge, so it never has to be read. */
static int open_channel(struct connection *connection)
{
	int descriptors[IPC_DESCRIPTORS];
	int error;

	descriptors[IPC_MEMORY] = ipc_channel_create(&connection->client.channel);
	if (descriptors[IPC_MEMORY] < 0)
		return descriptors[IPC_MEMORY];
	descriptors[IPC_DOORBELL] = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	connection->doorbell = descriptors[IPC_DOORBELL];
	error = connection->doorbell < 0 ? -errno
					 : add_watch(connection->server, connection->doorbell,
						     EPOLLIN | EPOLLET, NULL);
	if (error == 0)
		error = ipc_welcome_send(connection->socket, 0, descriptors);
	close(descriptors[IPC_MEMORY]);
	return error;
}

static void admit(struct connection *connection)
{
	struct ipc_server *server = connection->server;
	uint32_t places = IPC_CLIENTS_MAX - (connection->client.read_only ? WRITER_PLACES : 0);
	int error;

	if (server->client_count >= places) {
		refuse(connection, -EUSERS, "there are too many clients");
		return;
	}
	error = open_channel(connection);
	if (error < 0) {
		refuse(connection, error, strerror(-error));
		return;
	}
	TAILQ_REMOVE(&server->newcomers, connection, link);
	server->newcomer_count--;
	TAILQ_INSERT_TAIL(&server->clients, connection, link);
	server->client_count++;
	server->service.counters.connections++;
}

static void greet(struct connection *connection, const struct ipc_hello *hello)
{
	if (hello->flags & FP_READ_ONLY)
		connection->client.read_only = true;
	if (hello->magic != IPC_MAGIC)
		refuse(connection, -EPROTO, "it does not speak the protocol");
	else if (hello->version != FP_API_VERSION)
		refuse(connection, -EPROTONOSUPPORT, "it has another API version");
	else if (hello->flags & ~(uint32_t)FP_READ_ONLY)
		refuse(connection, -EINVAL, "it sets unknown flags");
	else
		admit(connection);
}

/* A client says hello and nothing more, so anything else ends the connection. */
static void socket_ready(void *argument)
{
	struct connection *connection = argument;
	struct ipc_hello hello = {0};
	ssize_t length = recv(connection->socket, &hello, sizeof(hello), MSG_DONTWAIT);

	if (length < 0 && errno == EAGAIN)
		return;
	if (length > 0 && connection->doorbell < 0)
		greet(connection, &hello);
	else
		hang_up(connection);
}

static void listener_ready(void *argument)
{
	struct ipc_server *server = argument;
	int socket = accept4(server->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct connection *connection;
	enum ipc_right right;

	if (socket < 0)
		return;
	connection = calloc(1, sizeof(*connection));
	if (connection == NULL) {
		close(socket);
		return;
	}
	right = ipc_peer_right(&server->config, socket, &connection->peer);
	connection->client.service = &server->service;
	connection->client.read_only = right != IPC_RIGHT_WRITE;
	connection->server = server;
	connection->watch = (struct watch){socket_ready, connection};
	connection->socket = socket;
	connection->doorbell = -1;
	TAILQ_INSERT_TAIL(&server->newcomers, connection, link);
	server->newcomer_count++;

	if (right == IPC_RIGHT_NONE)
		refuse(connection, -EACCES, "neither its user nor its groups are listed");
	else if (add_watch(server, socket, EPOLLIN, &connection->watch) < 0)
		refuse(connection, -ENOMEM, "its socket cannot be watched");
}

static void connection_free(struct connection *connection)
{
	close_watched(connection->server, connection->socket);
	if (connection->doorbell >= 0)
		close_watched(connection->server, connection->doorbell);
	ipc_channel_close(&connection->client.channel);
	free(connection);
}

/* Drops those that left or were refused, and the oldest silent ones beyond `limit`. */
static void reap_newcomers(struct ipc_server *server, uint32_t limit)
{
	for (struct connection *next, *it = TAILQ_FIRST(&server->newcomers); it; it = next) {
		next = TAILQ_NEXT(it, link);
		if (it->hung_up || server->newcomer_count > limit) {
			TAILQ_REMOVE(&server->newcomers, it, link);
			server->newcomer_count--;
			connection_free(it);
		}
	}
}

/* The whole batches that a client submitted before it left are still applied. */
static bool is_finished(const struct connection *connection)
{
	return connection->client.fault != NULL || (connection->hung_up && !connection->progressed);
}

static int reap_clients(struct ipc_server *server, bool all)
{
	uint32_t before = server->client_count;

	for (struct connection *next, *it = TAILQ_FIRST(&server->clients); it; it = next) {
		next = TAILQ_NEXT(it, link);
		if (!all && !is_finished(it))
			continue;
		if (it->client.fault != NULL) {
			log_warning("disconnected an IPC client (process %d, user %u): %s",
				    it->peer.pid, it->peer.uid, it->client.fault);
			server->service.counters.clients_expelled++;
		}
		TAILQ_REMOVE(&server->clients, it, link);
		server->client_count--;
		ipc_client_close(&it->client);
		connection_free(it);
	}
	return (int)(before - server->client_count);
}

static int run_round(struct ipc_server *server)
{
	struct ipc_service *service = &server->service;
	struct connection *connection;
	int work = 0;

	TAILQ_FOREACH(connection, &server->clients, link) {
		int commands = ipc_client_run_commands(&connection->client);

		connection->progressed = commands > 0;
		work += commands;
	}
	if (service->uncommitted)
		service->handlers.commit(service->context);
	service->uncommitted = false;

	TAILQ_FOREACH(connection, &server->clients, link)
		work += ipc_client_run_dump(&connection->client);
	TAILQ_FOREACH(connection, &server->clients, link) {
		if (ipc_client_flush(&connection->client)) {
			send(connection->socket, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
			service->counters.wakeups++;
		}
	}
	reap_newcomers(server, NEWCOMERS_MAX);
	return work + reap_clients(server, false);
}

static bool set_alarms(struct ipc_server *server)
{
	struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link)
		if (!ipc_client_set_alarms(&connection->client))
			return false;
	return true;
}

static void clear_alarms(struct ipc_server *server)
{
	struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link)
		ipc_client_clear_alarms(&connection->client);
}

int ipc_server_poll(struct ipc_server *server, int timeout_ms)
{
	struct epoll_event events[32];
	int work = run_round(server);
	bool idle = work == 0 && timeout_ms != 0;
	int count = epoll_wait(server->epoll, events, sizeof(events) / sizeof(events[0]),
			       idle && set_alarms(server) ? timeout_ms : 0);

	if (idle)
		clear_alarms(server);
	if (count <= 0)
		return work;
	for (int i = 0; i < count; i++) {
		const struct watch *watch = events[i].data.ptr;

		if (watch != NULL)
			watch->ready(watch->argument);
	}
	return work + count + run_round(server);
}

int ipc_server_watch(struct ipc_server *server, int fd, void (*ready)(void *argument),
		     void *argument)
{
	struct watch *watch;

	if (server->watch_count == WATCHES_MAX)
		return -ENOSPC;
	watch = &server->watches[server->watch_count++];
	*watch = (struct watch){ready, argument};
	return add_watch(server, fd, EPOLLIN, watch);
}

static int server_open(struct ipc_server *server, struct ipc_error *error)
{
	int code;

	server->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (server->epoll < 0 || server->path == NULL)
		return ipc_fail(error, -errno, "cannot make the IPC server: %s", strerror(errno));
	server->listener = ipc_listen(&server->config, error);
	if (server->listener < 0)
		return server->listener;
	server->listener_watch = (struct watch){listener_ready, server};
	code = add_watch(server, server->listener, EPOLLIN, &server->listener_watch);
	return code < 0 ? ipc_fail(error, code, "cannot watch the socket: %s", strerror(-code)) : 0;
}

int ipc_server_create(struct ipc_server **server, const struct ipc_config *config,
		      const struct ipc_handlers *handlers, void *context, struct ipc_error *error)
{
	struct ipc_server *created = calloc(1, sizeof(*created));
	int code;

	*server = NULL;
	if (created == NULL)
		return ipc_fail(error, -ENOMEM, "out of memory");
	created->config = *config;
	created->config.path = created->path = strdup(config->path);
	created->listener = -1;
	created->service.handlers = *handlers;
	created->service.context = context;
	TAILQ_INIT(&created->newcomers);
	TAILQ_INIT(&created->clients);
	code = server_open(created, error);
	if (code < 0)
		ipc_server_destroy(created);
	else
		*server = created;
	return code;
}

void ipc_server_destroy(struct ipc_server *server)
{
	if (server == NULL)
		return;
	if (server->listener >= 0) {
		unlink(server->path);
		close(server->listener);
	}
	reap_clients(server, true);
	reap_newcomers(server, 0);
	if (server->epoll >= 0)
		close(server->epoll);
	free(server->path);
	free(server);
}

bool ipc_server_has_subscribers(const struct ipc_server *server, enum fp_topic topic)
{
	const struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link)
		if (connection->client.topics & topic)
			return true;
	return false;
}

void ipc_server_publish(struct ipc_server *server, enum fp_topic topic,
			const struct fp_header *event)
{
	struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link)
		if (connection->client.topics & topic)
			ipc_client_send(&connection->client, event);
}

void ipc_server_publish_loss(struct ipc_server *server, enum fp_topic topic, uint64_t count)
{
	struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link)
		if (connection->client.topics & topic)
			ipc_client_send_loss(&connection->client, count);
}

const struct ipc_counters *ipc_server_counters(const struct ipc_server *server)
{
	return &server->service.counters;
}

static void raise_to_percent(uint32_t *percent, size_t used)
{
	if (100 * used / IPC_RING_SIZE > *percent)
		*percent = (uint32_t)(100 * used / IPC_RING_SIZE);
}

struct ipc_usage ipc_server_usage(const struct ipc_server *server)
{
	struct ipc_usage usage = {.clients = server->client_count};
	const struct connection *connection;

	TAILQ_FOREACH(connection, &server->clients, link) {
		const struct ipc_channel *channel = &connection->client.channel;

		raise_to_percent(&usage.command_ring_percent,
				 ipc_ring_available(&channel->commands));
		raise_to_percent(&usage.event_ring_percent,
				 IPC_RING_SIZE - ipc_ring_available(&channel->events));
	}
	return usage;
}
