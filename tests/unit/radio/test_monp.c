/* SPDX-License-Identifier: BSD-3-Clause */
/* The off-network messages: their octets, and what is cut or does not fit. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <glib.h>

#include "tools/fpradio/offnet/monp.h"

static struct monp_message sample(enum monp_type type)
{
	return (struct monp_message){
		.type = type,
		.call_id = 0x1234,
		.call_type = MONP_EMERGENCY_CALL,
		.refresh_ms = 10000,
		.started = 0x0102030405,
		.changed = 0x0607080910,
		.manual = 1,
		.reason = MONP_BUSY,
		.group = octets_of("G"),
		.sdp = octets_of("SS"),
		.originator = octets_of("O"),
		.user = octets_of("U"),
	};
}

#define OCTETS(text)                                      \
	{                                                 \
		(const uint8_t *)(text), sizeof(text) - 1 \
	}
#define ID "\x12\x34"
#define GROUP "\0\1G"
#define SDP "\0\2SS"
#define ORIGINATOR "\0\1O"
#define USER "\0\1U"
#define CHANGED "\6\7\x08\x09\x10"
#define ANNOUNCEMENT "\2" ID "\3\x27\x10\1\2\3\4\5" CHANGED GROUP SDP ORIGINATOR USER

static const struct octets wire[] = {
	OCTETS("\1" GROUP),
	OCTETS(ANNOUNCEMENT),
	OCTETS("\3" ID "\3" GROUP USER),
	OCTETS("\4" ID CHANGED USER GROUP ORIGINATOR),
	OCTETS("\6" ID "\3" ORIGINATOR GROUP SDP),
	OCTETS("\7" ID GROUP ORIGINATOR),
	OCTETS("\x08" ID "\1\3" ORIGINATOR USER SDP),
	OCTETS("\x0a" ID ORIGINATOR USER SDP),
	OCTETS("\x0b" ID "\2" ORIGINATOR USER),
	OCTETS("\x0c" ID ORIGINATOR USER),
	OCTETS("\xf0" USER GROUP),
};

static void expect_encoding(const struct monp_message *message, struct octets expected)
{
	uint8_t data[64];

	assert_int_equal(monp_encode(message, data, sizeof(data)), expected.length);
	assert_memory_equal(data, expected.data, expected.length);
	assert_int_equal(monp_encode(message, data, expected.length - 1), -EMSGSIZE);
}

static void test_each_layout_is_written_and_read(void **state)
{
	(void)state;
	for (size_t i = 0; i < G_N_ELEMENTS(wire); i++) {
		struct monp_message message = sample(wire[i].data[0]);

		assert_true(monp_is_signalling(wire[i]));
		expect_encoding(&message, wire[i]);
		assert_int_equal(monp_decode(wire[i], &message), 0);
		expect_encoding(&message, wire[i]);
	}
}

static void test_no_truncation_is_read(void **state)
{
	struct monp_message message;

	(void)state;
	for (size_t i = 0; i < G_N_ELEMENTS(wire); i++) {
		for (size_t length = 1; length < wire[i].length; length++) {
			g_autofree uint8_t *cut = g_memdup2(wire[i].data, length);

			assert_int_equal(monp_decode((struct octets){cut, length}, &message),
					 -EBADMSG);
		}
	}
	assert_int_equal(monp_decode((struct octets)OCTETS(""), &message), -ENOMSG);
	assert_int_equal(monp_decode((struct octets)OCTETS("\x3f"), &message), -ENOMSG);
}

static void test_flags_are_read_in_both_spellings(void **state)
{
	struct monp_message message;

	(void)state;
	assert_int_equal(monp_decode((struct octets)OCTETS(ANNOUNCEMENT "\x50"), &message), 0);
	assert_true(message.confirm && !message.probe_response);
	assert_int_equal(monp_decode((struct octets)OCTETS(ANNOUNCEMENT "\x81"), &message), 0);
	assert_true(!message.confirm && message.probe_response);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_each_layout_is_written_and_read),
		cmocka_unit_test(test_no_truncation_is_read),
		cmocka_unit_test(test_flags_are_read_in_both_spellings),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
