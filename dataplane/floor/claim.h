/* SPDX-License-Identifier: BSD-3-Clause */

/* Claims: the talkers and waiting requests of a floor, the only users who need state. */
#pragma once

#include "dataplane/floor/floor.h"

#define FLOOR_TRACK_MAX 64 /* octets of Track Info kept for a user: 13 servers in a row */

/* Whom a message is from or for: a member, or one user behind a partner. */
struct party {
	struct floor_member *member;
	struct octets track; /* empty for the member itself */
};

/* What another server has said about one of its users. */
struct floor_guest {
	struct floor_guest *next; /* in the pool */
	uint8_t track_length;
	uint8_t location_length;
	uint8_t track[FLOOR_TRACK_MAX];
	uint8_t location[FP_LOCATION_SIZE];
	char identity[FP_URI_SIZE];
	char alias[FP_URI_SIZE];
};

/* How strong a request is. */
struct strength {
	uint8_t rank; /* enum fp_rank */
	uint8_t priority;
};

struct floor_claim {
	struct floor_claim *next;
	struct floor_member *member;
	struct floor_guest *guest; /* or NULL */
	int64_t since; /* queued or granted; an imported claim may be older than the clock */
	uint64_t silent_at; /* T1; for a request, when it has gone unanswered for too long */
	uint64_t stop_at; /* T2, or T3 once revoked */
	uint64_t repeat_at; /* T20, or T8 once revoked; for a relayed request, its next copy */
	uint32_t allowed_ms; /* the length of T2 */
	uint32_t packets;
	uint32_t ssrc; /* as announced */
	uint32_t heard_ssrc; /* of its first packet */
	uint16_t grants_left; /* C20 */
	uint16_t revoke_cause; /* or 0 */
	struct strength strength;
	uint8_t position; /* in the queue, as last told; 0 if it never was */
	bool unprompted; /* the radio is not repeating a request, so it may miss a single grant */
};

/* A request on its way to becoming a claim. */
struct request {
	struct party party;
	const struct mcpt_message *message; /* NULL if it is made on the member's behalf */
	struct strength strength;
	uint32_t ssrc;
	uint32_t age_ms;
};

/* What listeners may learn of a talker. Each part may be empty. */
struct persona {
	struct octets identity;
	struct octets alias;
	struct octets location;
};

static inline bool member_is(const struct floor_member *member, uint32_t flags)
{
	return member->settings->flags & flags;
}

static inline bool member_may_talk(const struct floor *floor, const struct floor_member *member)
{
	if (member_is(member, FP_PARTICIPANT_RECEIVE_ONLY | FP_PARTICIPANT_ARBITRATOR))
		return false;
	return !(floor->settings.flags & FP_CALL_BROADCAST) ||
	       member_is(member, FP_PARTICIPANT_ORIGINATOR);
}

static inline bool floor_is_controlled(const struct floor *floor)
{
	return floor->settings.mode != FP_FLOOR_NONE && floor->settings.mode != FP_FLOOR_OPAQUE;
}

/* A relay without its arbitrator decides for itself, so that its own users can go on talking. */
static inline bool floor_is_relaying(const struct floor *floor)
{
	return floor->settings.mode == FP_FLOOR_RELAY && floor->arbitrator != NULL;
}

static inline bool is_stronger(struct strength a, struct strength b)
{
	return a.rank != b.rank ? a.rank > b.rank : a.priority > b.priority;
}

/* Makes a claim that is on no list. Returns NULL if the pool is empty. */
struct floor_claim *claim_new(const struct floor_env *env, const struct request *request);

/* Takes a claim off a list, and gives it back to the pool. */
void claim_delete(const struct floor_env *env, struct floor_claim **list,
		  struct floor_claim *claim);

void claim_append(struct floor_claim **list, struct floor_claim *claim);
void claim_unlink(struct floor_claim **list, struct floor_claim *claim);

/* Puts a claim in the queue: by rank, then priority, then age. */
void claim_enqueue(struct floor *floor, struct floor_claim *claim);

unsigned int claim_count(const struct floor_claim *list);

/* Each returns the first match, or NULL. */
struct floor_claim *claim_find(struct floor_claim *list, struct party party);
struct floor_claim *claim_of_member(struct floor_claim *list, const struct floor_member *member);

/* Milliseconds since it was granted or queued. */
uint32_t claim_age(const struct floor_claim *claim, uint64_t now);

struct party claim_party(const struct floor_claim *claim);

/* Who it is, for operators, whatever the privacy. */
const char *claim_identity(const struct floor_claim *claim);

struct persona claim_persona(const struct floor_claim *claim);

/* Whether both the call and the client allow a request to wait. */
bool party_may_queue(const struct floor *floor, struct party party);

/* Walks a list from which the body may remove the present claim. */
#define CLAIM_FOREACH(claim, list)                           \
	for (struct floor_claim *claim = (list), *following; \
	     claim != NULL && (following = claim->next, true); claim = following)
