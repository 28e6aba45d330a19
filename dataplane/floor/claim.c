/* SPDX-License-Identifier: BSD-3-Clause */

/* Keeps claims: their pool, their lists, and who they belong to. */
#include "dataplane/floor/claim.h"

#include <sys/param.h>

#include "lib/codec/mcpt_list.h"

/* Guests are large, and only calls that span systems have any. */
static uint32_t guests_for(uint32_t claims)
{
	return claims / 8 + 16;
}

size_t floor_pool_size(uint32_t claims)
{
	return claims * sizeof(struct floor_claim) +
	       guests_for(claims) * sizeof(struct floor_guest);
}

void floor_pool_init(struct floor_pool *pool, void *memory, uint32_t claims)
{
	struct floor_claim *claim = memory;
	struct floor_guest *guest = (struct floor_guest *)(claim + claims);

	*pool = (struct floor_pool){0};
	for (uint32_t i = claims; i-- > 0;) {
		claim[i].next = pool->claims;
		pool->claims = &claim[i];
	}
	for (uint32_t i = guests_for(claims); i-- > 0;) {
		guest[i].next = pool->guests;
		pool->guests = &guest[i];
	}
}

static void keep_text(char to[FP_URI_SIZE], struct octets text)
{
	_Static_assert(MCPT_VALUE_MAX < FP_URI_SIZE, "any field fits, with its terminator");
	*octets_copy((uint8_t *)to, text) = '\0';
}

static struct floor_guest *guest_new(struct floor_pool *pool, const struct request *request)
{
	const struct mcpt_message *message = request->message;
	struct floor_guest *guest = pool->guests;

	if (guest == NULL || request->party.track.length > sizeof(guest->track))
		return NULL;
	pool->guests = guest->next;

	guest->track_length = (uint8_t)request->party.track.length;
	octets_copy(guest->track, request->party.track);
	guest->location_length = 0;
	if (message->location.length <= sizeof(guest->location)) {
		guest->location_length = (uint8_t)message->location.length;
		octets_copy(guest->location, message->location);
	}
	keep_text(guest->identity,
		  message->type == MCPT_TAKEN ? message->granted_party : message->user);
	keep_text(guest->alias, message->alias);
	return guest;
}

struct floor_claim *claim_new(const struct floor_env *env, const struct request *request)
{
	struct floor_pool *pool = env->pool;
	struct floor_claim *claim = pool->claims;
	struct floor_guest *guest = NULL;

	if (claim == NULL)
		return NULL;
	if (request->message != NULL &&
	    member_is(request->party.member, FP_PARTICIPANT_PARTNER | FP_PARTICIPANT_ARBITRATOR)) {
		guest = guest_new(pool, request);
		if (guest == NULL)
			return NULL;
	}
	pool->claims = claim->next;
	pool->used++;
	*claim = (struct floor_claim){
		.member = request->party.member,
		.guest = guest,
		.since = (int64_t)env->now - request->age_ms,
		.silent_at = FLOOR_NEVER,
		.stop_at = FLOOR_NEVER,
		.repeat_at = FLOOR_NEVER,
		.ssrc = request->ssrc,
		.strength = request->strength,
		.unprompted = request->message == NULL,
	};
	return claim;
}

void claim_delete(const struct floor_env *env, struct floor_claim **list, struct floor_claim *claim)
{
	struct floor_pool *pool = env->pool;

	claim_unlink(list, claim);
	if (claim->guest != NULL) {
		claim->guest->next = pool->guests;
		pool->guests = claim->guest;
	}
	claim->next = pool->claims;
	pool->claims = claim;
	pool->used--;
}

void claim_append(struct floor_claim **list, struct floor_claim *claim)
{
	while (*list != NULL)
		list = &(*list)->next;
	claim->next = NULL;
	*list = claim;
}

void claim_unlink(struct floor_claim **list, struct floor_claim *claim)
{
	while (*list != claim)
		list = &(*list)->next;
	*list = claim->next;
}

static bool goes_before(const struct floor_claim *a, const struct floor_claim *b)
{
	if (is_stronger(b->strength, a->strength))
		return false;
	return is_stronger(a->strength, b->strength) || a->since < b->since;
}

void claim_enqueue(struct floor *floor, struct floor_claim *claim)
{
	struct floor_claim **link = &floor->queue;

	while (*link != NULL && !goes_before(claim, *link))
		link = &(*link)->next;
	claim->next = *link;
	*link = claim;
}

unsigned int claim_count(const struct floor_claim *list)
{
	unsigned int count = 0;

	for (; list != NULL; list = list->next)
		count++;
	return count;
}

struct floor_claim *claim_of_member(struct floor_claim *list, const struct floor_member *member)
{
	while (list != NULL && list->member != member)
		list = list->next;
	return list;
}

struct floor_claim *claim_find(struct floor_claim *list, struct party party)
{
	for (; list != NULL; list = list->next)
		if (list->member == party.member &&
		    octets_equal(claim_party(list).track, party.track))
			break;
	return list;
}

uint32_t claim_age(const struct floor_claim *claim, uint64_t now)
{
	return (uint32_t)MIN((int64_t)now - claim->since, (int64_t)UINT32_MAX);
}

struct party claim_party(const struct floor_claim *claim)
{
	struct party party = {.member = claim->member};

	if (claim->guest != NULL)
		party.track = (struct octets){claim->guest->track, claim->guest->track_length};
	return party;
}

/* A partner that hides its users talks under its own name. */
const char *claim_identity(const struct floor_claim *claim)
{
	if (claim->guest != NULL && claim->guest->identity[0] != '\0')
		return claim->guest->identity;
	return claim->member->settings->identity;
}

static struct persona guest_persona(const struct floor_guest *guest)
{
	return (struct persona){
		.identity = octets_of(guest->identity),
		.alias = octets_of(guest->alias),
		.location = {guest->location, guest->location_length},
	};
}

struct persona claim_persona(const struct floor_claim *claim)
{
	const struct floor_member_settings *settings = claim->member->settings;
	struct persona persona = {0};

	/* The arbitrator has applied its own user's privacy. */
	if (settings->flags & FP_PARTICIPANT_ARBITRATOR)
		return claim->guest != NULL ? guest_persona(claim->guest) : persona;
	if (settings->flags & FP_PARTICIPANT_ANONYMOUS)
		return persona;

	if (claim->guest != NULL) {
		persona = guest_persona(claim->guest);
	} else {
		persona.alias = octets_of(settings->alias);
		persona.location = (struct octets){settings->location, settings->location_length};
	}
	persona.identity = octets_of(claim_identity(claim));
	if (settings->flags & FP_PARTICIPANT_HIDE_LOCATION)
		persona.location.length = 0;
	return persona;
}

bool party_may_queue(const struct floor *floor, struct party party)
{
	if (!(floor->settings.flags & FP_CALL_QUEUEING) || floor->settings.mode == FP_FLOOR_CUT_IN)
		return false;
	if (party.track.length > 0)
		return mcpt_track_queueing(party.track);
	return member_is(party.member, FP_PARTICIPANT_QUEUEING);
}
