/* SPDX-License-Identifier: BSD-3-Clause */
/* The tables change under traffic, and the workers and the writer run in any order. */

#include <rte_random.h>

#include "dataplane/api/events.h"
#include "dataplane/tables/participant.h"
#include "tests/unit/dataplane/ear.h"

#define STEADY 40 /* radios of call 1, which stay in it */
#define DRIFTERS 200
#define OTHER_CALLS 5

static void hand_over(uint64_t id, uint64_t cell)
{
	struct fp_participant radio = rig_radio(id, 1, FP_IPV4);

	radio.cell = cell;
	rig_apply(&radio.header);
}

static void a_handover_waits_for_the_old_workers_backlog(void **state __rte_unused)
{
	scene_call(1, FP_RANK_NORMAL, 1, 2);
	hand_over(2, 2);
	scene_grant(1);
	scene_talk(1, 1, 1);
	hand_over(2, 1);
	api_commit();
	scene_talk(1, 1, 2);
	for (unsigned int i = 0; i < 10; i++)
		worker_poll(workers[0]);
	assert_int_equal(ear.radios[2].voice, 0);
	rig_settle();
	assert_int_equal(ear.radios[2].voice, 2);
	assert_int_equal(ear.radios[2].gaps, 0);
}

/* As on AF_PACKET, where a radio's voice and its floor messages may come by different queues. */
static void a_release_waits_for_voice_in_a_paused_workers_queue(void **state __rte_unused)
{
	struct fp_participant talker = rig_radio(1, 1, FP_IPV4);
	uint8_t packet[VOICE_SIZE];

	ports[0].splits_flows = true;
	scene_call(1, FP_RANK_NORMAL, 1, 2);
	scene_grant(1);
	scene_floor(1, 1, MCPT_RELEASE);
	for (unsigned int ms = 0; ms < 1000; ms += 10) {
		rig_advance(10);
		worker_poll(workers[0]);
	}
	wire_send(1, &talker, CHANNEL_MEDIA, wire_voice(packet, VOICE_SIZE, 1, 1));
	rig_settle();
	assert_int_equal(ear.radios[2].voice, 1);
	assert_int_equal(ear.radios[2].floor[MCPT_IDLE], 1);
}

/* Many of these are refused, as when the call has just gone. That must change nothing either. */
static void make_random_change(void)
{
	struct fp_call call = rig_call(2 + rte_rand_max(OTHER_CALLS));
	struct fp_participant drifter = rig_radio(STEADY + 1 + rte_rand_max(DRIFTERS),
						  rte_rand_max(OTHER_CALLS + 2), FP_IPV4);
	struct fp_cell cell = {FP_MESSAGE(fp_cell, FP_CELL), .id = 1 + rte_rand_max(RIG_CELLS),
			       .flags = FP_CELL_PINNED, .worker = rte_rand_max(2)};
	unsigned int choice = rte_rand_max(20);

	drifter.cell = cell.id;
	if (drifter.call > 1)
		drifter.flags = FP_PARTICIPANT_IMPLICIT_REQUEST;
	if (choice == 0)
		scene_remove(FP_CALL, call.id);
	else if (choice == 1)
		rig_apply(&cell.header);
	else if (choice < 5)
		rig_apply(&call.header);
	else if (choice < 8)
		scene_remove(FP_PARTICIPANT, drifter.id);
	else if (choice < 12)
		hand_over(1 + rte_rand_max(STEADY), cell.id);
	else
		rig_try(&drifter.header);
}

static void let_a_drifter_talk(uint16_t sequence)
{
	const struct participant *drifter = participant_find(STEADY + 1 + rte_rand_max(DRIFTERS));

	if (drifter != NULL)
		scene_talk(drifter->name.id, drifter->call->name.id, sequence);
}

static void assert_steady_radios_heard(unsigned int packets)
{
	for (unsigned int id = 2; id <= STEADY; id++) {
		assert_int_equal(ear.radios[id].voice, packets);
		assert_int_equal(ear.radios[id].gaps, 0);
	}
}

static void churn_in_any_order_loses_doubles_and_reorders_nothing(void **state __rte_unused)
{
	unsigned int packets = 0;

	rte_srand(1);
	scene_call(1, FP_RANK_NORMAL, 1, STEADY);
	scene_grant(1);
	for (unsigned int step = 0; step < 40000; step++) {
		unsigned int worker = rte_rand_max(2), choice = rte_rand_max(16);

		ear.room[worker] = rte_rand_max(256);
		if (choice == 0) {
			scene_talk(1, 1, packets++);
		} else if (choice == 1) {
			let_a_drifter_talk(step);
		} else if (choice < 4) {
			make_random_change();
		} else if (choice == 4) {
			events_take_reports();
			api_commit();
			rcu_quiescent_state();
		} else {
			worker_poll(workers[worker]);
		}
	}
	ear.room[0] = ear.room[1] = EAR_UNLIMITED;
	rig_settle();
	assert_steady_radios_heard(packets);
	assert_true(rig_count(COUNT_VOICE_PACKETS) > packets);
}

static int try_batch(const struct fp_header *const commands[], size_t count, size_t *culprit)
{
	struct ipc_error error = {0};
	int result = api_apply(NULL, commands, count, &error);

	*culprit = error.index;
	return result;
}

static void a_batch_sees_its_own_changes_and_fails_as_a_whole(void **state __rte_unused)
{
	struct fp_call call = rig_call(1);
	struct fp_participant first = rig_radio(1, 1, FP_IPV4), twin = first;
	struct fp_remove removal = {FP_MESSAGE(fp_remove, FP_REMOVE), .what = FP_PARTICIPANT,
				    .id = 1};
	const struct fp_header *clash[] = {&call.header, &first.header, &twin.header};
	const struct fp_header *swap[] = {&call.header, &first.header, &removal.header,
					  &twin.header};
	size_t culprit;

	twin.id = 2;
	assert_int_equal(try_batch(clash, RTE_DIM(clash), &culprit), -EADDRINUSE);
	assert_int_equal(culprit, 2);
	assert_null(call_find(1));
	assert_null(participant_find(1));
	assert_int_equal(try_batch(swap, RTE_DIM(swap), &culprit), 0);
	assert_null(participant_find(1));
	assert_non_null(participant_find(2));
}

/* The wheel has 4,096 slots, so most of these go round it, and some more than once. */
static void each_timer_fires_in_its_own_millisecond(void **state __rte_unused)
{
	const unsigned int count = 300, step_ms = 41;

	for (uint64_t id = 1; id <= count; id++) {
		struct fp_call call = rig_call(id);

		scene_call(id, FP_RANK_NORMAL, id, id);
		call.timers.t1_ms = id * step_ms;
		rig_apply(&call.header);
		rig_grant(id);
	}
	rig_settle();
	ear_reset();
	for (unsigned int id = 1; id <= count; id++) {
		rig_advance(step_ms - 1);
		rig_settle();
		assert_int_equal(ear.frames, id - 1);
		rig_advance(1);
		rig_settle();
		assert_int_equal(ear.radios[id].floor[MCPT_IDLE], 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE_TEST_ON_TWO_WORKERS(a_handover_waits_for_the_old_workers_backlog),
		SCENE_TEST_ON_TWO_WORKERS(a_release_waits_for_voice_in_a_paused_workers_queue),
		SCENE_TEST_ON_TWO_WORKERS(churn_in_any_order_loses_doubles_and_reorders_nothing),
		SCENE_TEST(a_batch_sees_its_own_changes_and_fails_as_a_whole),
		SCENE_TEST(each_timer_fires_in_its_own_millisecond),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
