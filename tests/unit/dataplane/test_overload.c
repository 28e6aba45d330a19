/* SPDX-License-Identifier: BSD-3-Clause */
/* Full rings, an empty pool and too much to do lose only what they must, and count it. */

#include "tests/unit/dataplane/ear.h"

#define LARGE 2000

static struct {
	unsigned int count;
	void *buffers[8191];
} hoard;

/* Takes buffers out of the pool, until it has `left`. */
static void dry_pool(unsigned int left)
{
	while (rte_mempool_get(packet_pool, &hoard.buffers[hoard.count]) == 0)
		hoard.count++;
	hoard.count -= left;
	rte_mempool_put_bulk(packet_pool, &hoard.buffers[hoard.count], left);
}

static void refill_pool(void)
{
	rte_mempool_put_bulk(packet_pool, hoard.buffers, hoard.count);
	hoard.count = 0;
}

static void a_slow_ring_loses_nothing_and_lets_floor_messages_by(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, LARGE + 1);
	scene_call(2, FP_RANK_NORMAL, 3001, 3002);
	scene_grant(1);
	ear.room[0] = 512;
	scene_talk(1, 1, 1);
	while (!workers[0]->tx_blocked)
		worker_poll(workers[0]);
	scene_floor(3001, 2, MCPT_REQUEST);
	while (workers[0]->backlog.length > 0 || workers[0]->tx_blocked) {
		ear.room[0] += 7;
		worker_poll(workers[0]);
	}
	assert_int_equal(ear.voice, LARGE);
	assert_int_equal(ear.radios[3001].floor[MCPT_GRANTED], 1);
	assert_in_range(ear.radios[3001].floor_at, 512, 512 + TX_BURST + TX_RUN_MAX);
	assert_int_equal(rig_drops(), 0);
	assert_true(rte_mempool_full(packet_pool));
}

static void a_stuck_ring_counts_what_it_loses_and_recovers(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, LARGE + 1);
	scene_grant(1);
	ear.room[0] = 512;
	scene_talk(1, 1, 1);
	while (workers[0]->backlog.length > 0 || workers[0]->tx_blocked) {
		rig_advance(10);
		worker_poll(workers[0]);
	}
	assert_int_equal(ear.voice, 512);
	assert_int_equal(rig_count(DROP_TX_FULL), LARGE - 512);
	assert_true(rte_mempool_full(packet_pool));
	ear_reset();
	scene_talk(1, 1, 2);
	rig_settle();
	assert_int_equal(ear.voice, LARGE);
}

static void
voice_that_has_waited_too_long_is_given_up_but_no_floor_message(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, LARGE + 1);
	scene_grant(1);
	ear.room[0] = 0;
	scene_talk(1, 1, 1);
	scene_floor(1, 1, MCPT_RELEASE);
	for (unsigned int ms = 0; ms < 600; ms += 10) {
		ear.room[0] = 1;
		rig_advance(10);
		worker_poll(workers[0]);
	}
	ear.room[0] = EAR_UNLIMITED;
	rig_settle();
	assert_in_range(ear.voice, 1, LARGE - 1);
	assert_int_equal(ear.voice + rig_count(DROP_LATE), LARGE);
	assert_int_equal(ear.radios[LARGE].floor[MCPT_IDLE], 1);
}

static void a_worker_that_lost_its_cpu_catches_up(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, LARGE + 1);
	scene_grant(1);
	scene_talk(1, 1, 1);
	rig_advance(2000);
	rig_settle();
	assert_int_equal(ear.voice, LARGE);
}

/* Nothing goes back to the pool while the ring is full, so allocation fails at every step. */
static void fan_out_with(unsigned int listeners, unsigned int buffers)
{
	uint64_t dropped = rig_drops();

	ear.voice = 0;
	ear.room[0] = buffers / 2;
	dry_pool(buffers);
	scene_talk(1, 1, 1);
	ear.room[0] = EAR_UNLIMITED;
	rig_settle();
	refill_pool();
	assert_int_equal(ear.voice + rig_drops() - dropped, listeners);
	assert_int_equal(rig_drops(), rig_count(DROP_NO_BUFFER));
	assert_true(rte_mempool_full(packet_pool));
}

static void a_dry_pool_at_any_step_leaves_payloads_whole(void **state __rte_unused)
{
	static const unsigned int sizes[] = {0, 1, 255, 256, 20000};

	for (const unsigned int *size = sizes; size < sizes + RTE_DIM(sizes); size++) {
		scene_call(1, FP_RANK_NORMAL, 1, *size + 1);
		scene_grant(1);
		for (unsigned int buffers = 1; buffers < 140; buffers += *size < LARGE ? 1 : 31)
			fan_out_with(*size, buffers);
		scene_remove(FP_CALL, 1);
	}
	assert_true(rig_count(DROP_NO_BUFFER) > 0);
}

