/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Reads arbitrary datagrams with every codec, and plays them to a call among ordinary moves.
 * Whatever decodes must encode to the same again, and the floor must keep its rules.
 *
 * The first byte picks the kind of call. Then each step is an action and a member; an action past
 * the last is followed by a length and a datagram.
 */
#include <stdlib.h>
#include <sys/param.h>

#include "lib/codec/mcmc.h"
#include "lib/codec/mcpc.h"
#include "lib/codec/mcpt_list.h"
#include "lib/codec/rtp.h"
#include "tests/fuzz/fuzz.h"
#include "tests/unit/floor/moves.h"

#define BUFFER_SIZE 2048

static void check_mcpt(const struct mcpt_message *message)
{
	uint8_t data[BUFFER_SIZE], again[BUFFER_SIZE];
	int length = mcpt_encode(message, MCPT_CURRENT, data, sizeof(data));
	struct octets rest = {data, (size_t)length}, text;
	struct rtcp_packet packet;
	struct mcpt_message copy;
	uint32_t ssrc;

	require(length > 0 && rtcp_next(&rest, &packet) == 1 && mcpt_decode(&packet, &copy) == 0);
	require(mcpt_encode(&copy, MCPT_CURRENT, again, sizeof(again)) == length);
	require(memcmp(data, again, (size_t)length) == 0);
	for (unsigned int i = 0; mcpt_list_text(message->granted_users, i, &text); i++)
		require(text.length < message->granted_users.length);
	for (unsigned int i = 0; mcpt_list_ssrc(message->ssrcs, i, &ssrc); i++)
		require(i < message->ssrcs.length / sizeof(ssrc));
}

static void play_packet(enum who who, const struct rtcp_packet *packet)
{
	uint8_t data[BUFFER_SIZE];
	struct mcpt_message mcpt;
	struct mcpc_message mcpc;
	struct mcmc_message mcmc;

	if (mcpc_decode(packet, &mcpc) == 0)
		require(mcpc_encode(&mcpc, data, sizeof(data)) > 0);
	if (mcmc_decode(packet, &mcmc) == 0)
		require(mcmc_encode(&mcmc, data, sizeof(data)) > 0);
	if (mcpt_decode(packet, &mcpt) == 0) {
		check_mcpt(&mcpt);
		world_receive(who, &mcpt);
	}
}

/* A copy of exactly its size lets ASan see any read beyond it. */
static void play_datagram(enum who who, struct octets datagram)
{
	uint8_t *copy = malloc(MAX(datagram.length, 1));
	struct octets rest = {copy, datagram.length};
	struct rtcp_packet packet;

	octets_copy(copy, datagram);
	if (rtp_check(copy, datagram.length) == RTP_VALID)
		require(rtp_payload(copy, datagram.length).length < datagram.length);
	while (rtcp_next(&rest, &packet) > 0)
		play_packet(who, &packet);

	/* The same bytes as a subtype and fields, since few inputs get their framing right. */
	if (datagram.length > 0) {
		packet = (struct rtcp_packet){.subtype = copy[0] & 0x1f, .ssrc = who + 1};
		packet.body = (struct octets){copy + 1, datagram.length - 1};
		play_packet(who, &packet);
	}
	free(copy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	if (size == 0)
		return 0;

	const struct game *game = &games[data[0] % game_count];
	struct octets rest = {data + 1, size - 1};

	game_start(game, RADIOS);
	while (rest.length > 2) {
		unsigned int action = rest.data[0] % (2 * ACTIONS), who = rest.data[1];
		size_t length = MIN(rest.data[2], rest.length - 3);

		if (action < ACTIONS)
			game_play(game, (struct move){action, who % RADIOS});
		else
			play_datagram(who % MEMBERS, (struct octets){rest.data + 3, length});
		rest = octets_after(rest, action < ACTIONS ? 2 : 3 + length);
	}
	world_drain(false);
	if (world.violation != NULL)
		game_report(game, NULL, 0);
	require(world.violation == NULL);
	return 0;
}
