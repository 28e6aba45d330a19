/* SPDX-License-Identifier: BSD-3-Clause */

/* Commands, results, dumps and events between libfloorplane and the server. */
#include <errno.h>
#include <poll.h>
#include <string.h>

#include "lib/client/client.h"
#include "tests/unit/ipc/fixture.h"

#define MORE_THAN_A_RING 100000

/* The next message, which must be of this type. */
static const void *expect(struct fixture *fixture, uint32_t type)
{
	const struct fp_header *message;

	if (fp_receive(fixture->client, &message, 0) == 0) {
		fixture_pump(fixture);
		assert_int_equal(fp_receive(fixture->client, &message, 0), 1);
	}
	assert_int_equal(message->type, type);
	return message;
}

static const struct fp_result *expect_result(struct fixture *fixture, int error)
{
	const struct fp_result *result = expect(fixture, FP_RESULT);

	assert_int_equal(result->error, error);
	return result;
}

static void results_follow_one_commit(void **state)
{
	struct fixture *fixture = *state;
	struct fp_call call = {FP_MESSAGE(fp_call, FP_CALL), .id = 1};

	fixture->peek_at_commit = true;
	for (call.header.tag = 1; call.header.tag <= 10; call.header.tag++)
		assert_int_equal(SUBMIT(fixture->client, &call.header), 0);
	for (uint64_t tag = 1; tag <= 10; tag++)
		assert_int_equal(expect_result(fixture, 0)->header.tag, tag);
	assert_int_equal(fixture->commits, 1);
	assert_false(fixture->result_preceded_commit);
}

static void a_failure_cancels_its_batch(void **state)
{
	struct fixture *fixture = *state;
	const struct fp_result *result;

	SUBMIT(fixture->client, SUBSCRIBE(FP_TOPIC_FLOOR), CALL(1), CALL(REFUSED_CALL), CALL(2));
	expect_result(fixture, -ECANCELED);
	expect_result(fixture, -ECANCELED);
	result = expect_result(fixture, -ENOSPC);
	assert_int_equal(result->index, 2);
	assert_string_equal(result->text, "no room");
	expect_result(fixture, -ECANCELED);
	assert_false(ipc_server_has_subscribers(fixture->server, FP_TOPIC_FLOOR));

	SUBMIT(fixture->client, CALL(1), CALL(0));
	expect_result(fixture, -ECANCELED);
	expect_result(fixture, -EINVAL);
	SUBMIT(fixture->client, DUMP_CALLS(1), CALL(1));
	expect_result(fixture, -EINVAL);
	assert_int_equal(fixture->applied, 0);
}

static void commands_of_other_releases(void **state)
{
	struct fixture *fixture = *state;
	struct {
		struct fp_call call;
		uint64_t later;
	} grown = {{FP_MESSAGE(fp_call, FP_CALL), .id = 1, .group = "sip:a@example.org"}, 0};
	struct fp_header *header = &grown.call.header;

	header->size = sizeof(grown);
	SUBMIT(fixture->client, header);
	expect_result(fixture, 0);
	assert_int_equal(fixture->last_call.header.size, sizeof(struct fp_call));

	grown.later = 1;
	SUBMIT(fixture->client, header);
	expect_result(fixture, -EOPNOTSUPP);

	header->size = offsetof(struct fp_call, group);
	SUBMIT(fixture->client, header);
	expect_result(fixture, 0);
	assert_string_equal(fixture->last_call.group, "");

	header->type = FP_RESULT;
	SUBMIT(fixture->client, header);
	expect_result(fixture, -EOPNOTSUPP);

	header->size = 20;
	assert_int_equal(SUBMIT(fixture->client, header), -EINVAL);
	assert_int_equal(fp_submit(fixture->client, NULL, 0), -EINVAL);
}

static void a_slow_reader_loses_no_result(void **state)
{
	struct fixture *fixture = *state;
	struct fp_call call = {FP_MESSAGE(fp_call, FP_CALL), .id = 1};
	int error;

	while ((error = SUBMIT(fixture->client, &call.header)) == 0) {
		if (++call.header.tag % 100 == 0)
			fixture_pump(fixture);
	}
	assert_int_equal(error, -EAGAIN);
	assert_true(fixture->applied < call.header.tag);
	assert_in_range(ipc_server_usage(fixture->server).event_ring_percent, 90, 100);
	for (uint64_t tag = 0; tag < call.header.tag; tag++)
		assert_int_equal(expect_result(fixture, 0)->header.tag, tag);
}

