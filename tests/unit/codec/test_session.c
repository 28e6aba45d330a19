/* SPDX-License-Identifier: BSD-3-Clause */

/* The messages of pre-established sessions (MCPC) and of broadcast bearers (MCMC). */
#include <errno.h>

#include "lib/codec/mcmc.h"
#include "lib/codec/mcpc.h"
#include "tests/unit/codec/hex.h"

TEST(connect_is_read_and_written)
{
	const char *text = "90cc0008 00000007 4d435043 01030373 3a000000 00020102 04020001 "
			   "c00002aa bb000000";
	struct rtcp_packet packet = packet_of(hex(text), RTCP_MCPC);
	struct mcpc_message message;
	uint8_t data[64];

	assert_int_equal(mcpc_decode(&packet, &message), 0);
	assert_true(message.type == MCPC_CONNECT && message.ack_required);
	assert_int_equal(message.session_type, MCPC_PREARRANGED);
	assert_true(octets_equal(message.session, octets_of("s:")));
	assert_true(message.streams.audio == 1 && message.streams.control == 2);
	assert_int_equal(message.key_message.length, 2);
	assert_hex(data, mcpc_encode(&message, data, sizeof(data)), text);

	packet = packet_of(hex("92cc0002 00000007 4d435043"), RTCP_MCPC);
	assert_int_equal(mcpc_decode(&packet, &message), -ENOMSG);
}

static struct mcmc_subchannel round_trip(const char *text)
{
	struct rtcp_packet packet = packet_of(hex(text), RTCP_MCMC);
	struct mcmc_message message;
	uint8_t data[MCMC_SIZE_MAX];

	assert_int_equal(mcmc_decode(&packet, &message), 0);
	assert_int_equal(message.fields, MCMC_GROUP | MCMC_TMGI | MCMC_SUBCHANNEL);
	assert_hex(data, mcmc_encode(&message, data, sizeof(data)), text);
	return message.subchannel;
}

TEST(map_is_read_and_written_in_both_families)
{
	struct mcmc_subchannel found =
		round_trip("80cc0009 00000007 4d434d43 02026162 01060000 0100f110 "
			   "000e1200 00001392 00001390 ef010203");

	assert_true(found.audio_line == 1 && found.floor_line == 2 && !found.ipv6);
	assert_true(found.floor_port == 5010 && found.media_port == 5008);
	assert_hex(found.address, 4, "ef010203");

	found = round_trip("80cc000b 00000007 4d434d43 02026162 01060000 0100f110 "
			   "00161010 00001390 ff3e0000 00000000 00000000 00000001");
	assert_true(found.ipv6 && found.floor_port == 0 && found.address[15] == 1);
}

TEST(a_subchannel_with_an_impossible_port_is_skipped)
{
	struct rtcp_packet packet =
		packet_of(hex("80cc0005 00000007 4d434d43 000a1000 00011390 ef010203"), RTCP_MCMC);
	struct mcmc_message message;

	assert_int_equal(mcmc_decode(&packet, &message), 0);
	assert_int_equal(message.fields, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(connect_is_read_and_written),
		cmocka_unit_test(map_is_read_and_written_in_both_families),
		cmocka_unit_test(a_subchannel_with_an_impossible_port_is_skipped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
