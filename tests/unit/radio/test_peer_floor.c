/* SPDX-License-Identifier: BSD-3-Clause */
/* Ten radios share a floor over a simulated link that loses, delays, reorders and splits. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <glib.h>

#include "tools/fpradio/offnet/peer_floor.h"

#define RADIOS 10
#define PACE_MS 40
#define FRAME_MS 20
#define SILENCE_MS 4000
#define DELAY_SLOTS 256
#define OVERLAP_MAX_MS 1000
#define SETTLE_MS (2 * SILENCE_MS + 2000) /* a lost grant or release is noticed by silence */

struct link {
	unsigned int loss_percent; /* of each copy */
	unsigned int delay_ms; /* from 1 to this */
};

/* Voice, if it has no message. */
struct packet {
	unsigned int to;
	uint32_t ssrc;
	GBytes *message;
};

struct member {
	struct peer_floor floor;
	char user[32];
	uint8_t priority;
	bool wants; /* these two are what the user knows, from the news alone */
	bool talks;
	uint32_t heard;
};

static uint32_t seeds = 200; /* or the argument */

static struct world {
	uint32_t seed;
	GRand *random;
	struct link link;
	bool split; /* odd and even radios cannot hear each other */
	uint64_t now;
	GQueue arriving[DELAY_SLOTS];
	struct member members[RADIOS];
	unsigned int overlap_ms;
	unsigned int longest_overlap_ms;
	unsigned int grants;
} world;

#define END (world.members + RADIOS)

static unsigned int below(unsigned int limit)
{
	return g_rand_int_range(world.random, 0, (int32_t)limit);
}

static void require(bool holds, const char *rule)
{
	if (!holds)
		fail_msg("seed %u at %u ms: %s", world.seed, (unsigned int)world.now, rule);
}

static void transmit(const struct member *from, GBytes *message)
{
	unsigned int own = from - world.members;

	for (unsigned int to = 0; to < RADIOS; to++) {
		if (to == own || below(100) < world.link.loss_percent ||
		    (world.split && (to ^ own) & 1))
			continue;

		struct packet packet = {to, from->floor.settings.ssrc,
					message ? g_bytes_ref(message) : NULL};
		uint64_t due = world.now + 1 + below(world.link.delay_ms);

		g_queue_push_tail(&world.arriving[due % DELAY_SLOTS],
				  g_memdup2(&packet, sizeof(packet)));
	}
}

static void send_message(void *member, const struct mcpt_message *message)
{
	uint8_t data[MCPT_SIZE_MAX];
	int length = mcpt_encode(message, MCPT_CURRENT, data, sizeof(data));

	assert_true(length > 0);

	g_autoptr(GBytes) bytes = g_bytes_new(data, length);

	transmit(member, bytes);
}

static void on_news(void *context, enum peer_news news, uint32_t value, struct octets user)
{
	struct member *member = context;

	(void)user;
	if (news == PEER_GRANTED) {
		require(member->wants, "a grant that was not asked for");
		member->talks = true;
		world.grants++;
	} else if (news == PEER_DENIED || news == PEER_REVOKED || news == PEER_UNANSWERED) {
		member->wants = member->talks = false;
	} else if (news == PEER_TAKEN || news == PEER_IDLE) {
		member->heard = value;
	}
}

static void free_packet(void *packet)
{
	g_bytes_unref(((struct packet *)packet)->message);
	g_free(packet);
}

static void deliver(const struct packet *packet)
{
	struct peer_floor *floor = &world.members[packet->to].floor;
	struct mcpt_message message;
	struct rtcp_packet rtcp;
	struct octets rest;

	if (!packet->message) {
		peer_floor_hear(floor, world.now, packet->ssrc);
		return;
	}
	rest.data = g_bytes_get_data(packet->message, &rest.length);
	assert_true(rtcp_next(&rest, &rtcp) > 0);
	assert_int_equal(mcpt_decode(&rtcp, &message), 0);
	peer_floor_receive(floor, world.now, &message);
}

static unsigned int count_talkers(void)
{
	unsigned int count = 0;

	for (struct member *member = world.members; member < END; member++)
		count += member->talks;
	return count;
}

static void tick(void)
{
	GQueue *due = &world.arriving[++world.now % DELAY_SLOTS];

	for (struct packet *packet; (packet = g_queue_pop_head(due)); free_packet(packet))
		deliver(packet);
	for (struct member *member = world.members; member < END; member++) {
		peer_floor_expire(&member->floor, world.now);
		if (member->talks && world.now % FRAME_MS == 0)
			transmit(member, NULL);
	}
	world.overlap_ms = count_talkers() > 1 && !world.split ? world.overlap_ms + 1 : 0;
	world.longest_overlap_ms = MAX(world.longest_overlap_ms, world.overlap_ms);
	require(world.overlap_ms <= OVERLAP_MAX_MS, "several talkers go on");
}

