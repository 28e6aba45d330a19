/* SPDX-License-Identifier: BSD-3-Clause */

/* The choice between unicast and broadcast, for one participant. */

#include "dataplane/bearer/delivery.h"

#include "dataplane/api/events.h"
#include "dataplane/bearer/area.h"
#include "dataplane/bearer/cell.h"
#include "dataplane/stats/uptime.h"

/* A bearer carries the same clear voice to everyone. */
#define NEEDS_OWN_STREAM                                                              \
	(FP_PARTICIPANT_HELD | FP_PARTICIPANT_SECURE_MEDIA | FP_PARTICIPANT_PARTNER | \
	 FP_PARTICIPANT_ARBITRATOR)

struct service delivery_service(const struct participant *participant)
{
	return (struct service){
		{participant->ports[CHANNEL_MEDIA], participant->ports[CHANNEL_FLOOR]},
		participant->newest_leg->worker,
		participant->delivery,
	};
}

static void set_coverage(struct participant *participant, enum coverage coverage)
{
	if (coverage == participant->coverage)
		return;
	area_count(area_open(participant->call, bearer_find(participant->bearer)),
		   (coverage != COVERAGE_NONE) - (participant->coverage != COVERAGE_NONE),
		   (coverage == COVERAGE_SERVED) - (participant->coverage == COVERAGE_SERVED));
	participant->coverage = coverage;
}

void delivery_locate(struct participant *participant, uint64_t cell, uint64_t bearer)
{
	cell_enter(participant, cell);
	if (bearer != participant->bearer)
		set_coverage(participant, COVERAGE_NONE);
	participant->bearer = bearer;
}

void delivery_end(struct participant *participant)
{
	delivery_locate(participant, 0, 0);
}

static bool can_use(const struct participant *participant, const struct bearer *bearer)
{
	const struct leg *leg = participant->newest_leg;

	if (participant->call->is_lobby || (leg->floor.flags & NEEDS_OWN_STREAM) != 0)
		return false;
	if (leg_is_secure(leg, CHANNEL_FLOOR) && !(bearer->settings.flags & FP_BEARER_SECURE_FLOOR))
		return false;
	return bearer_covers(bearer, participant->cell);
}

/* Make before break: unicast goes on until the radio has had the time to see a Map and tune in. */
static enum coverage decide_coverage(struct participant *participant)
{
	struct bearer *bearer = participant->bearer != 0 ? bearer_find(participant->bearer) : NULL;
	struct area *area;
	uint64_t now_ms;
	uint32_t waited;

	if (bearer == NULL || !can_use(participant, bearer))
		return COVERAGE_NONE;
	area = area_open(participant->call, bearer);
	if (area->state != AREA_MAPPED)
		return COVERAGE_LISTENING;
	if (participant->coverage == COVERAGE_SERVED)
		return COVERAGE_SERVED;
	now_ms = uptime_ms();
	if (participant->coverage != COVERAGE_OVERLAP) {
		participant->overlap_start_ms = now_ms;
		area_greet(area);
	}
	waited = (uint32_t)now_ms - participant->overlap_start_ms;
	if (waited >= bearer->overlap_ms)
		return COVERAGE_SERVED;
	area->review_at_ms = RTE_MIN(area->review_at_ms, now_ms + bearer->overlap_ms - waited);
	return COVERAGE_OVERLAP;
}

static enum fp_delivery decide_delivery(const struct participant *participant)
{
	if (participant->call->is_lobby ||
	    (participant->newest_leg->floor.flags & FP_PARTICIPANT_HELD))
		return FP_DELIVERY_HELD;
	if (participant->coverage == COVERAGE_SERVED)
		return FP_DELIVERY_BROADCAST;
	if (participant->paused)
		return FP_DELIVERY_PAUSED;
	return participant->preempted ? FP_DELIVERY_PREEMPTED : FP_DELIVERY_UNICAST;
}

/* Whether it must be sent its own Floor Taken and Floor Idle. */
static bool needs_floor_copies(const struct participant *participant)
{
	const struct leg *leg = participant->newest_leg;

	if (participant->call->is_lobby || !leg_has(leg, CHANNEL_FLOOR) ||
	    (leg->floor.flags & FP_PARTICIPANT_ARBITRATOR))
		return false;
	return participant->coverage != COVERAGE_SERVED ||
	       (leg->floor.flags & FP_PARTICIPANT_RELEASE_13) ||
	       (leg->tailoring != NULL && leg->tailoring->floor_ssrc_out != 0);
}

static void seat(struct participant *participant, enum channel channel, enum audience audience,
		 bool seated)
{
	struct roster *roster = &participant->call->roster;
	struct seating seating = {participant->newest_leg, audience, participant->serial,
				  participant->ports[channel]};

	if (seated)
		roster_seat(roster, &participant->seats[channel], &seating);
	else
		roster_unseat(roster, &participant->seats[channel], participant->serial);
}

void delivery_update(struct participant *participant, const struct service *before)
{
	bool release_13 = participant->newest_leg->floor.flags & FP_PARTICIPANT_RELEASE_13;
	struct service after;

	set_coverage(participant, decide_coverage(participant));
	cell_count(participant, -1);
	participant->delivery = decide_delivery(participant);
	cell_count(participant, 1);
	seat(participant, CHANNEL_MEDIA, AUDIENCE_MEDIA,
	     participant->delivery == FP_DELIVERY_UNICAST);
	seat(participant, CHANNEL_FLOOR, release_13 ? AUDIENCE_FLOOR_RELEASE_13 : AUDIENCE_FLOOR,
	     needs_floor_copies(participant));
	call_changed(participant->call);
	after = delivery_service(participant);
	if (before != NULL && memcmp(before, &after, sizeof(after)) != 0)
		event_of_delivery(participant);
}

void delivery_review(struct participant *participant)
{
	struct service before = delivery_service(participant);

	delivery_update(participant, &before);
}

void delivery_review_call(struct call *call)
{
	struct participant *participant;

	cds_list_for_each_entry(participant, &call->participants, in_call)
		delivery_review(participant);
}

void delivery_pause(struct participant *participant, bool paused)
{
	participant->paused = paused;
	delivery_review(participant);
}

void delivery_preempt(struct participant *participant, bool preempted)
{
	if (participant->preempted == preempted)
		return;
	participant->preempted = preempted;
	delivery_review(participant);
}

void delivery_latch(struct participant *participant, enum channel channel, uint16_t port)
{
	struct service before = delivery_service(participant);

	participant->ports[channel] = port;
	delivery_update(participant, &before);
}
