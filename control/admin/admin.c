/* SPDX-License-Identifier: BSD-3-Clause */
/* The operator's socket. */
#include "control/admin/admin.h"

#include "control/loop.h"
#include "lib/base/conf.h"
#include "lib/base/log.h"

#include <errno.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define LINE_MAX_BYTES 65536
#define CLIENTS_MAX 64
#define GROUPS_MAX 1024

/* A connection. It has one request in hand at a time, and is not read meanwhile. */
struct admin_request {
	int fd; /* -1 once the client has gone */
	struct loop_watch *watch;
	struct loop_timer resume;
	GString *input, *output;
	json_t *arguments; /* while a command runs */
	bool closing; /* once the output is written */
};

static struct settings {
	const char *socket;
} settings;

static struct {
	const char *path;
	int fd;
	struct loop_watch *watch;
	GHashTable *commands;
	GQueue clients;
} admin;

static void serve(void *context);

/* The memory stays while a command still owes its reply. */
static void drop_client(struct admin_request *client)
{
	if (client->fd >= 0) {
		loop_watch_remove(client->watch);
		close(client->fd);
		client->fd = -1;
	}
	if (client->arguments != NULL)
		return;
	loop_timer_stop(&client->resume);
	g_queue_remove(&admin.clients, client);
	g_string_free(client->input, true);
	g_string_free(client->output, true);
	g_free(client);
}

static void client_ready(void *context, unsigned int events G_GNUC_UNUSED)
{
	serve(context);
}

static void send_reply(struct admin_request *client, const char *key, json_t *value)
{
	json_t *reply = json_pack("{s:o?}", key, value);
	char *line = json_dumps(reply, JSON_COMPACT);

	g_string_append_printf(client->output, "%s\n", line);
	free(line);
	json_decref(reply);
	g_clear_pointer(&client->arguments, json_decref);
	loop_timer_start(&client->resume, 0, serve, client);
}

void admin_reply(struct admin_request *request, json_t *result)
{
	send_reply(request, "result", result);
}

void admin_fail(struct admin_request *request, const char *format, ...)
{
	g_autofree char *text = NULL, *valid = NULL;
	va_list arguments;

	va_start(arguments, format);
	text = g_strdup_vprintf(format, arguments);
	va_end(arguments);
	valid = g_utf8_make_valid(text, -1);
	send_reply(request, "error", json_string(valid));
}

json_t *admin_arguments(const struct admin_request *request)
{
	return request->arguments;
}

const char *admin_text(struct admin_request *request, const char *name)
{
	const char *text = json_string_value(json_object_get(request->arguments, name));

	if (text == NULL)
		admin_fail(request, "the request needs \"%s\" as text", name);
	return text;
}

static void run_line(struct admin_request *client, size_t length)
{
	admin_command_fn *run;
	json_error_t error;
	const char *name;

	client->arguments = json_loadb(client->input->str, length, 0, &error);
	g_string_erase(client->input, 0, (gssize)length + 1);
	if (client->arguments == NULL) {
		admin_fail(client, "the request is not JSON: %s", error.text);
		return;
	}
	name = admin_text(client, "command");
	if (name == NULL)
		return;
	run = (admin_command_fn *)g_hash_table_lookup(admin.commands, name);
	if (run != NULL)
		run(client);
	else
		admin_fail(client, "this process has no command \"%.64s\"", name);
}

/* These two return false once the connection is of no more use. */
static bool write_output(struct admin_request *client)
{
	ssize_t sent = send(client->fd, client->output->str, client->output->len, MSG_NOSIGNAL);

	if (sent < 0)
		return errno == EAGAIN;
	g_string_erase(client->output, 0, sent);
	return true;
}

static bool read_input(struct admin_request *client)
{
	char bytes[4096];
	ssize_t length = read(client->fd, bytes, sizeof(bytes));

	if (length <= 0)
		return length < 0 && errno == EAGAIN;
	g_string_append_len(client->input, bytes, length);
	return true;
}

static const char *line_end(const struct admin_request *client)
{
	return memchr(client->input->str, '\n', client->input->len);
}

