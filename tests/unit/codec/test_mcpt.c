/* SPDX-License-Identifier: BSD-3-Clause */

/* Floor control messages: known bytes, odd senders, and seeded round trips. */
#include <errno.h>

#include "lib/codec/mcpt_list.h"
#include "tests/unit/codec/hex.h"

#define ALL_FIELDS ((MCPT_REVOKED_USER << 1) - 1)

static int decode(struct octets datagram, struct mcpt_message *message)
{
	struct rtcp_packet packet = packet_of(datagram, RTCP_MCPT);

	return mcpt_decode(&packet, message);
}

static struct mcpt_message decoded(const char *text)
{
	struct mcpt_message message;

	assert_int_equal(decode(hex(text), &message), 0);
	return message;
}

TEST(known_messages_are_read_and_written)
{
	const char *text = "82cc000b 11223344 4d435054 040b7369 703a6140 782e6f72 67000000 "
			   "05020001 08020007 0d028400 0e06aabb ccdd0000";
	struct mcpt_message message = decoded(text);
	uint8_t data[64];

	assert_int_equal(message.type, MCPT_TAKEN);
	assert_int_equal(message.ssrc, 0x11223344);
	assert_true(octets_equal(message.granted_party, octets_of("sip:a@x.org")));
	assert_int_equal(message.permission, 1);
	assert_int_equal(message.sequence, 7);
	assert_int_equal(message.indicator, MCPT_NORMAL_CALL | MCPT_QUEUEING);
	assert_int_equal(message.audio_ssrc, 0xaabbccdd);
	assert_hex(data, mcpt_encode(&message, MCPT_CURRENT, data, sizeof(data)), text);

	message =
		decoded("91cc0007 11223344 4d435054 0102001e 0e06aabb ccdd0000 00020500 0d028400");
	assert_true(message.type == MCPT_GRANTED && message.ack_required);
	assert_int_equal(message.duration, 30);
	assert_int_equal(message.priority, 5);
}

TEST(old_and_odd_senders_are_understood)
{
	/* Release 13.0 IDs; an Ack that keeps the ack bit; unknown, long and misshapen fields. */
	assert_int_equal(decoded("80cc0004 11223344 4d435054 66020500 74028400").fields,
			 MCPT_PRIORITY | MCPT_INDICATOR);
	assert_int_equal(decoded("8acc0003 11223344 4d435054 0c021100").acked_type, MCPT_GRANTED);
	assert_int_equal(decoded("80cc0008 11223344 4d435054 5001ffee c8000401 02030400 "
				 "00010500 0b020100 0d028400")
				 .fields,
			 MCPT_INDICATOR);
}

TEST(unknown_subtypes_and_cut_fields_are_refused)
{
	struct mcpt_message message;

	assert_int_equal(decode(hex("8ccc0002 11223344 4d435054"), &message), -ENOMSG);
	assert_int_equal(decode(hex("90cc0002 11223344 4d435054"), &message), -ENOMSG);
	assert_int_equal(decode(hex("80cc0003 11223344 4d435054 06036162"), &message), -EBADMSG);
}

TEST(release_13_gets_no_field_that_it_chokes_on)
{
	struct mcpt_message message = {
		.type = MCPT_DENY,
		.fields = MCPT_CAUSE | MCPT_INDICATOR | MCPT_ALIAS,
		.cause = MCPT_DENY_TAKEN,
	};
	uint8_t data[64];

	assert_hex(data, mcpt_encode(&message, MCPT_RELEASE_13, data, sizeof(data)),
		   "83cc0003 00000000 4d435054 02020001");
}

