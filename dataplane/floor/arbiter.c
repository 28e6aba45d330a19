/* SPDX-License-Identifier: BSD-3-Clause */

/* Decides who talks, in each floor mode. */
#include "dataplane/floor/arbiter.h"

static unsigned int talkers_allowed(const struct floor *floor)
{
	switch (floor->settings.mode) {
	case FP_FLOOR_DUAL:
		return 2;
	case FP_FLOOR_MULTI:
		return floor->settings.max_talkers;
	default:
		return 1;
	}
}

static bool overrides(const struct floor *floor, struct strength request, struct strength talker)
{
	uint8_t threshold = floor->settings.override_priority;

	if (request.rank != talker.rank)
		return request.rank > talker.rank;
	if (talker.rank == FP_RANK_EMERGENCY)
		return false;
	if (floor->settings.mode == FP_FLOOR_CUT_IN)
		return true;
	return threshold != 0 && request.priority >= threshold &&
	       request.priority > talker.priority;
}

/* The second place of a dual floor is only for a request that overrides the first talker. */
static bool may_share(const struct floor *floor, struct strength request)
{
	return floor->settings.mode != FP_FLOOR_DUAL || floor->talkers == NULL ||
	       overrides(floor, request, floor->talkers->strength);
}

static bool has_room(const struct floor *floor, struct strength request)
{
	return claim_count(floor->talkers) < talkers_allowed(floor) && may_share(floor, request);
}

/* The talkers that an override may silence. That of a dual floor spares the first. */
static struct floor_claim *exposed_talkers(const struct floor *floor)
{
	bool spared = floor->settings.mode == FP_FLOOR_DUAL && floor->talkers != NULL;

	return spared ? floor->talkers->next : floor->talkers;
}

/* The weakest talker that is not yet revoked; of equals, the one who has talked longest. */
static struct floor_claim *weakest(struct floor_claim *talkers)
{
	struct floor_claim *found = NULL;

	for (struct floor_claim *talker = talkers; talker != NULL; talker = talker->next)
		if (talker->revoke_cause == 0 &&
		    (found == NULL || is_stronger(found->strength, talker->strength)))
			found = talker;
	return found;
}

/* The places that revoked talkers are about to leave, each to one request at the queue's head. */
static unsigned int vacancies(const struct floor *floor)
{
	unsigned int count = 0;

	for (const struct floor_claim *talker = floor->talkers; talker; talker = talker->next)
		count += talker->revoke_cause != 0;
	return count;
}

bool arbiter_would_grant(const struct floor *floor, struct strength strength)
{
	if (has_room(floor, strength))
		return true;
	for (struct floor_claim *talker = exposed_talkers(floor); talker; talker = talker->next)
		if (overrides(floor, strength, talker->strength))
			return may_share(floor, strength);
	return false;
}

unsigned int arbiter_refusal(const struct floor *floor, const struct request *request)
{
	unsigned int peers = 0;

	if (arbiter_would_grant(floor, request->strength))
		return 0;
	if (!party_may_queue(floor, request->party))
		return MCPT_DENY_TAKEN;
	/* Requests of a lower rank cannot keep an urgent one out: the last of them gives way. */
	for (const struct floor_claim *claim = floor->queue; claim != NULL; claim = claim->next)
		peers += claim->strength.rank >= request->strength.rank;
	return peers >= floor->settings.queue_limit ? MCPT_DENY_QUEUE_FULL : 0;
}

/* Only new settings can leave too many. */
static void shed_talkers(struct floor *floor, const struct floor_env *env)
{
	while (claim_count(floor->talkers) > talkers_allowed(floor)) {
		struct floor_claim *talker = weakest(floor->talkers);

		talk_cut(floor, env, talker != NULL ? talker : floor->talkers,
			 MCPT_REVOKE_NO_RESOURCES);
	}
}

static bool grant_next(struct floor *floor, const struct floor_env *env)
{
	struct floor_claim *head = floor->queue;

	if (head == NULL || !has_room(floor, head->strength))
		return false;
	talk_grant(floor, env, head, floor->settings.timers.t2_ms);
	tell_all_taken(floor, env, head);
	return true;
}

static bool gives_grace(const struct floor *floor)
{
	return (floor->settings.flags & FP_CALL_OVERRIDE_GRACE) &&
	       floor->settings.mode != FP_FLOOR_CUT_IN;
}

/* Without a grace period, an override does not wait for a talker who has run past T2 either. */
static struct floor_claim *victim_of(const struct floor *floor, struct strength request)
{
	struct floor_claim *talker = exposed_talkers(floor);

	for (; talker != NULL && !gives_grace(floor); talker = talker->next)
		if (talker->revoke_cause != 0 && overrides(floor, request, talker->strength))
			return talker;
	talker = weakest(exposed_talkers(floor));
	return talker != NULL && overrides(floor, request, talker->strength) ? talker : NULL;
}

static bool override_next(struct floor *floor, const struct floor_env *env)
{
	struct floor_claim *claim = floor->queue;
	unsigned int provided_for = gives_grace(floor) ? vacancies(floor) : 0;

	while (claim != NULL && provided_for-- > 0)
		claim = claim->next;
	if (claim == NULL || !may_share(floor, claim->strength))
		return false;

	struct floor_claim *victim = victim_of(floor, claim->strength);

	if (victim == NULL)
		return false;
	if (gives_grace(floor))
		talk_revoke(floor, env, victim, MCPT_REVOKE_PREEMPTED);
	else
		talk_cut(floor, env, victim, MCPT_REVOKE_PREEMPTED);
	return true;
}

/* A radio that cannot queue waits unanswered, and so for one grace period at most. */
static void keep_waiting(struct floor *floor, const struct floor_env *env,
			 struct floor_claim *claim, uint8_t position)
{
	claim->unprompted = true;
	if (party_may_queue(floor, claim_party(claim))) {
		claim->silent_at = FLOOR_NEVER;
		tell_place(floor, env, claim, position);
	} else if (claim->silent_at == FLOOR_NEVER) {
		claim->silent_at = env->now + floor->settings.timers.t3_ms;
	}
}

static void review_queue(struct floor *floor, const struct floor_env *env)
{
	unsigned int imminent = vacancies(floor);
	unsigned int position = 1;

	CLAIM_FOREACH(claim, floor->queue) {
		bool may_queue = party_may_queue(floor, claim_party(claim));

		if (!may_queue && (position > imminent || claim->silent_at <= env->now)) {
			wait_deny(floor, env, claim, MCPT_DENY_TAKEN);
		} else if (position > imminent + floor->settings.queue_limit ||
			   position > MCPT_POSITION_MAX) {
			wait_deny(floor, env, claim, MCPT_DENY_QUEUE_FULL);
		} else {
			keep_waiting(floor, env, claim, (uint8_t)position++);
		}
	}
}

static void announce(struct floor *floor, const struct floor_env *env)
{
	struct floor_claim *latest = floor->talkers;

	if (latest == NULL) {
		idle_enter(floor, env);
		return;
	}
	while (latest->next != NULL)
		latest = latest->next;
	tell_all_taken(floor, env, latest);
}

void arbiter_settle(struct floor *floor, const struct floor_env *env)
{
	shed_talkers(floor, env);
	while (grant_next(floor, env) || override_next(floor, env))
		continue;
	if (floor->outdated)
		announce(floor, env);
	review_queue(floor, env);
}
