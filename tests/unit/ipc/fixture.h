/* SPDX-License-Identifier: BSD-3-Clause */

/* A real server, with handlers that record what they are asked, for real clients to attach to. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <floorplane/floorplane.h>
#include <pthread.h>

#include "dataplane/ipc/server.h"

#define FIXTURE_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_setup, fixture_teardown)

#define CALL(call_id) (&(struct fp_call){FP_MESSAGE(fp_call, FP_CALL), .id = (call_id)}.header)
#define SUBSCRIBE(bits) \
	(&(struct fp_subscribe){FP_MESSAGE(fp_subscribe, FP_SUBSCRIBE), .topics = (bits)}.header)
#define DUMP_CALLS(count) \
	(&(struct fp_dump){FP_MESSAGE(fp_dump, FP_DUMP), FP_DUMP_CALLS, .id = (count)}.header)
#define SUBMIT(client, ...)                                                 \
	fp_submit((client), (const struct fp_header *const[]){__VA_ARGS__}, \
		  sizeof((const struct fp_header *const[]){__VA_ARGS__}) / sizeof(void *))

#define REFUSED_CALL 404 /* apply() fails on a call of this ID */
#define NOISY_CALL 405 /* and publishes a floor event for this one */

enum {
	WRITING_USER = 61001,
	READING_USER,
	WRITING_GROUP,
	READING_GROUP,
	UNLISTED,
};

struct fixture {
	char directory[32];
	char path[64];
	struct ipc_config config;
	struct ipc_server *server;
	struct fp_client *client;

	size_t applied;
	size_t commits;
	size_t open_dumps;
	size_t closed;
	struct fp_call last_call;
	const struct fp_key *last_key; /* the server's own copy */
	bool result_preceded_commit;
	bool peek_at_commit;

	pthread_t thread;
	bool threaded;
	int stop;
};

/* FP_DUMP_CALLS gives calls 1 to `id`, FP_DUMP_STATUS three interfaces, and the others ENOENT. */
extern const struct ipc_handlers fixture_handlers;

int fixture_setup(void **state);
int fixture_teardown(void **state);

/* Polls the server until it is idle. */
void fixture_pump(struct fixture *fixture);

/* Polls the server in a thread, for the calls that block, until fixture_stop(). */
void fixture_start(struct fixture *fixture);
void fixture_stop(struct fixture *fixture);

int fixture_connect(struct fixture *fixture, struct fp_client **client, unsigned int flags);
