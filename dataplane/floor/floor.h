/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The floor control server of TS 24.380: state, event and time in, actions out.
 *
 * It knows no packet, clock, lock or heap, and never walks a call's members. One thread owns a
 * floor, its members and the pool. After any function that takes an environment, floor_deadline()
 * may have changed; floor_media() says when it has.
 */
#pragma once

#include <floorplane/commands.h>
#include <floorplane/events.h>

#include "lib/codec/mcpt.h"

#define FLOOR_NEVER UINT64_MAX
#define FLOOR_TALKERS_MAX 16 /* a larger max_talkers is lowered to this */
#define FLOOR_QUEUE_MAX MCPT_POSITION_MAX /* and a larger queue_limit to this */

/* What the floor needs of a struct fp_call, with the defaults filled in. */
struct floor_settings {
	struct fp_floor_timers timers;
	uint32_t flags; /* enum fp_call_flag */
	uint8_t mode; /* enum fp_floor_mode */
	uint8_t rank; /* enum fp_rank */
	uint8_t override_priority;
	uint8_t max_talkers;
	uint8_t queue_limit;
};

/* What it needs of a struct fp_participant. It must not change while a member points to it. */
struct floor_member_settings {
	const char *identity;
	const char *alias;
	const uint8_t *location;
	uint32_t flags; /* enum fp_participant_flag */
	uint8_t location_length;
	uint8_t priority;
	uint8_t rank; /* enum fp_rank */
};

struct floor_settings floor_settings_from(const struct fp_call *call);

/* The three pointers lead into `participant`: point them at copies if that does not last. */
struct floor_member_settings floor_member_settings_from(const struct fp_participant *participant);

/* Embedded in a participant, and set up by floor_join(). */
struct floor_member {
	const struct floor_member_settings *settings;
	uint64_t retry_at; /* its requests are denied until then */
	uint64_t tolerated_until; /* media without the floor draws no Floor Revoke until then */
	uint32_t ssrc; /* of its voice, as last known */
	uint32_t control_ssrc; /* in its latest Floor Request */
	uint32_t reference; /* names it in Track Info */
};

struct floor_claim;
struct floor_guest;

/* Embedded in a call, and set up by floor_init(). */
struct floor {
	/* These 20 bytes are all that the sole talker's packets touch. */
	const struct floor_member *streaming;
	uint64_t streamed_at;
	uint32_t streamed_packets;

	uint32_t members;
	uint64_t deadline;
	struct floor_claim *talkers; /* in the order of their grants */
	struct floor_claim *queue; /* the next to talk comes first */
	struct floor_member *arbitrator;
	uint64_t idle_at; /* T7 */
	uint64_t inactive_at; /* T4 */
	uint32_t ssrc;
	uint32_t last_reference;
	uint32_t partners;
	uint16_t sequence;
	uint16_t idles_sent;
	uint16_t sharing; /* the arbitrator's MCPT_DUAL_FLOOR and MCPT_MULTI_TALKER */
	uint8_t private_numbers; /* sequence numbers used since the last message to everyone */
	bool taken; /* as the members were last told */
	bool outdated; /* the talkers have changed since */
	struct floor_settings settings;
};

/* The state of talkers and queued requests, for all the floors of one thread. */
struct floor_pool {
	struct floor_claim *claims;
	struct floor_guest *guests;
	uint32_t used; /* claims */
};

/* The bytes needed for that many talkers and queued requests at once. */
size_t floor_pool_size(uint32_t claims);

/* `memory` has floor_pool_size(claims) bytes, aligned as by malloc(). */
void floor_pool_init(struct floor_pool *pool, void *memory, uint32_t claims);

/*
 * Where actions go. A callback must not call back into the floor, and what it is given lasts only
 * until it returns. Each member must get its messages in the order of the callbacks. Messages carry
 * the floor's SSRC and every field: a member's floor_ssrc_out and profile are the encoder's job.
 */
