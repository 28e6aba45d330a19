/* SPDX-License-Identifier: BSD-3-Clause */
/* The floor participant. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "tools/fpradio/onnet/floor.h"

#define NOTHING (-1)

static struct floor_client client;
static int sent;
static int notice;
static unsigned int timer_ms;

static void on_send(void *context, struct mcpt_message *message)
{
	(void)context;
	sent = message->type;
}

static void on_timer(void *context, unsigned int ms)
{
	(void)context;
	timer_ms = ms;
}

static void on_notice(void *context, enum floor_notice given, const struct mcpt_message *message)
{
	(void)context;
	(void)message;
	notice = given;
}

static int reset(void **state)
{
	static const struct floor_ops ops = {on_send, on_timer, on_notice};

	(void)state;
	client = (struct floor_client){.ops = &ops, .user = "sip:me@example.org"};
	timer_ms = 0;
	return 0;
}

static void arrive(struct mcpt_message message, bool by_bearer)
{
	sent = notice = NOTHING;
	floor_client_receive(&client, &message, by_bearer);
}

#define UNICAST(...) arrive((struct mcpt_message){__VA_ARGS__}, false)
#define BROADCAST(...) arrive((struct mcpt_message){__VA_ARGS__}, true)

static void take_the_floor(void)
{
	floor_client_request(&client, 0);
	UNICAST(.type = MCPT_GRANTED);
	assert_int_equal(client.state, FLOOR_HAS_PERMISSION);
}

static void test_a_queued_request_is_granted_and_acknowledged(void **state)
{
	(void)state;
	floor_client_request(&client, 3);
	assert_int_equal(sent, MCPT_REQUEST);
	UNICAST(.type = MCPT_POSITION_INFO, .queue_info = {1, 3});
	assert_int_equal(client.state, FLOOR_QUEUED);
	assert_int_equal(timer_ms, 0);
	UNICAST(.type = MCPT_GRANTED, .ack_required = true);
	assert_int_equal(sent, MCPT_ACK);
	assert_int_equal(notice, FLOOR_GRANTED);
}

static void test_an_unanswered_request_is_repeated_and_then_withdrawn(void **state)
{
	(void)state;
	floor_client_request(&client, 0);
	for (int i = 1; i < FLOOR_SENDS_MAX; i++) {
		sent = NOTHING;
		floor_client_expired(&client);
		assert_int_equal(sent, MCPT_REQUEST);
	}
	floor_client_expired(&client);
	assert_int_equal(sent, MCPT_RELEASE);
	assert_int_equal(notice, FLOOR_LOST);
}

static void test_a_revoked_talker_releases(void **state)
{
	(void)state;
	take_the_floor();
	UNICAST(.type = MCPT_REVOKE, .cause = MCPT_REVOKE_PREEMPTED);
	assert_int_equal(notice, FLOOR_REVOKED);
	assert_int_equal(sent, MCPT_RELEASE);
	UNICAST(.type = MCPT_TAKEN);
	assert_int_equal(client.state, FLOOR_NO_PERMISSION);
	assert_int_equal(timer_ms, 0);
}

static void test_an_unwanted_grant_is_given_back(void **state)
{
	(void)state;
	UNICAST(.type = MCPT_GRANTED);
	assert_int_equal(sent, MCPT_RELEASE);
	assert_int_equal(notice, NOTHING);
}

static void test_an_outcome_that_comes_both_ways_counts_once(void **state)
{
	(void)state;
	BROADCAST(.type = MCPT_TAKEN, .fields = MCPT_SEQUENCE, .sequence = 7);
	assert_int_equal(notice, FLOOR_TAKEN);
	UNICAST(.type = MCPT_TAKEN, .fields = MCPT_SEQUENCE, .sequence = 7);
	assert_int_equal(notice, NOTHING);
}

static void test_a_bearer_neither_grants_nor_takes_away(void **state)
{
	(void)state;
	floor_client_request(&client, 0);
	BROADCAST(.type = MCPT_GRANTED);
	assert_int_equal(client.state, FLOOR_PENDING_REQUEST);
	UNICAST(.type = MCPT_GRANTED);
	BROADCAST(.type = MCPT_IDLE);
	BROADCAST(.type = MCPT_TAKEN, .granted_party = octets_of("sip:other@example.org"));
	assert_int_equal(client.state, FLOOR_HAS_PERMISSION);
}

static void test_a_talker_asks_again_when_the_server_has_restarted(void **state)
{
	(void)state;
	take_the_floor();
	UNICAST(.type = MCPT_IDLE);
	assert_int_equal(sent, MCPT_REQUEST);
	assert_int_equal(client.state, FLOOR_PENDING_REQUEST);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup(test_a_queued_request_is_granted_and_acknowledged, reset),
		cmocka_unit_test_setup(test_an_unanswered_request_is_repeated_and_then_withdrawn,
				       reset),
		cmocka_unit_test_setup(test_a_revoked_talker_releases, reset),
		cmocka_unit_test_setup(test_an_unwanted_grant_is_given_back, reset),
		cmocka_unit_test_setup(test_an_outcome_that_comes_both_ways_counts_once, reset),
		cmocka_unit_test_setup(test_a_bearer_neither_grants_nor_takes_away, reset),
		cmocka_unit_test_setup(test_a_talker_asks_again_when_the_server_has_restarted,
				       reset),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
