/* SPDX-License-Identifier: BSD-3-Clause */

/* Runs bursts and their timers, ends waiting requests, and keeps the idle floor. */
#include "dataplane/floor/talk.h"

void talk_begin(struct floor *floor, const struct floor_env *env, struct floor_claim *claim)
{
	tell_owner(floor, env, claim,
		   (struct fp_floor_event){.change = FP_FLOOR_GRANTED,
					   .duration_ms = claim_age(claim, env->now)});
	claim_append(&floor->talkers, claim);
	claim->since = (int64_t)env->now;
	claim->silent_at = env->now + floor->settings.timers.t1_ms;
	claim->position = 0;
	floor->taken = true;
	floor->idle_at = FLOOR_NEVER;
	floor->inactive_at = FLOOR_NEVER;
}

static void send_grant(struct floor *floor, const struct floor_env *env, struct floor_claim *talker)
{
	tell_granted(floor, env, talker);
	talker->repeat_at =
		--talker->grants_left > 0 ? env->now + floor->settings.timers.t20_ms : FLOOR_NEVER;
}

void talk_grant(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
		uint32_t allowed_ms)
{
	bool repeated = claim->unprompted || (floor->settings.flags & FP_CALL_ACKNOWLEDGED);

	claim_unlink(&floor->queue, claim);
	talk_begin(floor, env, claim);
	claim->allowed_ms = allowed_ms;
	claim->grants_left = repeated ? floor->settings.timers.c20 : 1;
	send_grant(floor, env, claim);
}

void talk_hear(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	       uint32_t ssrc)
{
	talker->silent_at = env->now + floor->settings.timers.t1_ms;
	if (talker->packets++ > 0)
		return;

	talker->heard_ssrc = ssrc;
	talker->member->ssrc = ssrc;
	/* Between servers, the SSRC of the grant is what names the burst. */
	if (talker->guest == NULL && !floor_is_relaying(floor))
		talker->ssrc = ssrc;
	if (talker->revoke_cause == 0 && talker->allowed_ms > 0) {
		talker->stop_at = env->now + talker->allowed_ms;
		talker->repeat_at = FLOOR_NEVER;
	}
}

static void send_revoke(struct floor *floor, const struct floor_env *env,
			struct floor_claim *talker)
{
	tell_revoked(floor, env, claim_party(talker), talker->revoke_cause);
	talker->repeat_at = env->now + floor->settings.timers.t8_ms;
}

void talk_revoke(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
		 unsigned int cause)
{
	if (talker->revoke_cause != 0)
		return;
	talker->revoke_cause = cause != 0 ? (uint16_t)cause : MCPT_REVOKE_OTHER;
	talker->stop_at = env->now + floor->settings.timers.t3_ms;
	send_revoke(floor, env, talker);
	tell_owner(
		floor, env, talker,
		(struct fp_floor_event){.change = FP_FLOOR_REVOKED, .cause = talker->revoke_cause});
}

/* A revoked burst ends for the reason that it was revoked, however it then stops. */
static enum fp_burst_end reason_for_end(const struct floor_claim *talker, enum fp_burst_end end)
{
	switch (talker->revoke_cause) {
	case 0:
		return end;
	case MCPT_REVOKE_TOO_LONG:
		return FP_END_TOO_LONG;
	case MCPT_REVOKE_PREEMPTED:
		return FP_END_PREEMPTED;
	default:
		return FP_END_REVOKED;
	}
}

void talk_report_end(struct floor *floor, const struct floor_env *env,
		     const struct floor_claim *talker, enum fp_burst_end end)
{
	tell_owner(floor, env, talker,
		   (struct fp_floor_event){.change = FP_FLOOR_ENDED,
					   .cause = reason_for_end(talker, end),
					   .duration_ms = claim_age(talker, env->now),
					   .packets = talker->packets});
}

/* Tells listeners which of several streams stops. */
static void tell_stream_end(struct floor *floor, const struct floor_env *env,
			    const struct floor_claim *talker)
{
	if (floor->talkers->next == NULL)
		return;
	if (floor->settings.mode == FP_FLOOR_MULTI)
		tell_all_released(floor, env, talker);
	else if (floor->settings.mode == FP_FLOOR_DUAL && talker != floor->talkers)
		tell_all_idle(floor, env, MCPT_DUAL_FLOOR);
}