/* Takes the connection one step on. Returns false if it is finished. */
static bool advance(struct admin_request *client)
{
	if (client->output->len > 0 && !write_output(client))
		return false;
	if (client->output->len > 0)
		return true;
	if (client->closing || (line_end(client) == NULL && !read_input(client)))
		return false;
	if (line_end(client) != NULL) {
		run_line(client, (size_t)(line_end(client) - client->input->str));
	} else if (client->input->len > LINE_MAX_BYTES) {
		admin_fail(client, "the request is longer than %d bytes", LINE_MAX_BYTES);
		client->closing = true;
	}
	return true;
}

static void serve(void *context)
{
	struct admin_request *client = context;

	g_clear_pointer(&client->watch, loop_watch_remove);
	if (client->fd < 0 || !advance(client))
		drop_client(client);
	else if (client->arguments == NULL && !loop_timer_running(&client->resume))
		client->watch =
			loop_watch_add(client->fd, client->output->len > 0 ? LOOP_WRITE : LOOP_READ,
				       client_ready, client);
}

static bool peer_is_allowed(int fd)
{
	gid_t groups[GROUPS_MAX];
	struct ucred peer;
	socklen_t size = sizeof(peer);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
		return false;
	if (peer.uid == 0 || peer.uid == geteuid() || peer.gid == getegid())
		return true;
	size = sizeof(groups);
	if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) < 0)
		return false;
	for (size_t i = 0; i < size / sizeof(groups[0]); i++) {
		if (groups[i] == getegid())
			return true;
	}
	return false;
}

static void accept_client(void *context G_GNUC_UNUSED, unsigned int events G_GNUC_UNUSED)
{
	int fd = accept4(admin.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct admin_request *client;

	if (fd < 0)
		return;
	client = g_new0(struct admin_request, 1);
	client->fd = fd;
	client->input = g_string_new(NULL);
	client->output = g_string_new(NULL);
	g_queue_push_tail(&admin.clients, client);
	client->closing = true;
	if (!peer_is_allowed(fd))
		admin_fail(client, "only root and the control process's user and group may ask");
	else if (admin.clients.length > CLIENTS_MAX)
		admin_fail(client, "%d clients are connected already", CLIENTS_MAX);
	else
		client->closing = false;
	serve(client);
}

void admin_register(const char *name, admin_command_fn *run)
{
	g_hash_table_insert(admin.commands, (gpointer)name, (gpointer)run);
}

/* Removes the socket of a process that was killed, but nothing else. */
static void remove_stale(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat status;

	if (fd < 0)
		return;
	if (lstat(address->sun_path, &status) == 0 && S_ISSOCK(status.st_mode) &&
	    connect(fd, (const struct sockaddr *)address, sizeof(*address)) < 0 &&
	    errno == ECONNREFUSED)
		unlink(address->sun_path);
	close(fd);
}

static int listen_at(const char *path)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	int fd, error;

	if (g_strlcpy(address.sun_path, path, sizeof(address.sun_path)) >= sizeof(address.sun_path))
		return -ENAMETOOLONG;
	remove_stale(&address);
	fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0 && chmod(path, 0660) == 0 &&
	    listen(fd, CLIENTS_MAX) == 0)
		return fd;
	error = -errno;
	close(fd);
	return error;
}

static int start(void)
{
	admin.path = settings.socket;
	if (admin.path == NULL)
		admin.path = getenv("FLOORPLANE_CONTROL_SOCKET");
	if (admin.path == NULL)
		admin.path = ADMIN_DEFAULT_SOCKET;
	admin.fd = listen_at(admin.path);
	if (admin.fd < 0) {
		log_error("cannot listen at %s: %s", admin.path, strerror(-admin.fd));
		return admin.fd;
	}
	admin.commands = g_hash_table_new(g_str_hash, g_str_equal);
	admin.watch = loop_watch_add(admin.fd, LOOP_READ, accept_client, NULL);
	return 0;
}

static void stop(void)
{
	struct admin_request *client;

	while ((client = g_queue_peek_head(&admin.clients)) != NULL) {
		if (client->fd >= 0 && client->output->len > 0)
			write_output(client);
		g_clear_pointer(&client->arguments, json_decref);
		drop_client(client);
	}
	loop_watch_remove(admin.watch);
	close(admin.fd);
	unlink(admin.path);
	g_hash_table_destroy(admin.commands);
}

static const struct conf_field fields[] = {
	{"socket", CONF_AT(struct settings, socket), CONF_PATH},
	{0},
};

const struct module admin_module = {
	MODULE_SECTION("admin", fields, settings),
	.start = start,
	.stop = stop,
};