static void a_request_is_answered_once_the_pool_has_refilled(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, 10);
	ear_reset();
	dry_pool(1);
	scene_floor(1, 1, MCPT_REQUEST);
	rig_settle();
	assert_int_equal(ear.radios[1].floor[MCPT_GRANTED], 0);
	assert_true(rig_count(DROP_NO_BUFFER) > 0);
	refill_pool();
	scene_floor(1, 1, MCPT_REQUEST);
	rig_settle();
	assert_int_equal(ear.radios[1].floor[MCPT_GRANTED], 1);
}

static void a_small_group_does_not_wait_for_a_large_one(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, 20001);
	scene_call(2, FP_RANK_NORMAL, 30001, 30002);
	scene_grant(1);
	scene_talk(1, 1, 1);
	scene_floor(30001, 2, MCPT_REQUEST);
	assert_int_equal(ear.radios[30001].floor[MCPT_GRANTED], 1);
	scene_talk(30001, 2, 1);
	worker_poll(workers[0]);
	assert_int_equal(ear.radios[30002].voice, 1);
	assert_in_range(ear.voice, 1, LARGE);
	rig_settle();
	assert_int_equal(ear.voice, 20000 + 1);
}

/* Call n has the talker 10n and the listener 10n + 1. */
static void overload_sheds_the_lowest_class_first(void **state __rte_unused)
{
	static const enum fp_rank ranks[] = {FP_RANK_NORMAL, FP_RANK_IMMINENT_PERIL,
					     FP_RANK_EMERGENCY};
	const unsigned int each = BACKLOG_JOBS / 8;

	scene_call(4, FP_RANK_NORMAL, 40, 41);
	for (uint64_t call = 1; call <= RTE_DIM(ranks); call++) {
		scene_call(call, ranks[call - 1], 10 * call, 10 * call + 1);
		scene_grant(10 * call);
	}
	ear.room[0] = 0;
	for (unsigned int i = 0; i < BACKLOG_JOBS; i++)
		scene_talk(10, 1, i);
	for (uint64_t call = 2; call <= 3; call++) {
		for (unsigned int i = 0; i < each; i++)
			scene_talk(10 * call, call, i);
	}
	scene_floor(40, 4, MCPT_REQUEST);

	/* One frame had been made before the ring was found full. */
	ear.room[0] = 1 + 2 + each;
	while (ear.room[0] > 0)
		worker_poll(workers[0]);
	assert_int_equal(ear.radios[40].floor_at, 1);
	assert_int_equal(ear.radios[31].voice, each);
	assert_int_equal(ear.radios[21].voice, 0);

	ear.room[0] = EAR_UNLIMITED;
	rig_settle();
	assert_int_equal(ear.radios[21].voice, each);
	assert_in_range(ear.radios[11].voice, BACKLOG_JOBS / 2, BACKLOG_JOBS / 2 + 1);
	assert_int_equal(ear.radios[11].voice + rig_count(DROP_OVERLOAD), BACKLOG_JOBS);
}

static void a_worker_that_falls_behind_costs_only_its_own_listeners(void **state __rte_unused)
{
	struct fp_participant far = rig_radio(3, 1, FP_IPV4);
	const unsigned int packets = 2 * PEER_RING_SIZE;

	far.cell = 2;
	scene_call(1, FP_RANK_NORMAL, 1, 2);
	rig_apply(&far.header);
	scene_grant(1);
	for (unsigned int i = 0; i < packets; i++)
		scene_talk(1, 1, i);
	scene_floor(1, 1, MCPT_RELEASE);
	rig_settle();
	assert_int_equal(ear.radios[2].voice, packets);
	assert_in_range(ear.radios[3].voice, 1, packets - 1);
	assert_int_equal(ear.radios[3].voice + rig_count(DROP_OVERLOAD), packets);
	assert_int_equal(ear.radios[3].floor[MCPT_IDLE], 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST(a_slow_ring_loses_nothing_and_lets_floor_messages_by),
		SCENE_TEST(a_stuck_ring_counts_what_it_loses_and_recovers),
		SCENE_TEST(voice_that_has_waited_too_long_is_given_up_but_no_floor_message),
		SCENE_TEST(a_worker_that_lost_its_cpu_catches_up),
		SCENE_TEST(a_dry_pool_at_any_step_leaves_payloads_whole),
		SCENE_TEST(a_request_is_answered_once_the_pool_has_refilled),
		SCENE_TEST(a_small_group_does_not_wait_for_a_large_one),
		SCENE_TEST(overload_sheds_the_lowest_class_first),
		SCENE_TEST_ON_TWO_WORKERS(a_worker_that_falls_behind_costs_only_its_own_listeners),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
