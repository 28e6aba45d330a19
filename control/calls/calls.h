/* SPDX-License-Identifier: BSD-3-Clause */

/* All calls of this process: finding them, and following and extending what they do. */
#pragma once

#include "control/calls/attempt.h"
#include "control/calls/call.h"
#include "control/calls/urgency.h"

/* Its section is `calls`. It starts after the service and before those who observe it. */
extern const struct module calls_module;

/* Any callback may be NULL. None may end a call or remove a leg: use call_review() or a timer. */
struct call_observer {
	void (*call_started)(struct call *call);
	/* It is back from a snapshot, and its lines follow. */
	void (*call_restored)(struct call *call);
	/* It is about to be freed, and its legs have left. */
	void (*call_ended)(struct call *call, enum call_end why);
	void (*leg_joined)(struct leg *leg);
	/* For a leg that had joined. It still names its call, which no longer lists it. */
	void (*leg_left)(struct leg *leg, enum call_end why);
	/* A caller has its outcome; see `since_ns`. */
	void (*caller_answered)(const struct leg *leg, bool accepted);
	void (*plea_changed)(const struct plea *plea, bool active);

	/* What call_save() or line_save() gives has changed. */
	void (*call_changed)(struct call *call);
	void (*line_changed)(struct line *line);
	/* It is about to be freed. */
	void (*line_gone)(struct line *line, enum call_end why);

	/* Offered each attempt before this server's own policies. True: it has been dealt with. */
	bool (*route)(struct attempt *attempt);
	/* A new group call has its first leg, and is about to invite or run. */
	void (*gathering)(struct call *call);
	/* A group call is inviting its members: time to call_invite() those of partners. */
	void (*inviting)(struct call *call);
	/* An INFO or MESSAGE on a line, as for a sip_handler_fn. */
	bool (*request)(struct line *line, struct sip_message *request);
	/* The party has sent BYE or refused our INVITE, and the line is about to be freed. */
	void (*hung_up)(struct line *line, const struct sip_message *cause);

	/* The last word on what the dataplane is told, and on our INVITEs and BYEs. */
	void (*amend_call)(const struct call *call, struct fp_call *message);
	void (*amend_participant)(const struct leg *leg, struct fp_participant *message);
	void (*amend_invitation)(const struct leg *leg, struct body *body, struct body_info *info);
	void (*amend_goodbye)(const struct leg *leg, enum call_end why, struct body_info *info);
};

/* `observer` must outlive the module. */
void calls_observe(const struct call_observer *observer);

/* Makes a policy known by name, so that its calls can be restored. */
void calls_add_policy(const struct call_policy *policy);

/* Says how to find the partner of a domain, or NULL. Partners must outlive the module. */
void calls_set_remotes(const struct remote *(*find)(const char *domain));

/* The partner that a normalised identity belongs to, or NULL. */
const struct remote *remote_of(const char *user);

/* The partner that hosts a group, or NULL. A temporary group's host is in its identity. */
const struct remote *remote_hosting(const struct group *group);

/* Each returns NULL if there is none. call_to() takes any spelling of a group or alias. */
struct call *call_by_id(uint64_t id);
struct call *call_to(const char *target);
struct call *call_by_name(const char *name);
struct call *call_by_session(const char *uri);
struct leg *leg_by_id(uint64_t id);
struct line *line_by_id(uint64_t id);

/* Whether a URI has the form of a session identity, even of a call that is over. */
bool is_session_identity(const char *uri);

/* New arrays of every call, and of every line. */
GPtrArray *calls_list(void);
GPtrArray *lines_list(void);
size_t calls_count(void);

/* The policy of a call to a group or alias, by its type; NULL if `target` names neither. */
const struct call_policy *group_policy(const char *target);

/* Judges a party's wish to start or join the call to `target`. False: it has been refused. */
bool group_permits(struct attempt *attempt, const char *target);

/* Starts or joins that call, with no check of the party's rights. */
void group_enter(struct attempt *attempt, const char *target);

/* Affiliates implicitly and tells the device of standing alerts; as service_affiliate(). */
int group_affiliate(const struct party *party, const char *target);

/* Whether the call's policy brings members in by invitation now. */
bool group_invites(const struct call *call);

/* Invites every device that the call reaches and that is not in it, as far as there is room. */
void group_invite_all(struct call *call);

/* The same for one device. */
void group_invite(struct call *call, struct device *device);

/* And for any party, on the terms of `member`. */
void group_invite_party(struct call *call, const struct party *party, const struct member *member);

/* While a call is gathering: has its initiator wait for this invited leg, as for a required one. */
void group_await(struct leg *leg);

/*
 * The request-type of a MESSAGE by which a user with RIGHT_RELEASE_CALL ends the call of the group
 * in mcptt-request-uri.
 */
#define RELEASE_CALL_REQUEST "group-call-release"