struct floor_sink {
	void (*send)(void *context, struct floor *floor, struct floor_member *to,
		     const struct mcpt_message *message);
	/*
	 * To every member but `except`, which may be NULL, and any FP_PARTICIPANT_ARBITRATOR. These
	 * are the messages that may go on a bearer: Taken, Idle and Release Multi Talker.
	 */
	void (*send_all)(void *context, struct floor *floor, struct floor_member *except,
			 const struct mcpt_message *message);
	/* The callee fills in header, time_ns, call and participant. `member` may be NULL. */
	void (*report)(void *context, struct floor *floor, struct floor_member *member,
		       struct fp_floor_event *event);
	/* The member asks to stop or resume its unicast voice, perhaps not for the first time. */
	void (*pause)(void *context, struct floor *floor, struct floor_member *member, bool paused);
};

struct floor_env {
	uint64_t now; /* milliseconds; never goes back */
	struct floor_pool *pool;
	const struct floor_sink *sink;
	void *context;
};

/* Starts an idle floor with no members. `ssrc`, a random number, goes in its messages. */
void floor_init(struct floor *floor, const struct floor_env *env,
		const struct floor_settings *settings, uint32_t ssrc);

/* Changes the settings, the mode included. Timers that are running keep their ends. */
void floor_configure(struct floor *floor, const struct floor_env *env,
		     const struct floor_settings *settings);

/* Ends the call: reports the end of each burst, sends nothing, and forgets every member. */
void floor_end(struct floor *floor, const struct floor_env *env);

/*
 * Adds a member, acts on FP_PARTICIPANT_IMPLICIT_REQUEST, and tells it how the floor stands.
 * Messages must already be able to reach it.
 */
void floor_join(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		const struct floor_member_settings *settings);

/* Replaces a member's settings. The old ones must last until this returns. */
void floor_update(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		  const struct floor_member_settings *settings);

/* Removes a member. On return the floor holds no pointer to it. */
void floor_leave(struct floor *floor, const struct floor_env *env, struct floor_member *member);

/* Acts on a member's message. Returns false if there is no procedure for it in this state. */
bool floor_receive(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		   const struct mcpt_message *message);

enum floor_verdict {
	FLOOR_DROP = 0,
	FLOOR_FORWARD = 1,
	FLOOR_FORWARD_REARM = 2, /* forward, and floor_deadline() has changed */
};

enum floor_verdict floor_media_slow(struct floor *floor, const struct floor_env *env,
				    struct floor_member *member, uint32_t ssrc);

/* Judges a valid RTP packet, or any datagram of an FP_FLOOR_OPAQUE call (with any `ssrc`). */
static inline enum floor_verdict floor_media(struct floor *floor, const struct floor_env *env,
					     struct floor_member *member, uint32_t ssrc)
{
	if (__builtin_expect(floor->streaming != member, 0))
		return floor_media_slow(floor, env, member, ssrc);
	floor->streamed_at = env->now;
	floor->streamed_packets++;
	return FLOOR_FORWARD;
}

/* When floor_expire() is next needed, or FLOOR_NEVER. It may then find nothing to do. */
static inline uint64_t floor_deadline(const struct floor *floor)
{
	return floor->deadline;
}

/* Runs the timers that are due. Afterwards the deadline is later than now. */
void floor_expire(struct floor *floor, const struct floor_env *env);

/*
 * Says how the floor stands, for a bearer that has just been mapped. It calls only send_all, so
 * pass an environment whose sink writes to that bearer alone. The deadline stays.
 */
void floor_announce(struct floor *floor, const struct floor_env *env);

/* Requests the floor on a member's behalf, at its own priority and rank. */
void floor_request(struct floor *floor, const struct floor_env *env, struct floor_member *member);

/* Takes away a member's floor or queued request; with NULL, the floor of every talker. */
void floor_revoke(struct floor *floor, const struct floor_env *env, struct floor_member *member);

/*
 * Describes claim number `index`, talkers first, and returns its member, or NULL past the last.
 * It leaves the header and `participant` to the caller.
 */
struct floor_member *floor_export(const struct floor *floor, uint64_t now, unsigned int index,
				  struct fp_floor_claim *claim);

/* Lets a claim from another call compete here, with its age. */
void floor_import(struct floor *floor, const struct floor_env *env, struct floor_member *member,
		  const struct fp_floor_claim *claim);

struct floor_summary {
	struct floor_member *talker; /* the first, or NULL */
	const char *identity; /* of that talker, who may be a user behind a partner; or "" */
	uint16_t talkers;
	uint16_t queued;
};

struct floor_summary floor_summarise(const struct floor *floor);
