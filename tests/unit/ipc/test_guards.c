/* SPDX-License-Identifier: BSD-3-Clause */

/* Who may attach, and what becomes of a client that misbehaves. */
#include <errno.h>
#include <grp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/client/client.h"
#include "tests/unit/ipc/fixture.h"

#define CANNOT_CHANGE_USER 255

static void assert_served(struct fixture *fixture)
{
	fixture_start(fixture);
	assert_int_equal(fp_execute(fixture->client, CALL(1)), 0);
	fixture_stop(fixture);
}

static void a_read_only_client_changes_nothing(void **state)
{
	struct fixture *fixture = *state;
	struct fp_client *reader;

	assert_int_equal(fixture_connect(fixture, &reader, FP_READ_ONLY), 0);
	fixture_start(fixture);
	for (uint32_t type = FP_CALL; ipc_command_size(type) != 0; type++) {
		const struct fp_header command = {sizeof(command), type, 0};

		assert_int_equal(fp_execute(reader, &command),
				 type == FP_DUMP || type == FP_SUBSCRIBE ? 0 : -EPERM);
	}
	fixture_stop(fixture);
	assert_int_equal(fixture->commits, 0);
	fp_close(reader);
}

static int wait_serving(struct fixture *fixture, pid_t child)
{
	int status;

	assert_true(child > 0);
	fixture_start(fixture);
	waitpid(child, &status, 0);
	fixture_stop(fixture);
	return status;
}

/* The errno that a process with these credentials gets for trying to make a call. */
static int try_as(struct fixture *fixture, uid_t user, gid_t group, gid_t supplementary)
{
	struct fp_client *client;
	pid_t child = fork();
	int status;

	if (child == 0) {
		if (setgroups(1, &supplementary) < 0 || setgid(group) < 0 || setuid(user) < 0)
			_exit(CANNOT_CHANGE_USER);
		_exit(-(fp_connect(&client, fixture->path, 0) ?: fp_execute(client, CALL(1))));
	}
	status = wait_serving(fixture, child);
	assert_true(WIFEXITED(status));
	return WEXITSTATUS(status);
}

static void the_peer_decides_the_rights(void **state)
{
	struct fixture *fixture = *state;
	int error = try_as(fixture, UNLISTED, UNLISTED, UNLISTED);

	if (error == CANNOT_CHANGE_USER)
		skip();
	assert_int_equal(error, EACCES);
	assert_int_equal(ipc_server_counters(fixture->server)->connections_refused, 1);
	assert_int_equal(try_as(fixture, READING_USER, UNLISTED, UNLISTED), EPERM);
	assert_int_equal(try_as(fixture, UNLISTED, UNLISTED, READING_GROUP), EPERM);
	assert_int_equal(try_as(fixture, WRITING_USER, UNLISTED, UNLISTED), 0);
	assert_int_equal(try_as(fixture, UNLISTED, WRITING_GROUP, UNLISTED), 0);
	assert_int_equal(try_as(fixture, READING_USER, UNLISTED, WRITING_GROUP), 0);
}

static int say_hello(struct fixture *fixture, struct ipc_hello hello, int fds[IPC_DESCRIPTORS])
{
	int peer = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	struct ipc_welcome welcome;
	struct sockaddr_un address;
	int error;

	ipc_socket_address(&address, fixture->path);
	assert_int_equal(connect(peer, (struct sockaddr *)&address, sizeof(address)), 0);
	send(peer, &hello, sizeof(hello), 0);
	fixture_pump(fixture);
	error = ipc_welcome_receive(peer, &welcome, fds);
	close(peer);
	return error;
}

static void the_handshake_is_checked_and_the_memory_sealed(void **state)
{
	int fds[IPC_DESCRIPTORS];

	assert_int_equal(say_hello(*state, (struct ipc_hello){1, FP_API_VERSION, 0}, fds), -EPROTO);
	assert_int_equal(say_hello(*state, (struct ipc_hello){IPC_MAGIC, 99, 0}, fds),
			 -EPROTONOSUPPORT);
	assert_int_equal(say_hello(*state, (struct ipc_hello){IPC_MAGIC, FP_API_VERSION, 2}, fds),
			 -EINVAL);
	assert_int_equal(say_hello(*state, (struct ipc_hello){IPC_MAGIC, FP_API_VERSION, 0}, fds),
			 0);
	assert_int_equal(ftruncate(fds[IPC_MEMORY], 0), -1);
	close(fds[IPC_MEMORY]);
	close(fds[IPC_DOORBELL]);
}

