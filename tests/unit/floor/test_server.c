/* SPDX-License-Identifier: BSD-3-Clause */

/* The controlling function, message by message and to the millisecond. */
#include "tests/unit/floor/script.h"

static const struct fp_call queueing = {.flags = FP_CALL_QUEUEING, .override_priority = 100};

/* ANN has the floor, and BOB and CAT listen. */
static void start_talking(struct fp_call call)
{
	script_start(call);
	script_join(PRIMARY, ANN, CAT);
	press(ANN);
	assert_said("ann Granted, bob Taken ann, cat Taken ann");
}

SCRIPT(t1_frees_a_silent_floor)
{
	start_talking(queueing);
	talk_for(ANN, 2);
	world_wait(3999);
	press(ANN);
	assert_said("ann Granted");
	assert_int_equal(last_message[ANN].duration, 25);
	world_wait(1);
	assert_said("ann Idle, bob Idle, cat Idle");
	assert_int_equal(last_event[FP_FLOOR_ENDED].cause, FP_END_SILENT);
	assert_int_equal(last_event[FP_FLOOR_ENDED].packets, 3);
	assert_int_equal(last_event[FP_FLOOR_ENDED].duration_ms, 6000);
}

SCRIPT(t2_t8_t3_and_retry_after_stop_a_long_talker)
{
	start_talking((struct fp_call){.timers.retry_after_ms = 500});
	world_wait(3000);
	talk_for(ANN, 29);
	assert_said("");
	talk_for(ANN, 3);
	assert_said("ann Revoke 2, ann Revoke 2, ann Revoke 2");
	world_wait(1000);
	assert_said("ann Idle, bob Idle, cat Idle");
	assert_int_equal(last_event[FP_FLOOR_ENDED].cause, FP_END_TOO_LONG);
	world_wait(499);
	press(ANN);
	assert_said("ann Deny 4");
	world_wait(1);
	press(ANN);
	assert_said("ann Granted, bob Taken ann, cat Taken ann");
}

SCRIPT(t7_repeats_idle_and_t4_reports_inactivity)
{
	start_talking((struct fp_call){.timers.c7 = 2});
	release(ANN);

	uint16_t first = last_message[BOB].sequence;

	world_wait(29999);
	assert_said("ann Idle, bob Idle, cat Idle, ann Idle, bob Idle, cat Idle");
	assert_int_equal(last_message[BOB].sequence, first + 1);
	assert_int_equal(last_event[FP_FLOOR_INACTIVE].change, 0);
	world_wait(1);
	assert_int_equal(last_event[FP_FLOOR_INACTIVE].change, FP_FLOOR_INACTIVE);
}

SCRIPT(t20_repeats_a_grant_from_the_queue_until_c20_or_voice)
{
	start_talking(queueing);
	press(BOB);
	press(CAT);
	release(ANN);
	assert_said("bob Position 1, cat Position 2, "
		    "bob Granted, ann Taken bob, cat Taken bob, cat Position 1");
	world_wait(3999);
	assert_said("bob Granted, bob Granted");
	world_wait(1);
	assert_said("cat Granted, ann Taken cat, bob Taken cat");
	talk_for(CAT, 3);
	assert_said("");
}

SCRIPT(voice_without_the_floor_draws_one_revoke_per_t8)
{
	start_talking(queueing);
	for (int i = 0; i < 75; i++) {
		assert_false(world_voice(BOB));
		world_wait(20);
	}
	assert_said("bob Revoke 3, bob Revoke 3");
	release(ANN);
	assert_false(world_voice(ANN));
	assert_said("ann Idle, bob Idle, cat Idle");
}

SCRIPT(an_override_has_a_grace_period_only_on_request)
{
	start_talking((struct fp_call){.flags = FP_CALL_OVERRIDE_GRACE, .override_priority = 100});
	script_change(BOB, 0, 100, FP_RANK_NORMAL);
	press(BOB);
	talk_for(ANN, 2);
	world_wait(1000);
	assert_said("ann Revoke 4, ann Revoke 4, ann Revoke 4, "
		    "bob Granted, ann Taken bob, cat Taken bob");

	start_talking(queueing);
	talk_for(ANN, 30);
	script_change(BOB, 0, 100, FP_RANK_NORMAL);
	press(BOB);
	assert_said("ann Revoke 2, bob Granted, ann Taken bob, cat Taken bob");
}

SCRIPT(an_urgent_request_gets_into_a_full_queue)
{
	start_talking((struct fp_call){.flags = FP_CALL_QUEUEING, .queue_limit = 1});
	script_change(ANN, QUEUEING, 5, FP_RANK_EMERGENCY);
	press(BOB);
	press(CAT);
	assert_said("bob Position 1, cat Deny 7");
	script_change(CAT, QUEUEING, 5, FP_RANK_EMERGENCY);
	press(CAT);
	assert_said("cat Position 1, bob Deny 7");
	script_change(ANN, QUEUEING, 5, FP_RANK_NORMAL);
	assert_said("ann Revoke 4, cat Granted, ann Taken cat, bob Taken cat");
}

SCRIPT(an_empty_pool_denies_and_recovers)
{
	start_talking(queueing);

	struct floor_claim *spare = world.pool.claims;

	world.pool.claims = NULL;
	press(BOB);
	world.pool.claims = spare;
	press(BOB);
	assert_said("bob Deny 6, bob Position 1");
}