void talk_end(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	      enum fp_burst_end end)
{
	const struct fp_floor_timers *timers = &floor->settings.timers;
	struct floor_member *member = talker->member;

	talk_report_end(floor, env, talker, end);
	tell_stream_end(floor, env, talker);
	if (floor_is_relaying(floor) && member != floor->arbitrator)
		tell_arbitrator(floor, env, talker, MCPT_RELEASE);

	/* Its last packets may still be on their way. */
	member->tolerated_until = env->now + timers->t8_ms;
	if (talker->revoke_cause == MCPT_REVOKE_TOO_LONG && talker->guest == NULL)
		member->retry_at = env->now + timers->retry_after_ms;
	claim_delete(env, &floor->talkers, talker);
	floor->outdated = true;
}

void talk_cut(struct floor *floor, const struct floor_env *env, struct floor_claim *talker,
	      unsigned int cause)
{
	talk_revoke(floor, env, talker, cause);
	talk_end(floor, env, talker, FP_END_REVOKED);
}

void talk_expire(struct floor *floor, const struct floor_env *env, struct floor_claim *talker)
{
	bool revoked = talker->revoke_cause != 0;

	if (talker->silent_at <= env->now || (revoked && talker->stop_at <= env->now))
		talk_end(floor, env, talker, FP_END_SILENT);
	else if (talker->stop_at <= env->now)
		talk_revoke(floor, env, talker, MCPT_REVOKE_TOO_LONG);
	else if (talker->repeat_at <= env->now && revoked)
		send_revoke(floor, env, talker);
	else if (talker->repeat_at <= env->now)
		send_grant(floor, env, talker);
}

static void wait_end(struct floor *floor, const struct floor_env *env, struct floor_claim *claim)
{
	if (claim->position != 0)
		tell_owner(floor, env, claim, (struct fp_floor_event){.change = FP_FLOOR_DEQUEUED});
	claim_delete(env, &floor->queue, claim);
}

void wait_withdraw(struct floor *floor, const struct floor_env *env, struct floor_claim *claim)
{
	if (floor_is_relaying(floor))
		tell_arbitrator(floor, env, claim, MCPT_RELEASE);
	wait_end(floor, env, claim);
}

void wait_deny(struct floor *floor, const struct floor_env *env, struct floor_claim *claim,
	       unsigned int cause)
{
	tell_denied(floor, env, claim_party(claim), claim->strength, cause);
	wait_end(floor, env, claim);
}

void wait_cancel(struct floor *floor, const struct floor_env *env, struct floor_claim *claim)
{
	struct mcpt_message notice = {
		.type = MCPT_QUEUED_REQUESTS,
		.fields = MCPT_PURPOSE,
		.purpose = MCPT_CANCEL_NOTIFICATION,
	};

	/* The notice came with Release 17, and has no Track Info to route it by. */
	if (member_is(claim->member, FP_PARTICIPANT_RELEASE_13 | FP_PARTICIPANT_PARTNER))
		tell_denied(floor, env, claim_party(claim), claim->strength, MCPT_DENY_OTHER);
	else
		tell_party(floor, env, claim_party(claim), &notice);
	wait_withdraw(floor, env, claim);
}

static void schedule_idle(struct floor *floor, const struct floor_env *env)
{
	const struct fp_floor_timers *timers = &floor->settings.timers;
	bool more = ++floor->idles_sent < timers->c7 && floor_is_controlled(floor);

	floor->idle_at = more ? env->now + timers->t7_ms : FLOOR_NEVER;
}

void idle_start_timers(struct floor *floor, const struct floor_env *env)
{
	floor->taken = false;
	floor->outdated = false;
	floor->inactive_at = env->now + floor->settings.timers.t4_ms;
	floor->idles_sent = 0;
	schedule_idle(floor, env);
}

void idle_enter(struct floor *floor, const struct floor_env *env)
{
	if (floor->taken)
		tell_owner(floor, env, NULL, (struct fp_floor_event){.change = FP_FLOOR_IDLE});
	idle_start_timers(floor, env);
	if (floor_is_controlled(floor))
		tell_all_idle(floor, env, 0);
}

void idle_expire(struct floor *floor, const struct floor_env *env)
{
	if (floor->idle_at <= env->now && floor->taken) {
		/* A relay has waited in vain to hear what follows the last burst. */
		idle_enter(floor, env);
	} else if (floor->idle_at <= env->now) {
		tell_all_idle(floor, env, 0);
		schedule_idle(floor, env);
	}
	if (floor->inactive_at <= env->now) {
		floor->inactive_at = env->now + floor->settings.timers.t4_ms;
		tell_owner(floor, env, NULL, (struct fp_floor_event){.change = FP_FLOOR_INACTIVE});
	}
}
