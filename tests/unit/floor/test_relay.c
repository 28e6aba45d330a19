/* SPDX-License-Identifier: BSD-3-Clause */

/* A relay and its arbitrator, joined by a link that can be cut. */
#include "tests/unit/floor/script.h"

static const struct fp_call queueing = {.flags = FP_CALL_QUEUEING, .override_priority = 100};

/* ANN is at the primary, and BOB and CAT behind the relay. */
static void start_linked(struct fp_call call)
{
	script_start(call);
	world_link();
	script_join(PRIMARY, ANN, ANN);
	script_join(RELAY, BOB, CAT);
}

SCRIPT(users_on_both_sides_share_one_queue)
{
	start_linked(queueing);
	press(BOB);
	assert_said("ann Taken bob, bob Granted, cat Taken bob");
	talk_for(BOB, 5);
	press(CAT);
	press(ANN);
	talk_for(BOB, 10);
	assert_said("cat Position 1, ann Position 2");
	release(BOB);
	assert_said("ann Taken cat, ann Position 1, cat Granted, bob Taken cat");
	release(CAT);
	assert_said("ann Granted, bob Taken ann, cat Taken ann");
	talk_for(ANN, 5);
	world_join(DAN, RELAY, world_settings(DAN, 0, 5));
	press(DAN);
	assert_said("dan Taken ann, dan Deny 1");
	release(ANN);
	assert_said("ann Idle, bob Idle, cat Idle, dan Idle");
}

SCRIPT(an_override_crosses_the_link)
{
	start_linked(queueing);
	script_change(ANN, 0, 100, FP_RANK_NORMAL);
	script_change(CAT, 0, 200, FP_RANK_NORMAL);
	press(BOB);
	script_take();
	press(ANN);
	assert_said("ann Granted, bob Revoke 4, bob Taken ann, cat Taken ann");
	assert_false(world_voice(BOB));
	press(CAT);
	assert_said("ann Revoke 4, ann Taken cat, cat Granted, bob Taken cat");
}

SCRIPT(a_partner_s_emergency_counts_only_once_it_is_signalled)
{
	start_linked(queueing);
	press(ANN);
	script_take();
	script_change(BOB, QUEUEING, 5, FP_RANK_EMERGENCY);
	press(BOB);
	assert_said("bob Position 1");
	script_change(PARTNER, FP_PARTICIPANT_PARTNER, 255, FP_RANK_EMERGENCY);
	press(CAT);
	assert_said("cat Position 2");
	world_wait(1001);
	assert_said("ann Revoke 4, ann Taken bob, bob Granted, cat Taken bob, cat Position 1");
}

SCRIPT(a_relay_may_hide_its_users)
{
	start_linked(queueing);
	script_change(ARBITRATOR, FP_PARTICIPANT_ARBITRATOR | FP_PARTICIPANT_ANONYMOUS, 0, 0);
	press(BOB);
	assert_said("ann Taken y, bob Granted, cat Taken bob");
}

SCRIPT(the_local_filter_passes_only_the_strongest)
{
	start_linked((struct fp_call){.flags = FP_CALL_LOCAL_FILTER});
	world.instant = false;
	press(BOB);
	press(CAT);
	assert_said("cat Deny 1");
	assert_int_equal(world.links[RELAY].count, 1);
	script_change(CAT, 0, 6, FP_RANK_NORMAL);
	press(CAT);
	assert_int_equal(world.links[RELAY].count, 2);
}

SCRIPT(a_cut_link_frees_the_floor_and_healing_resumes_the_burst)
{
	start_linked(queueing);
	press(ANN);
	talk_for(ANN, 1);
	press(BOB);
	script_take();
	world.cut = true;
	talk_for(ANN, 5);
	assert_said("bob Deny 2, bob Idle, cat Idle");
	world.cut = false;
	talk_for(ANN, 1);
	assert_said("bob Taken, cat Taken");
	/* The primary still has BOB's request, and the relay gives the grant back. */
	release(ANN);
	assert_said("ann Taken bob, bob Taken bob, cat Taken bob, ann Idle, bob Idle, cat Idle");
}

SCRIPT(a_talker_whom_the_arbitrator_has_forgotten_is_stopped)
{
	start_linked(queueing);
	press(BOB);
	script_take();
	world.cut = true;
	talk_for(BOB, 6);
	assert_said("ann Idle");
	world.cut = false;
	world_voice(BOB);
	world_wait(1000);
	assert_said("bob Revoke 3, bob Idle, cat Idle");
}

SCRIPT(a_relay_without_its_arbitrator_decides_alone)
{
	start_linked(queueing);
	press(ANN);
	press(BOB);
	script_take();
	world_leave(PARTNER);
	world_leave(ARBITRATOR);
	assert_said("ann Revoke 1, ann Idle, bob Granted, cat Taken bob");
	talk_for(BOB, 1);
}

SCRIPT(a_running_call_merges_with_its_queue)
{
	script_start(queueing);
	script_join(PRIMARY, ANN, ANN);
	script_join(RELAY, BOB, DAN);
	press(BOB);
	press(DAN);
	press(CAT);
	script_take();
	world_link();
	assert_said("ann Taken bob, bob Idle, cat Idle, dan Idle, "
		    "bob Granted, cat Taken bob, dan Taken bob");
	talk_for(BOB, 1);
	release(BOB);
	assert_said("ann Taken dan, dan Granted, bob Taken dan, cat Taken dan, cat Position 1");
}

SCRIPT(several_talkers_span_the_link)
{
	start_linked((struct fp_call){.mode = FP_FLOOR_MULTI, .max_talkers = 3});
	press(ANN);
	press(BOB);
	press(CAT);
	script_take();
	for (int second = 0; second < 5; second++) {
		assert_true(world_voice(ANN) && world_voice(BOB) && world_voice(CAT));
		world_wait(1000);
	}
	assert_said("");
	release(BOB);
	assert_false(world_voice(BOB));
	assert_true(world_voice(CAT));
	assert_int_equal(floor_summarise(&world.floors[PRIMARY]).talkers, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(users_on_both_sides_share_one_queue),
		cmocka_unit_test(an_override_crosses_the_link),
		cmocka_unit_test(a_partner_s_emergency_counts_only_once_it_is_signalled),
		cmocka_unit_test(a_relay_may_hide_its_users),
		cmocka_unit_test(the_local_filter_passes_only_the_strongest),
		cmocka_unit_test(a_cut_link_frees_the_floor_and_healing_resumes_the_burst),
		cmocka_unit_test(a_talker_whom_the_arbitrator_has_forgotten_is_stopped),
		cmocka_unit_test(a_relay_without_its_arbitrator_decides_alone),
		cmocka_unit_test(a_running_call_merges_with_its_queue),
		cmocka_unit_test(several_talkers_span_the_link),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
