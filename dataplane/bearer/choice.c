/* SPDX-License-Identifier: BSD-3-Clause */

/* Sharing out a bearer's subchannels. */

#include "dataplane/bearer/choice.h"

#include "dataplane/bearer/area.h"

static bool may_broadcast(const struct area *area)
{
	const struct call *call = area->call;
	const struct bearer *bearer = area->bearer;

	if (call->home == NO_HOME || call->settings.group[0] == '\0')
		return false;
	if ((bearer->settings.flags & FP_BEARER_SECURE_FLOOR) && bearer->key == NULL)
		return false;
	/* Voice that came under SRTP would leave in clear. */
	return call->secure_count == 0 || (call->settings.flags & FP_CALL_MIXED_PROTECTION);
}

static bool wants_subchannel(const struct area *area, uint64_t now_ms)
{
	const struct bearer *bearer = area->bearer;
	uint32_t needed =
		area->state == AREA_MAPPED ? bearer->stop_listeners : bearer->start_listeners;

	if (!may_broadcast(area))
		return false;
	return area->pinned ||
	       (area->listeners >= needed && now_ms - area->active_ms < bearer->t15_ms &&
		!(area->call->settings.flags & FP_CALL_UNICAST_ONLY));
}

/* Only a higher standing takes a subchannel away, so that equals do not chase each other off. */
static unsigned int standing(const struct area *area)
{
	return area->pinned * CALL_PRECEDENCES + call_precedence(area->call);
}

static bool is_ahead(const struct area *a, const struct area *b)
{
	return standing(a) != standing(b) ? standing(a) > standing(b) : a->listeners > b->listeners;
}

/* The best of the calls that wait for a subchannel and have none promised. */
static struct area *next_candidate(const struct bearer *bearer)
{
	struct area *best = NULL;
	struct area *area;

	cds_list_for_each_entry(area, &bearer->areas, in_bearer) {
		if (area->waiting && (best == NULL || is_ahead(area, best)))
			best = area;
	}
	return best;
}

static int free_subchannel(const struct area *area)
{
	const struct bearer *bearer = area->bearer;
	bool is_system = area->call->settings.flags & FP_CALL_SYSTEM;

	for (unsigned int i = is_system ? GENERAL_PURPOSE : 1; i <= bearer->capacity; i++) {
		if (bearer->subchannels[i] == NULL)
			return (int)i;
	}
	return -1;
}

static struct area *weakest_mapped(const struct bearer *bearer)
{
	struct area *weakest = NULL;

	for (unsigned int i = 1; i <= bearer->capacity; i++) {
		struct area *area = bearer->subchannels[i];

		if (area != NULL && area->state == AREA_MAPPED &&
		    (weakest == NULL || is_ahead(weakest, area)))
			weakest = area;
	}
	return weakest;
}

/* Lets go of what is no longer wanted. Returns how many subchannels are about to come free. */
static unsigned int release_unwanted(struct bearer *bearer, uint64_t now_ms)
{
	struct area *area, *next;
	unsigned int leaving = 0;

	cds_list_for_each_entry_safe(area, next, &bearer->areas, in_bearer) {
		bool wanted = wants_subchannel(area, now_ms);

		if (area->state == AREA_MAPPED && !wanted)
			area_unmap(area, now_ms);
		area->waiting = wanted && area->state == AREA_UNMAPPED;
		leaving += area->state == AREA_UNMAPPING && area->subchannel != GENERAL_PURPOSE;
		if (area->state == AREA_UNMAPPED && area->listeners == 0 && !area->pinned)
			area_close(area);
	}
	return leaving;
}

/* A subchannel is reused only after the last Unmap, so that no radio hears the wrong group. */
void choose_calls(struct bearer *bearer, uint64_t now_ms)
{
	unsigned int leaving = release_unwanted(bearer, now_ms);
	struct area *area;

	while ((area = next_candidate(bearer)) != NULL) {
		int subchannel = free_subchannel(area);
		struct area *weakest = weakest_mapped(bearer);

		area->waiting = false;
		if (subchannel >= 0)
			area_map(area, subchannel, now_ms);
		else if (leaving > 0)
			leaving--;
		else if (weakest != NULL && standing(weakest) < standing(area))
			area_unmap(weakest, now_ms);
		else
			break;
	}
}