SCRIPT(new_settings_take_away_what_they_forbid)
{
	start_talking((struct fp_call){.mode = FP_FLOOR_MULTI});
	press(BOB);
	script_take();
	world_configure(PRIMARY, &queueing);
	assert_said("ann Revoke 6, ann Taken bob, cat Taken bob");
	press(CAT);
	script_change(CAT, FP_PARTICIPANT_RECEIVE_ONLY, 5, FP_RANK_NORMAL);
	script_change(BOB, FP_PARTICIPANT_RECEIVE_ONLY, 5, FP_RANK_NORMAL);
	assert_said("cat Position 1, cat Deny 5, bob Revoke 3, ann Idle, bob Idle, cat Idle");

	world_configure(PRIMARY, &(struct fp_call){.mode = FP_FLOOR_NONE});
	assert_true(world_voice(ANN));
	assert_false(world_voice(BOB));
	world_configure(PRIMARY, &queueing);
	assert_said("ann Idle, bob Idle, cat Idle");
	assert_false(world_voice(ANN));
}

SCRIPT(the_first_of_a_dual_floor_may_stop_first)
{
	start_talking((struct fp_call){.mode = FP_FLOOR_DUAL, .override_priority = 100});
	script_change(BOB, 0, 100, FP_RANK_NORMAL);
	press(BOB);
	world_join(DAN, PRIMARY, world_settings(DAN, 0, 5));
	assert_said("bob Granted+dual, ann Taken+dual bob, cat Taken+dual bob, "
		    "dan Taken ann, dan Taken+dual bob");
	release(ANN);
	assert_said("ann Taken bob, cat Taken bob, dan Taken bob");
}

SCRIPT(answers_to_one_radio_leave_the_numbers_of_the_others_in_order)
{
	start_talking(queueing);

	uint16_t before = last_message[CAT].sequence;

	for (int i = 0; i < 40000; i++) {
		release(BOB);
		assert_said("bob Taken ann");
	}
	release(ANN);
	assert_in_range((uint16_t)(last_message[CAT].sequence - before), 1, 256);
}

SCRIPT(the_largest_floor_taken_fits)
{
	static const uint8_t location[FP_LOCATION_SIZE] = {6};
	char text[MCPT_VALUE_MAX - 1] = "sip:";

	memset(text + 4, 'a', sizeof(text) - 5);
	script_start((struct fp_call){.mode = FP_FLOOR_MULTI, .max_talkers = RADIOS});
	for (enum who who = 0; who < RADIOS; who++)
		world_join(who, PRIMARY,
			   (struct floor_member_settings){text, text, location,
							  FP_PARTICIPANT_IMPLICIT_REQUEST,
							  sizeof(location), 1, FP_RANK_NORMAL});
	assert_null(world.violation);
	assert_int_equal(last_message[ANN].granted_users.length, MCPT_VALUE_MAX);
	assert_int_equal(last_message[ANN].ssrcs.length, 2 + 4 * RADIOS);
}

SCRIPT(taken_names_the_ssrc_that_the_voice_last_had)
{
	struct mcpt_message request = {.type = MCPT_REQUEST, .ssrc = 77};

	script_start(queueing);
	script_join(PRIMARY, ANN, BOB);
	world_receive(ANN, &request);
	assert_int_equal(last_message[BOB].audio_ssrc, 77);
	talk_for(ANN, 1);
	release(ANN);
	world_receive(ANN, &request);
	assert_int_equal(last_message[BOB].audio_ssrc, ANN + 1);
}

SCRIPT(a_new_bearer_is_told_the_state)
{
	struct floor_env env;

	start_talking(queueing);
	env = world_env();
	floor_announce(&world.floors[PRIMARY], &env);
	assert_said("ann Taken ann, bob Taken ann, cat Taken ann");
}

SCRIPT(ending_a_call_returns_every_claim)
{
	struct floor_env env;

	start_talking(queueing);
	press(BOB);
	talk_for(ANN, 1);
	script_take();
	env = world_env();
	floor_end(&world.floors[PRIMARY], &env);
	assert_said("");
	assert_int_equal(world.pool.used, 0);
	assert_int_equal(last_event[FP_FLOOR_ENDED].packets, 2);
	assert_true(floor_deadline(&world.floors[PRIMARY]) == FLOOR_NEVER);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(t1_frees_a_silent_floor),
		cmocka_unit_test(t2_t8_t3_and_retry_after_stop_a_long_talker),
		cmocka_unit_test(t7_repeats_idle_and_t4_reports_inactivity),
		cmocka_unit_test(t20_repeats_a_grant_from_the_queue_until_c20_or_voice),
		cmocka_unit_test(voice_without_the_floor_draws_one_revoke_per_t8),
		cmocka_unit_test(an_override_has_a_grace_period_only_on_request),
		cmocka_unit_test(an_urgent_request_gets_into_a_full_queue),
		cmocka_unit_test(an_empty_pool_denies_and_recovers),
		cmocka_unit_test(new_settings_take_away_what_they_forbid),
		cmocka_unit_test(the_first_of_a_dual_floor_may_stop_first),
		cmocka_unit_test(answers_to_one_radio_leave_the_numbers_of_the_others_in_order),
		cmocka_unit_test(the_largest_floor_taken_fits),
		cmocka_unit_test(taken_names_the_ssrc_that_the_voice_last_had),
		cmocka_unit_test(a_new_bearer_is_told_the_state),
		cmocka_unit_test(ending_a_call_returns_every_claim),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
