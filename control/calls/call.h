/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The one call model. A line is a SIP dialog with a party. It carries legs, each of which is a pair
 * of media lines in its SDP and a participant of the dataplane. A call is a set of legs and a
 * policy, which says when callers are answered and when the call is over.
 *
 * Most lines have one leg and end when that leaves its call. A standing line, such as a
 * pre-established session, outlasts calls, and each of its legs is idle or in one.
 */
#pragma once

#include "control/loop.h"
#include "control/service/service.h"
#include "control/sip/pacer.h"

#define LINE_LEGS_MAX 8
#define CALL_NAME_SIZE 32

/* A partner system. */
struct remote {
	const char *domain;
	struct sip_target target; /* of its server */
	struct fp_endpoint address; /* the best guess of its media address */
};

/* Who is at the far end of a line: one of our devices, or someone behind a partner's server. */
struct party {
	struct device *device;
	const struct remote *remote;
	const char *user; /* the normalised MCPTT ID, or a server's own identity */
};

static inline struct party party_of(struct device *device)
{
	return (struct party){.device = device, .user = device->user->id};
}

static inline struct party party_of_server(const struct remote *remote)
{
	return (struct party){.remote = remote, .user = remote->target.user};
}

/* A partner has checked its own users' rights. */
static inline bool party_may(const struct party *party, enum right right)
{
	return party->device == NULL || user_may(party->device->user, right);
}

struct line {
	uint64_t id; /* that of its first leg */
	struct party party;
	struct leg *legs; /* linked by `next`, in the order of the SDP */
	bool standing;

	struct sip_session *session; /* NULL while an invitation waits for its turn */
	struct pacer_turn turn;
	bool unanswered; /* the party's first INVITE has had no final response */
	bool answer_in_ack;
	bool private_hop;
	char **layout; /* of the SDP's media lines; NULL for one audio line and its floor line */
	uint32_t sdp_version;
	uint32_t sdp_hash; /* of what that version said */
};

enum leg_state {
	LEG_IDLE, /* in no call */
	LEG_CALLING, /* the party waits for leg_answer() */
	LEG_INVITED, /* we wait for the party */
	LEG_ENTERING, /* we wait for the dataplane */
	LEG_JOINED,
	LEG_STATES,
};

/* Among one device's calls; the values of the SIP Priority header. */
enum leg_precedence {
	PRECEDENCE_NON_URGENT = -1,
	PRECEDENCE_NORMAL,
	PRECEDENCE_URGENT,
};

/* What offer and answer have agreed for a leg. */
struct leg_media {
	struct fp_endpoint local; /* its port is the participant's local_port */
	struct fp_endpoint audio; /* the party's; FP_NO_ADDRESS while unknown or refused */
	struct fp_endpoint floor;
	struct body_floor_options options; /* the party's */
	struct body_codec codec;
	uint8_t direction; /* the party's: enum body_direction */
	uint8_t protection; /* enum group_protection */
	bool protect_floor;
	struct security *security;
};

struct leg {
	uint64_t id; /* of the participant */
	struct line *line;
	struct leg *next;
	struct leg_media media;

	/* Its place in a call. All of this is reset when it leaves. */
	struct call *call;
	GList link;
	uint8_t state; /* enum leg_state */
	int8_t precedence; /* enum leg_precedence */
	bool invited; /* it was we who called */
	bool required; /* the caller's answer waits for it */
	uint32_t flags; /* FP_PARTICIPANT_* of its role: ORIGINATOR, PARTNER or ARBITRATOR */
	char *alias; /* that the user acts under, or NULL */
	uint64_t since_ns; /* clock_ns() when it asked or was asked */

	bool eclipsed; /* by another call of its device */
	bool requesting; /* the floor, implicitly */
	bool granted; /* its implicit request won the floor */
	bool moved; /* to this call, which the party has yet to be told */
	uint8_t told_rank; /* the call's enum fp_rank as the party knows it */
	uint8_t offered_rank; /* and as our pending offer gives it */
	int warning; /* for its answer */
	struct barrier *barrier;
	struct loop_timer timer;
	struct notice *notice; /* a Connect or Disconnect that is being repeated */
};

enum call_phase {
	CALL_GATHERING, /* the initiator waits for required members */
	CALL_STARTING, /* and then for enough others */
	CALL_RUNNING,
};

/* Why a call ends, or a leg leaves it. */
enum call_end {
	END_LEFT, /* by the party's own doing, or its silence */
	END_FAILED, /* it could not be set up */
	END_TOO_FEW,
	END_INITIATOR_LEFT,
	END_HANG_TIME,
	END_MAX_DURATION,
	END_BROADCAST_OVER,
	END_RELEASED, /* by an authorised user or the operator */
	END_REMOVED, /* the group, the membership or the affiliation has gone */
	END_DISPLACED, /* by another participant */
	END_NOT_SELECTED, /* another answered first */
	END_MERGED,
	END_FORGOTTEN, /* another process carries it on, and nobody is told */
};

/* How invited parties are asked to answer. */
enum commencement {
	COMMENCE_AS_SET, /* as each device has published */
	COMMENCE_AUTOMATIC,
	COMMENCE_MANUAL,
	COMMENCE_FORCED,
	COMMENCE_FORCED_MANUAL,
};

