/* SPDX-License-Identifier: BSD-3-Clause */

/* RTP and RTCP as real senders make them, and as broken ones do. */
#include "lib/codec/rtp.h"
#include "tests/unit/codec/hex.h"

#define REST "60 0001 00000002 00000003 "

TEST(each_fault_of_rtp_is_named)
{
	static const struct {
		const char *text;
		enum rtp_fault fault;
		size_t payload;
	} cases[] = {
		{"80" REST, RTP_VALID, 0},
		{"80 60 0001 00000002 000000", RTP_TRUNCATED, 0},
		{"40" REST, RTP_BAD_VERSION, 0},
		{"81" REST "00000009 aa", RTP_VALID, 1},
		{"82" REST "00000009 aa", RTP_TRUNCATED, 0},
		{"90" REST "bede0001 10ff0000 aabb", RTP_VALID, 2},
		{"90" REST "bede0002 10ff0000 aabb", RTP_TRUNCATED, 0},
		{"90" REST "bede", RTP_TRUNCATED, 0},
		{"a0" REST "aabbcc01", RTP_VALID, 3},
		{"a0" REST "00000004", RTP_VALID, 0},
		{"a0" REST "aabbcc00", RTP_BAD_PADDING, 0},
		{"a0" REST "aabbcc05", RTP_BAD_PADDING, 0},
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct octets packet = hex(cases[i].text);

		assert_int_equal(rtp_check(packet.data, packet.length), cases[i].fault);
		if (cases[i].fault == RTP_VALID)
			assert_int_equal(rtp_payload(packet.data, packet.length).length,
					 cases[i].payload);
	}
}

TEST(a_header_is_written_as_it_is_read)
{
	const char *text = "80e0 0102 03040506 0708090a";
	struct rtp_header header = rtp_read_header(hex(text).data);
	uint8_t data[RTP_HEADER_SIZE];

	assert_true(header.marker && header.payload_type == 96 && header.sequence == 0x0102);
	assert_true(header.timestamp == 0x03040506 && header.ssrc == 0x0708090a);
	rtp_write_header(data, &header);
	assert_hex(data, sizeof(data), text);
	assert_false(rtp_is_rtcp(data, sizeof(data)));
}

TEST(a_datagram_is_split_into_its_packets)
{
	static const enum rtcp_kind kinds[] = {RTCP_ORDINARY, RTCP_MCPT, RTCP_MCMC, RTCP_OTHER_APP};
	struct octets rest = hex("80c90001 00000007 80cc0002 00000007 4d435054 "
				 "80cc0002 00000007 4d434350 a0cc0003 00000007 506f4331 00000004");
	struct rtcp_packet packet;

	assert_true(rtp_is_rtcp(rest.data, rest.length) && rtcp_is_valid(rest));
	for (size_t i = 0; i < sizeof(kinds) / sizeof(kinds[0]); i++) {
		assert_int_equal(rtcp_next(&rest, &packet), 1);
		assert_true(packet.kind == kinds[i] && packet.ssrc == 7);
	}
	assert_int_equal(packet.body.length, 0);
	assert_int_equal(rtcp_next(&rest, &packet), 0);
}

TEST(a_datagram_with_any_broken_part_is_invalid)
{
	assert_false(rtcp_is_valid(hex("")));
	assert_false(rtcp_is_valid(hex("80cc0002 00000007 4d435054 80")));
	assert_false(rtcp_is_valid(hex("80cc0001 00000007")));
	assert_false(rtcp_is_valid(hex("40cc0002 00000007 4d435054")));
	assert_false(rtcp_is_valid(hex("a0cc0003 00000007 4d435054 00000005")));
	assert_false(rtcp_is_valid(hex("a0cc0003 00000007 4d435054 00000000")));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_fault_of_rtp_is_named),
		cmocka_unit_test(a_header_is_written_as_it_is_read),
		cmocka_unit_test(a_datagram_is_split_into_its_packets),
		cmocka_unit_test(a_datagram_with_any_broken_part_is_invalid),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