static void lost_events_are_counted_in_place(void **state)
{
	struct fixture *fixture = *state;
	struct fp_floor_event event = {FP_MESSAGE(fp_floor_event, FP_FLOOR_EVENT)};
	uint64_t lost;

	SUBMIT(fixture->client, SUBSCRIBE(FP_TOPIC_FLOOR));
	expect_result(fixture, 0);
	ipc_server_publish(fixture->server, FP_TOPIC_CALLS, &event.header);
	for (event.call = 0; event.call < MORE_THAN_A_RING; event.call++)
		ipc_server_publish(fixture->server, FP_TOPIC_FLOOR, &event.header);
	lost = ipc_server_counters(fixture->server)->events_lost;
	assert_true(lost > 0);

	SUBMIT(fixture->client, CALL(1));
	fixture_pump(fixture);
	assert_int_equal(fixture->applied, 1);
	for (uint64_t call = 0; call < MORE_THAN_A_RING - lost; call++)
		assert_int_equal(
			((const struct fp_floor_event *)expect(fixture, FP_FLOOR_EVENT))->call,
			call);
	expect_result(fixture, 0);
	assert_int_equal(((const struct fp_events_lost *)expect(fixture, FP_EVENTS_LOST))->count,
			 lost);
}

static void a_loss_upstream_reaches_only_its_topic(void **state)
{
	struct fixture *fixture = *state;

	SUBMIT(fixture->client, SUBSCRIBE(FP_TOPIC_FLOOR));
	expect_result(fixture, 0);
	ipc_server_publish_loss(fixture->server, FP_TOPIC_RECEIVED, 5);
	ipc_server_publish_loss(fixture->server, FP_TOPIC_FLOOR, 3);
	assert_int_equal(((const struct fp_events_lost *)expect(fixture, FP_EVENTS_LOST))->count,
			 3);
}

static void a_long_dump_waits_for_its_reader(void **state)
{
	struct fixture *fixture = *state;
	struct fp_header *dump = DUMP_CALLS(MORE_THAN_A_RING);

	dump->tag = 7;
	SUBMIT(fixture->client, dump);
	SUBMIT(fixture->client, CALL(1));
	fixture_pump(fixture);
	assert_int_equal(fixture->open_dumps, 1);
	assert_int_equal(fixture->applied, 0);
	for (uint64_t id = 1; id <= MORE_THAN_A_RING; id++) {
		const struct fp_call *call = expect(fixture, FP_CALL);

		assert_int_equal(call->id, id);
		assert_int_equal(call->header.tag, 7);
	}
	assert_int_equal(expect_result(fixture, 0)->header.tag, 7);
	expect_result(fixture, 0);
}

static void leaving_ends_a_dump_but_not_submitted_commands(void **state)
{
	struct fixture *fixture = *state;

	for (uint64_t id = 1000; id < 4000; id++)
		SUBMIT(fixture->client, CALL(id));
	SUBMIT(fixture->client, DUMP_CALLS(MORE_THAN_A_RING));
	fp_close(fixture->client);
	fixture->client = NULL;
	fixture_pump(fixture);
	assert_int_equal(fixture->applied, 3000);
	assert_int_equal(fixture->open_dumps, 0);
	assert_int_equal(fixture->closed, 1);
}

static void count_record(const struct fp_header *record, void *count)
{
	*(size_t *)count += record->type == FP_CALL;
}

static void blocking_calls_keep_what_else_arrives(void **state)
{
	struct fixture *fixture = *state;
	struct fp_client *client = fixture->client;
	size_t records = 0;

	fixture_start(fixture);
	assert_int_equal(fp_execute(client, SUBSCRIBE(FP_TOPIC_FLOOR)), 0);
	SUBMIT(client, DUMP_CALLS(1));
	assert_int_equal(fp_execute(client, CALL(NOISY_CALL)), 0);
	assert_int_equal(fp_query(client, FP_DUMP_CALLS, MORE_THAN_A_RING, count_record, &records),
			 0);
	assert_int_equal(records, MORE_THAN_A_RING);
	assert_int_equal(fp_query(client, FP_DUMP_CELLS, 0, count_record, &records), -ENOENT);
	assert_string_equal(fp_error(client), "nothing there");
	fixture_stop(fixture);

	expect(fixture, FP_CALL);
	expect_result(fixture, 0);
	expect(fixture, FP_FLOOR_EVENT);
}

