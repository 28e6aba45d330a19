/* SPDX-License-Identifier: BSD-3-Clause */

/* Each wrong field of a command is refused, by name. */
#include <errno.h>
#include <string.h>

#include "tests/unit/ipc/fixture.h"

static struct fp_endpoint at(const char *text)
{
	struct fp_endpoint endpoint;

	assert_int_equal(fp_endpoint_parse(&endpoint, text), 0);
	return endpoint;
}

static void assert_verdict(const struct fp_header *command, const char *cause)
{
	struct ipc_error error = {0};
	int code = ipc_validate(command, &error);

	if (cause == NULL ? code != 0 : code != -EINVAL || strstr(error.text, cause) == NULL)
		fail_msg("expected \"%s\", got \"%s\"", cause ?: "", error.text);
}

/* Changes one field of the valid command `good`. A cause of NULL means that it stays valid. */
#define WITH(field, value, cause)                       \
	do {                                            \
		__typeof__(good) changed = good;        \
		changed.field = (value);                \
		assert_verdict(&changed.header, cause); \
	} while (0)

static void calls(void **state)
{
	struct fp_call good = {FP_MESSAGE(fp_call, FP_CALL), .id = 1};

	(void)state;
	WITH(flags, 2 * FP_CALL_LOCAL_FILTER - 1, NULL);
	WITH(flags, 2 * FP_CALL_LOCAL_FILTER, "flags has the unknown bits 0x400");
	WITH(id, 0, "id must not be 0");
	WITH(mode, FP_FLOOR_OPAQUE + 1, "mode");
	WITH(rank, FP_RANK_EMERGENCY + 1, "rank is 3, and may be at most 2");
	WITH(max_talkers, IPC_TALKERS_MAX + 1, "max_talkers");
	WITH(queue_limit, IPC_QUEUE_MAX + 1, "queue_limit");
	WITH(timers.t20_ms, IPC_TIMER_MAX_MS + 1, "t20_ms");
	WITH(timers.reserved, 1, "reserved");
}

static void text(void **state)
{
	static const char *const bad[] = {"a\n",      "\x1b[2J",  "\x7f",
					  "\xc2\x9b", "\xc0\x80", "\xe2\x82"};
	struct fp_call call = {FP_MESSAGE(fp_call, FP_CALL), .id = 1, .group = "sip:brücke-§1"};

	(void)state;
	assert_verdict(&call.header, NULL);
	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
		memcpy(call.group, bad[i], strlen(bad[i]) + 1);
		assert_verdict(&call.header, "group is not UTF-8, or holds a control character");
	}
	memset(call.group, 'a', sizeof(call.group));
	assert_verdict(&call.header, "group is longer than 255 bytes");
}

static void participants(void **state)
{
	static const char *const bad[] = {
		"0.0.0.0:4", "127.0.0.1:4",	  "239.1.1.1:4", "[::]:4",
		"[::1]:4",   "255.255.255.255:4", "[ff02::1]:4", "[::ffff:192.0.2.1]:4"};
	struct fp_participant good = {FP_MESSAGE(fp_participant, FP_PARTICIPANT), .id = 1,
				      .media = at("192.0.2.1:4000"), .local_port = 1024};

	(void)state;
	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++)
		WITH(media, at(bad[i]), "is not a unicast address");
	WITH(floor, at("192.0.2.9:4002"), NULL);
	WITH(floor, at("[2001:db8::1]:4002"), "one address family");
	WITH(floor.port, 1, "floor needs an IPv4 or IPv6 address");
	WITH(media.port, 0, "media needs a port");
	WITH(media.address[15], 1, "bytes after");
	WITH(local_port, 1020, "local_port");
	WITH(local_port, 2002, "local_port");
	WITH(latching, FP_LATCH_FOLLOW + 1, "latching");
	WITH(location_length, FP_LOCATION_SIZE + 1, "location_length");
	WITH(reserved[6], 1, "reserved");
	WITH(alias[0], '\t', "alias");
}

static void bearers(void **state)
{
	struct fp_bearer good = {FP_MESSAGE(fp_bearer, FP_BEARER), .id = 1,
				 .group = at("239.1.1.1:5000"), .cell_count = 2, .cells = {1, 2}};

	(void)state;
	WITH(group, at("[ff3e::1]:65501"), NULL);
	WITH(group.port, 65502, "no room for 8 subchannels");
	WITH(group, at("192.0.2.1:5000"), "not a multicast address");
	WITH(tunnel, at("239.1.1.1:5000"), "tunnel");
	WITH(stop_listeners, 5, "stop_listeners");
	WITH(cell_count, FP_BEARER_CELLS_MAX + 1, "cell_count");
	WITH(cell_count, 3, "must not be 0");
	WITH(cells[1], 1, "listed twice");
}

static void keys(void **state)
{
	struct fp_key good = {FP_MESSAGE(fp_key, FP_KEY), .owner = 1};

	(void)state;
	WITH(mki_length, 16, NULL);
	WITH(mki_length, 17, "mki_length");
	WITH(use, FP_KEY_BEARER + 1, "use");
	WITH(suite, FP_AES_CM_128_HMAC_SHA1_80 + 1, "suite");
}

static void removals(void **state)
{
	struct fp_remove good = {FP_MESSAGE(fp_remove, FP_REMOVE), .what = FP_CALL, .id = 1};

	(void)state;
	WITH(what, FP_BEARER, NULL);
	WITH(what, FP_KEY, "no type of object");
	WITH(what, FP_BROADCAST, "bearer must be set");
}

static void sent_messages(void **state)
{
	struct fp_send good = {FP_MESSAGE(fp_send, FP_SEND), .participant = 1, .length = 12,
			       .data = {0x80, 204, 0, 2}};

	(void)state;
	WITH(participant, 2, NULL);
	WITH(length, 16, "RTCP APP");
	WITH(data[1], 200, "RTCP APP");
	WITH(length, FP_DATAGRAM_MAX + 4, "length");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(calls),	 cmocka_unit_test(text),
		cmocka_unit_test(participants),	 cmocka_unit_test(bearers),
		cmocka_unit_test(keys),		 cmocka_unit_test(removals),
		cmocka_unit_test(sent_messages),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