static void set_button(struct member *member, bool down)
{
	if (member->wants == down)
		return;
	member->wants = down;
	member->talks = false;
	if (down)
		peer_floor_press(&member->floor, world.now, member->priority);
	else
		peer_floor_release(&member->floor, world.now);
}

/* Each user changes its mind about once in `restless_ms`, or with 0 never. */
static void run(unsigned int ms, unsigned int restless_ms)
{
	while (ms-- > 0) {
		struct member *member = &world.members[below(RADIOS)];

		if (restless_ms && below(restless_ms / RADIOS) == 0)
			set_button(member, !member->wants);
		tick();
	}
}

static void open_world(uint32_t seed, struct link link)
{
	static const struct peer_ops ops = {send_message, on_news};

	world = (struct world){.seed = seed, .random = g_rand_new_with_seed(seed), .link = link};
	for (struct member *member = world.members; member < END; member++) {
		struct peer_settings settings = {
			.user = member->user,
			.ssrc = g_rand_int(world.random) | 1,
			.pace_ms = PACE_MS,
			.silence_ms = SILENCE_MS,
			.max_talk_ms = UINT32_MAX,
			.queueing = below(4) > 0,
		};

		g_snprintf(member->user, sizeof(member->user), "sip:unit%td@example.org",
			   member - world.members);
		member->priority = 1 + (below(4) == 0);
		peer_floor_init(&member->floor, &settings, &ops, member);
	}
}

static void close_world(void)
{
	for (size_t slot = 0; slot < DELAY_SLOTS; slot++)
		g_queue_clear_full(&world.arriving[slot], free_packet);
	g_rand_free(world.random);
}

static void expect_one_talker(void)
{
	uint32_t talker = 0;

	require(count_talkers() == 1, "there is not exactly one talker");
	for (struct member *member = world.members; member < END; member++)
		talker = member->talks ? member->floor.settings.ssrc : talker;
	for (struct member *member = world.members; member < END; member++) {
		require(member->talks || member->heard == talker, "a radio names another talker");
		require(member->talks || !member->wants || member->floor.state == PEER_QUEUED,
			"a request has no answer");
	}
}

static void press_all(bool down)
{
	for (struct member *member = world.members; member < END; member++)
		set_button(member, down);
}

/* Everyone presses at once, after some hubbub. The link stays as bad throughout. */
static void contend_and_settle(void)
{
	run(5000, 1000);
	press_all(true);
	run(SETTLE_MS, 0);
	expect_one_talker();
	press_all(false);
	run(SETTLE_MS, 0);
	for (struct member *member = world.members; member < END; member++)
		require(member->floor.state == PEER_SILENCE, "the floor does not become free");
}

static void test_a_good_link_never_has_two_talkers(void **state)
{
	unsigned int grants = 0;

	(void)state;
	for (uint32_t seed = 1; seed <= seeds; seed++) {
		open_world(seed, (struct link){0, 1});
		contend_and_settle();
		require(world.longest_overlap_ms == 0, "two talk at once");
		grants += world.grants;
		close_world();
	}
	assert_true(grants > 2 * seeds);
}

static void test_loss_and_delay_settle_on_one_talker(void **state)
{
	unsigned int contested = 0;

	(void)state;
	for (uint32_t seed = 1; seed <= seeds; seed++) {
		open_world(seed, (struct link){5 + seed % 26, 1 + seed * 7 % (3 * PACE_MS)});
		contend_and_settle();
		contested += world.longest_overlap_ms > 0;
		close_world();
	}
	assert_true(contested > 0);
}

static void test_two_halves_that_meet_keep_one_talker(void **state)
{
	(void)state;
	for (uint32_t seed = 1; seed <= seeds; seed++) {
		open_world(seed, (struct link){10, PACE_MS / 2});
		world.split = true;
		press_all(true);
		run(2000, 0);
		require(count_talkers() >= 2, "a half has no talker");
		world.split = false;
		run(2000, 0);
		expect_one_talker();
		close_world();
	}
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_good_link_never_has_two_talkers),
		cmocka_unit_test(test_loss_and_delay_settle_on_one_talker),
		cmocka_unit_test(test_two_halves_that_meet_keep_one_talker),
	};

	if (argc > 1)
		seeds = g_ascii_strtoull(argv[1], NULL, 10);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