static void readers_cannot_crowd_out_writers(void **state)
{
	struct fp_client *clients[IPC_CLIENTS_MAX + 1];
	size_t count = 0;

	while (fixture_connect(*state, &clients[count], FP_READ_ONLY) == 0)
		count++;
	assert_int_equal(fixture_connect(*state, &clients[count], FP_READ_ONLY), -EUSERS);
	assert_int_equal(fixture_connect(*state, &clients[count++], 0), 0);
	while (count > 0)
		fp_close(clients[--count]);
}

static void scribble(struct ipc_channel *channel, int kind)
{
	const struct {
		struct ipc_frame frame;
		struct fp_header header;
	} batches[] = {
		{{16, 0}, {16, FP_DUMP, 0}},   {{16, 2}, {16, FP_DUMP, 0}},
		{{4096, 1}, {16, FP_DUMP, 0}}, {{16, 1}, {0, FP_DUMP, 0}},
		{{16, 1}, {24, FP_DUMP, 0}},   {{16, FP_BATCH_MAX + 1}, {16, FP_DUMP, 0}},
	};

	if (kind == 0) {
		channel->commands.own->position = IPC_RING_SIZE + 8;
	} else if (kind == 1) {
		channel->commands.own->position = 3;
	} else if (kind == 2) {
		channel->events.own->position = 8;
	} else if (kind == 3) {
		memset(channel->mapping, 0xa5, channel->mapping_size);
	} else {
		ipc_ring_write(&channel->commands, &batches[kind - 4], sizeof(batches[0]));
		ipc_ring_publish(&channel->commands);
	}
}

static void a_scribbler_is_disconnected(void **state)
{
	struct fixture *fixture = *state;

	for (int kind = 0; kind < 10; kind++) {
		struct fp_client *client;
		char byte;

		assert_int_equal(fixture_connect(fixture, &client, 0), 0);
		scribble(&client->channel, kind);
		fixture_pump(fixture);
		assert_int_equal(ipc_server_counters(fixture->server)->clients_expelled, kind + 1);
		assert_int_equal(recv(fp_fd(client), &byte, 1, MSG_DONTWAIT), 0);
		fp_close(client);
	}
	assert_int_equal(fixture->applied, 0);
	assert_served(fixture);
}

static void a_client_killed_in_mid_write_harms_nothing(void **state)
{
	const struct ipc_frame frame = {sizeof(struct fp_call), 1};
	struct fixture *fixture = *state;
	struct fp_client *client;
	pid_t child = fork();

	if (child == 0) {
		if (fp_connect(&client, fixture->path, 0) < 0)
			_exit(1);
		ipc_ring_write(&client->channel.commands, &frame, sizeof(frame));
		ipc_ring_write(&client->channel.commands, CALL(1), 32);
		raise(SIGKILL);
	}
	assert_true(WIFSIGNALED(wait_serving(fixture, child)));
	fixture_pump(fixture);
	assert_int_equal(fixture->closed, 1);
	assert_int_equal(fixture->applied, 0);
	assert_served(fixture);
}

static void only_a_stale_socket_is_replaced(void **state)
{
	struct fixture *fixture = *state;
	struct ipc_config config = fixture->config;
	int stale = socket(AF_UNIX, SOCK_SEQPACKET, 0);
	struct sockaddr_un address;
	struct ipc_server *second;
	struct ipc_error error;
	char path[64];

	assert_int_equal(ipc_server_create(&second, &config, &fixture_handlers, NULL, &error),
			 -EADDRINUSE);
	assert_int_equal(access(fixture->path, F_OK), 0);
	config.path = fixture->directory;
	assert_int_equal(ipc_server_create(&second, &config, &fixture_handlers, NULL, &error),
			 -EEXIST);

	snprintf(path, sizeof(path), "%s/stale", fixture->directory);
	ipc_socket_address(&address, path);
	assert_int_equal(bind(stale, (struct sockaddr *)&address, sizeof(address)), 0);
	close(stale);
	config.path = path;
	assert_int_equal(ipc_server_create(&second, &config, &fixture_handlers, NULL, &error), 0);
	ipc_server_destroy(second);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		FIXTURE_TEST(a_read_only_client_changes_nothing),
		FIXTURE_TEST(the_peer_decides_the_rights),
		FIXTURE_TEST(the_handshake_is_checked_and_the_memory_sealed),
		FIXTURE_TEST(readers_cannot_crowd_out_writers),
		FIXTURE_TEST(a_scribbler_is_disconnected),
		FIXTURE_TEST(a_client_killed_in_mid_write_harms_nothing),
		FIXTURE_TEST(only_a_stale_socket_is_replaced),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
