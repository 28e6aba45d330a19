/* SPDX-License-Identifier: BSD-3-Clause */

/* The HTTP end of the metrics, on libmicrohttpd. */
#include "lib/metrics/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/sockaddr.h"
#include "lib/metrics/process.h"

#define CONNECTIONS_MAX 32
#define IDLE_TIMEOUT_S 10

struct metrics_server {
	struct MHD_Daemon *daemon;
	int epoll; /* over the daemon's own epoll descriptor and the timer */
	int timer;
	metrics_collect_fn *collect;
	void *context;
};

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned int status,
			       const char *body)
{
	struct MHD_Response *response =
		MHD_create_response_from_buffer(strlen(body), (void *)body, MHD_RESPMEM_MUST_COPY);
	enum MHD_Result result;

	if (response == NULL)
		return MHD_NO;
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
				"text/plain; version=0.0.4; charset=utf-8");
	MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
	result = MHD_queue_response(connection, status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result respond_with_page(struct metrics_server *server,
					 struct MHD_Connection *connection)
{
	char *body = NULL;
	size_t size;
	struct metrics_page page = {.stream = open_memstream(&body, &size)};
	enum MHD_Result result;

	if (page.stream == NULL)
		return MHD_NO;
	metrics_process(&page);
	server->collect(&page, server->context);
	result = fclose(page.stream) == 0 ? respond(connection, MHD_HTTP_OK, body) : MHD_NO;
	free(body);
	return result;
}

static enum MHD_Result
handle_request(void *server, struct MHD_Connection *connection, const char *url, const char *method,
	       const char *version, const char *upload,
	       size_t *upload_size, // NOLINT(readability-non-const-parameter)
	       void **state)
{
	(void)version, (void)upload, (void)upload_size, (void)state;
	if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
		return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Use GET.\n");
	if (strcmp(url, "/metrics") != 0)
		return respond(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
	return respond_with_page(server, connection);
}

/* The socket is ours, since libmicrohttpd would not say why it cannot bind. */
static int listen_at(const struct fp_endpoint *endpoint)
{
	union sockaddr_ip address;
	socklen_t size = sockaddr_from_endpoint(&address, endpoint);
	int listener = socket(address.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int on = 1, error;

	if (listener < 0)
		return -errno;
	setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	if (bind(listener, &address.any, size) == 0 && listen(listener, CONNECTIONS_MAX) == 0)
		return listener;
	error = -errno;
	close(listener);
	return error;
}

static int watch(struct metrics_server *server, int fd)
{
	struct epoll_event event = {.events = EPOLLIN};

	return epoll_ctl(server->epoll, EPOLL_CTL_ADD, fd, &event) < 0 ? -errno : 0;
}

static int server_open(struct metrics_server *server, const struct fp_endpoint *address)
{
	const union MHD_DaemonInfo *info;
	int listener;

	server->epoll = epoll_create1(EPOLL_CLOEXEC);
	server->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
	if (server->epoll < 0 || server->timer < 0)
		return -errno;
	listener = listen_at(address);
	if (listener < 0)
		return listener;
	server->daemon = MHD_start_daemon(
		MHD_USE_EPOLL, 0, NULL, NULL, handle_request, server, MHD_OPTION_LISTEN_SOCKET,
		listener, MHD_OPTION_CONNECTION_LIMIT, CONNECTIONS_MAX,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
	if (server->daemon == NULL)
		return -ENOMEM;
	info = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD);
	return watch(server, info->epoll_fd) ?: watch(server, server->timer);
}

int metrics_server_create(struct metrics_server **server, const struct fp_endpoint *address,
			  metrics_collect_fn *collect, void *context)
{
	struct metrics_server *created = malloc(sizeof(*created));
	int error;

	*server = NULL;
	if (created == NULL)
		return -ENOMEM;
	*created = (struct metrics_server){.collect = collect, .context = context};
	error = server_open(created, address);
	if (error < 0)
		metrics_server_destroy(created);
	else
		*server = created;
	return error;
}

void metrics_server_destroy(struct metrics_server *server)
{
	if (server == NULL)
		return;
	if (server->daemon != NULL)
		MHD_stop_daemon(server->daemon);
	if (server->timer >= 0)
		close(server->timer);
	if (server->epoll >= 0)
		close(server->epoll);
	free(server);
}

int metrics_server_fd(const struct metrics_server *server)
{
	return server->epoll;
}

void metrics_server_run(struct metrics_server *server)
{
	const union MHD_DaemonInfo *info;
	struct itimerspec next = {0};
	MHD_UNSIGNED_LONG_LONG ms;
	unsigned int before;

	info = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_CURRENT_CONNECTIONS);
	before = info->num_connections;
	MHD_run(server->daemon);
	/* At its limit the daemon stops listening, and resumes only at the start of a later run. */
	if (before == CONNECTIONS_MAX)
		MHD_run(server->daemon);

	if (MHD_get_timeout(server->daemon, &ms) == MHD_YES) {
		next.it_value.tv_sec = (time_t)(ms / 1000);
		next.it_value.tv_nsec = (long)(ms % 1000 * NS_PER_MS) + 1; /* 0 would disarm it */
	}
	timerfd_settime(server->timer, 0, &next, NULL);
}