struct call_policy {
	const char *name; /* in records and the store */
	enum body_session session;
	/* The present settings for a call to `target`, or NULL if there can be none any more. */
	const struct group *(*rules)(const char *target);
	/* Runs from the loop after legs have changed state, to answer callers or end the call. */
	void (*review)(struct call *call);
	/* An invited party rings or refuses. May be NULL. */
	void (*responded)(struct leg *leg, const struct sip_message *response);
};

struct call {
	uint64_t id; /* in the dataplane */
	char name[CALL_NAME_SIZE]; /* the user part of its session identity */
	const struct call_policy *policy;
	char *target; /* the group or alias, by which call_to() finds it; NULL in a private call */
	const struct group *rules; /* never NULL; follows reloads */
	char *initiator; /* a user */
	char *initiator_alias; /* this and the next two may be NULL */
	char *called_alias;
	char *key_mgmt; /* the initiator's end-to-end key message, for those invited */
	struct body_codec codec;
	uint8_t protection; /* enum group_protection */
	uint8_t commencement; /* enum commencement */
	bool floor_control;
	bool broadcast;
	uint64_t started_ms; /* wall-clock time; 0 until call_open() */

	uint8_t phase; /* enum call_phase */
	uint8_t rank; /* enum fp_rank, as the dataplane has it */
	GQueue legs;
	struct leg *originator; /* the leg that started it, while that is there */
	uint32_t count[LEG_STATES]; /* of legs */
	uint32_t peak; /* of joined legs */
	uint32_t awaited; /* required legs that have not joined */
	bool roster_shrank;
	bool talking;
	int refusal; /* the status for callers if it ends now; at first 480 */
	int warning; /* for the initiator's answer or refusal */
	struct loop_timer review;
	struct loop_timer gathering;
	struct loop_timer deadline;
	uint8_t deadline_end; /* enum call_end */
	uint64_t running_ms; /* clock_ms() when it began to run in this process */
};

/* A call that nobody knows of yet. Adjust it, and then call_open() or attempt_enter() it. */
struct call *call_new(const struct call_policy *policy, const char *target, const char *initiator);

/* Puts it in the dataplane and the tables, and tells observers. Its policy soon reviews it. */
void call_open(struct call *call);

/* Releases every leg and frees the call, open or not. Never from an observer of calls. */
void call_end(struct call *call, enum call_end why);

/* The same from the loop, after a delay. It replaces any such end that was due. */
void call_end_after(struct call *call, uint64_t delay_ms, enum call_end why);

/* Asks for a review by its policy. */
void call_review(struct call *call);

/* Tells observers that what call_save() gives has changed. */
void call_note_change(struct call *call);

/* Enters CALL_RUNNING, and answers the initiator if it waits. */
void call_run(struct call *call);

/* Gives a callee's refusal to callers if the call fails, unless they would misread its status. */
void call_pass_on(struct call *call, int status);

/* Describe the call, or a leg, to the dataplane again. */
void call_refresh(struct call *call);
void leg_refresh(struct leg *leg);

/* "hang_time" and so on. */
const char *call_end_name(enum call_end why);

/* Legs that have joined or still may. */
static inline uint32_t call_size(const struct call *call)
{
	return call->legs.length;
}

/* The body may remove the present leg, but no other. */
#define CALL_FOREACH_LEG(leg, call)                                                             \
	for (struct leg *leg = g_queue_peek_head(&(call)->legs), *leg##_after;                  \
	     leg != NULL && (leg##_after = leg->link.next ? leg->link.next->data : NULL, true); \
	     leg = leg##_after)

/* A trunk is a leg of a group call that stands for all the users behind a partner's server. */
static inline bool leg_is_trunk(const struct leg *leg)
{
	return (leg->flags & (FP_PARTICIPANT_PARTNER | FP_PARTICIPANT_ARBITRATOR)) &&
	       leg->call->target != NULL;
}

/* The party's leg in the call, or NULL. */
struct leg *call_leg_of(const struct call *call, const struct party *party);

/*
 * Invites a party: on an idle leg of its own if that needs no answer, or else by a paced INVITE.
 * Nothing is sent before this returns, so the leg may still be adjusted. A failure removes it.
 */
struct leg *call_invite(struct call *call, const struct party *party);

/* Admits a leg that is LEG_CALLING. Its answer leaves when the dataplane has it. */
void leg_answer(struct leg *leg, int warning);

/* Takes it out of its call as its state calls for. That frees it, unless its line stands. */
void leg_leave(struct leg *leg, enum call_end why);

/* Moves a joined leg to another open call, without its claim to the floor, and tells the party. */
void leg_move(struct leg *leg, struct call *call);

/* The highest floor priority that the directory gives the leg's user in its call. */
uint8_t leg_priority(const struct leg *leg);

/* Ends its dialog by whatever its state calls for, and frees it with its legs. */
void line_end(struct line *line, enum call_end why);

/* A device's lines. */
static inline const GSList *device_lines(const struct device *device)
{
	return device->calls;
}
