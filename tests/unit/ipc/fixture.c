/* SPDX-License-Identifier: BSD-3-Clause */

/* A real server with recording handlers. */
#include "tests/unit/ipc/fixture.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

struct cursor {
	uint32_t subject;
	uint64_t next;
	uint64_t last;
};

static int apply(void *context, struct ipc_client *client, const struct fp_header *const commands[],
		 size_t count, struct ipc_error *error)
{
	const struct fp_floor_event event = {FP_MESSAGE(fp_floor_event, FP_FLOOR_EVENT)};
	struct fixture *fixture = context;

	(void)client;
	for (error->index = 0; error->index < count; error->index++) {
		const struct fp_header *command = commands[error->index];

		if (command->type == FP_KEY)
			fixture->last_key = (const struct fp_key *)command;
		if (command->type != FP_CALL)
			continue;
		fixture->last_call = *(const struct fp_call *)command;
		if (fixture->last_call.id == REFUSED_CALL)
			return ipc_fail(error, -ENOSPC, "no room");
		if (fixture->last_call.id == NOISY_CALL)
			ipc_server_publish(fixture->server, FP_TOPIC_FLOOR, &event.header);
	}
	fixture->applied += count;
	return 0;
}

static int dump_begin(void *context, const struct fp_dump *dump, void **cursor,
		      struct ipc_error *error)
{
	struct fixture *fixture = context;
	struct cursor *created;

	if (dump->subject > FP_DUMP_CALLS)
		return ipc_fail(error, -ENOENT, "nothing there");
	created = malloc(sizeof(*created));
	*created = (struct cursor){dump->subject, 1, dump->id};
	*cursor = created;
	fixture->open_dumps++;
	return 0;
}

static void emit_interface(struct ipc_client *client, const char *address, uint8_t prefix_length,
			   const char *route, uint8_t route_length)
{
	struct fp_interface_status interface = {
		FP_MESSAGE(fp_interface_status, FP_INTERFACE_STATUS),
		.prefix_length = prefix_length, .route_length = route_length};

	fp_endpoint_parse(&interface.address, address);
	fp_endpoint_parse(&interface.route, route);
	ipc_client_emit(client, &interface.header);
}

static bool dump_next(void *context, void *opaque, struct ipc_client *client)
{
	struct cursor *cursor = opaque;
	struct fp_call call = {FP_MESSAGE(fp_call, FP_CALL), .id = cursor->next++};

	(void)context;
	if (cursor->subject == FP_DUMP_STATUS) {
		emit_interface(client, "192.0.2.1", 25, "0.0.0.0", 0);
		emit_interface(client, "192.0.2.129", 25, "10.16.0.0", 12);
		emit_interface(client, "2001:db8::1", 64, "", 0);
		return false;
	}
	ipc_client_emit(client, &call.header);
	return cursor->next <= cursor->last;
}

static void dump_end(void *context, void *cursor)
{
	((struct fixture *)context)->open_dumps--;
	free(cursor);
}

static void commit(void *context)
{
	struct fixture *fixture = context;
	const struct fp_header *message;

	fixture->commits++;
	if (fixture->peek_at_commit && fp_receive(fixture->client, &message, 0) != 0)
		fixture->result_preceded_commit = true;
}

static void client_closed(void *context, struct ipc_client *client)
{
	(void)client;
	((struct fixture *)context)->closed++;
}

const struct ipc_handlers fixture_handlers = {apply,	dump_begin, dump_next,
					      dump_end, commit,	    client_closed};

void fixture_pump(struct fixture *fixture)
{
	while (ipc_server_poll(fixture->server, 0) > 0)
		continue;
}

/* It sleeps for ever when idle, so that a lost wake-up hangs the test. */
static void *serve(void *argument)
{
	struct fixture *fixture = argument;

	while (fixture->threaded)
		ipc_server_poll(fixture->server, -1);
	return NULL;
}

static void stop_serving(void *argument)
{
	struct fixture *fixture = argument;
	eventfd_t count;

	eventfd_read(fixture->stop, &count);
	fixture->threaded = false;
}

void fixture_start(struct fixture *fixture)
{
	fixture->threaded = true;
	assert_int_equal(pthread_create(&fixture->thread, NULL, serve, fixture), 0);
}

void fixture_stop(struct fixture *fixture)
{
	eventfd_write(fixture->stop, 1);
	pthread_join(fixture->thread, NULL);
}

int fixture_connect(struct fixture *fixture, struct fp_client **client, unsigned int flags)
{
	int error;

	fixture_start(fixture);
	error = fp_connect(client, fixture->path, flags);
	fixture_stop(fixture);
	return error;
}

int fixture_setup(void **state)
{
	struct fixture *fixture = calloc(1, sizeof(*fixture));
	struct ipc_error error;

	*state = fixture;
	snprintf(fixture->directory, sizeof(fixture->directory), "/tmp/floorplane-XXXXXX");
	assert_non_null(mkdtemp(fixture->directory));
	chmod(fixture->directory, 0755);
	snprintf(fixture->path, sizeof(fixture->path), "%s/socket", fixture->directory);
	fixture->config = (struct ipc_config){
		.path = fixture->path,
		.read_write = {{WRITING_USER}, {WRITING_GROUP}, 1, 1},
		.read_only = {{READING_USER}, {READING_GROUP}, 1, 1},
	};
	assert_int_equal(ipc_server_create(&fixture->server, &fixture->config, &fixture_handlers,
					   fixture, &error),
			 0);
	fixture->stop = eventfd(0, 0);
	assert_int_equal(ipc_server_watch(fixture->server, fixture->stop, stop_serving, fixture),
			 0);
	return fixture_connect(fixture, &fixture->client, 0);
}

int fixture_teardown(void **state)
{
	struct fixture *fixture = *state;

	fp_close(fixture->client);
	ipc_server_destroy(fixture->server);
	assert_int_equal(fixture->open_dumps, 0);
	assert_int_equal(rmdir(fixture->directory), 0);
	close(fixture->stop);
	free(fixture);
	return 0;
}