TEST(lists_and_track_info_have_their_wire_form)
{
	struct mcpt_list users = {0}, ssrcs = {0}, first, second;
	struct octets text, track;
	uint32_t ssrc;

	assert_true(mcpt_list_add_text(&users, octets_of("ab")));
	assert_true(mcpt_list_add_text(&users, octets_of("c")));
	assert_false(mcpt_list_add_text(&users, (struct octets){users.data, 249}));
	assert_hex(users.data, (int)users.length, "02 026162 0163");
	assert_true(mcpt_list_text(mcpt_list_value(&users), 1, &text) && text.data[0] == 'c');
	assert_false(mcpt_list_text(mcpt_list_value(&users), 2, &text));
	assert_false(mcpt_list_text(hex("02 026162 0263"), 1, &text));

	assert_true(mcpt_list_add_ssrc(&ssrcs, 0xaabbccdd));
	assert_hex(ssrcs.data, (int)ssrcs.length, "0100 aabbccdd");
	assert_true(mcpt_list_ssrc(mcpt_list_value(&ssrcs), 0, &ssrc) && ssrc == 0xaabbccdd);
	assert_false(mcpt_list_ssrc(hex("0200 aabbccdd"), 1, &ssrc));

	assert_true(mcpt_track_push(&first, (struct octets){0}, true, 1));
	assert_true(mcpt_track_push(&second, mcpt_list_value(&first), false, 2));
	assert_hex(second.data, (int)second.length, "0107 756e6b6e6f776e00 00000001 00000002");
	track = mcpt_list_value(&second);
	assert_int_equal(mcpt_track_pop(&track), 2);
	assert_int_equal(mcpt_track_pop(&track), 1);
	assert_int_equal(track.length, 0);
}

static struct octets random_text(unsigned int *seed)
{
	static const char letters[] = "abcdefghijklmnopqrstuvwxyz0123456789";

	return octets_of(letters + rand_r(seed) % sizeof(letters));
}

static struct mcpt_message random_message(unsigned int *seed)
{
	static const uint8_t track[] = {1, 0, 0, 0, 0, 9};
	struct mcpt_message message = {.type = rand_r(seed) % (MCPT_FLOW_CONTROL + 1)};

	for (uint8_t *at = &message.priority; at < (uint8_t *)&message.cause_text; at++)
		*at = (uint8_t)rand_r(seed);
	for (size_t at = offsetof(struct mcpt_message, cause_text);
	     at < offsetof(struct mcpt_message, queue); at += sizeof(struct octets))
		*(struct octets *)((uint8_t *)&message + at) = random_text(seed);
	message.fields = (uint32_t)rand_r(seed) & ALL_FIELDS;
	message.acked_type %= 16;
	message.track = (struct octets){track, sizeof(track)};
	message.queue_size %= MCPT_QUEUE_MAX + 1;
	for (int i = 0; i < message.queue_size; i++)
		message.queue[i] = (struct mcpt_queued){random_text(seed), rand_r(seed), {i, 3}};
	return message;
}

TEST(any_message_survives_a_round_trip_and_no_cut_one_is_valid)
{
	unsigned int seed = 1;

	for (int round = 0; round < 3000; round++) {
		struct mcpt_message message = random_message(&seed), copy;
		uint8_t data[MCPT_SIZE_MAX], again[MCPT_SIZE_MAX];
		int length = mcpt_encode(&message, MCPT_CURRENT, data, sizeof(data));

		assert_in_range(length, RTCP_APP_HEADER_SIZE, sizeof(data));
		assert_int_equal(decode((struct octets){data, length}, &copy), 0);
		assert_int_equal(copy.fields, message.fields);
		if (message.fields & MCPT_QUEUE)
			assert_int_equal(copy.queue_size, message.queue_size);
		assert_int_equal(mcpt_encode(&copy, MCPT_CURRENT, again, sizeof(again)), length);
		assert_memory_equal(data, again, length);

		assert_int_equal(mcpt_encode(&message, MCPT_CURRENT, again, length - 1), -EMSGSIZE);
		assert_false(rtcp_is_valid((struct octets){data, rand_r(&seed) % length}));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(known_messages_are_read_and_written),
		cmocka_unit_test(old_and_odd_senders_are_understood),
		cmocka_unit_test(unknown_subtypes_and_cut_fields_are_refused),
		cmocka_unit_test(release_13_gets_no_field_that_it_chokes_on),
		cmocka_unit_test(lists_and_track_info_have_their_wire_form),
		cmocka_unit_test(any_message_survives_a_round_trip_and_no_cut_one_is_valid),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