static void no_wake_up_is_lost(void **state)
{
	struct fixture *fixture = *state;

	fixture_start(fixture);
	for (int i = 0; i < 3000; i++)
		assert_int_equal(fp_execute(fixture->client, CALL(1)), 0);
	fixture_stop(fixture);
}

static void only_a_sleeper_is_woken(void **state)
{
	struct fixture *fixture = *state;
	struct pollfd ready = {.fd = fp_fd(fixture->client), .events = POLLIN};
	const struct fp_header *message;

	assert_int_equal(poll(&ready, 1, 0), 0);
	for (int i = 0; i < 100; i++) {
		SUBMIT(fixture->client, CALL(1));
		/* One command and no doorbell. */
		assert_int_equal(ipc_server_poll(fixture->server, 0), 1);
	}
	assert_int_equal(ipc_server_counters(fixture->server)->wakeups, 1);
	assert_int_equal(poll(&ready, 1, 0), 1);
	while (fp_receive(fixture->client, &message, 0) == 1)
		continue;
	assert_int_equal(poll(&ready, 1, 0), 0);

	ipc_server_destroy(fixture->server);
	fixture->server = NULL;
	assert_int_equal(poll(&ready, 1, 0), 1);
	assert_int_equal(fp_receive(fixture->client, &message, -1), -EPIPE);
	assert_int_equal(SUBMIT(fixture->client, CALL(1)), -EPIPE);
}

static void keys_are_wiped(void **state)
{
	struct fixture *fixture = *state;
	const struct ipc_ring *ring = &fixture->client->channel.commands;
	const struct fp_key key = {FP_MESSAGE(fp_key, FP_KEY), .owner = 1, .key = "secret"};

	SUBMIT(fixture->client, &key.header);
	SUBMIT(fixture->client, CALL(0), &key.header);
	assert_non_null(memmem(ring->data, ring->size, "secret", 6));
	expect_result(fixture, 0);
	assert_null(memmem(ring->data, ring->size, "secret", 6));
	assert_true(ipc_is_zero(fixture->last_key, sizeof(struct fp_call) + sizeof(key)));
}

static void assert_local_address(struct fixture *fixture, const char *radio, const char *expected)
{
	char text[FP_ENDPOINT_TEXT_SIZE];
	struct fp_endpoint remote, local;

	fp_endpoint_parse(&remote, radio);
	assert_int_equal(fp_local_address(fixture->client, &remote, &local),
			 expected != NULL ? 0 : -ENETUNREACH);
	if (expected != NULL)
		assert_string_equal(fp_endpoint_format(&local, text), expected);
}

static void the_longest_prefix_gives_the_local_address(void **state)
{
	fixture_start(*state);
	assert_local_address(*state, "192.0.2.200:4000", "192.0.2.129");
	assert_local_address(*state, "10.31.255.1", "192.0.2.129");
	assert_local_address(*state, "10.32.0.1", "192.0.2.1");
	assert_local_address(*state, "2001:db8::9", "2001:db8::1");
	assert_local_address(*state, "2001:db9::9", NULL);
	fixture_stop(*state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		FIXTURE_TEST(results_follow_one_commit),
		FIXTURE_TEST(a_failure_cancels_its_batch),
		FIXTURE_TEST(commands_of_other_releases),
		FIXTURE_TEST(a_slow_reader_loses_no_result),
		FIXTURE_TEST(lost_events_are_counted_in_place),
		FIXTURE_TEST(a_loss_upstream_reaches_only_its_topic),
		FIXTURE_TEST(a_long_dump_waits_for_its_reader),
		FIXTURE_TEST(leaving_ends_a_dump_but_not_submitted_commands),
		FIXTURE_TEST(blocking_calls_keep_what_else_arrives),
		FIXTURE_TEST(no_wake_up_is_lost),
		FIXTURE_TEST(only_a_sleeper_is_woken),
		FIXTURE_TEST(keys_are_wiped),
		FIXTURE_TEST(the_longest_prefix_gives_the_local_address),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
