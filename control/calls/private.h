/* SPDX-License-Identifier: BSD-3-Clause */

/* What the files of control/calls share. */
#pragma once

#include "control/calls/calls.h"
#include "control/media/media.h"
#include "control/sip/session.h"

#define CALL_NAME_PREFIX "call-"
#define LAYOUT_AUDIO "audio"
#define LAYOUT_FLOOR "floor"

/* calls.c */

struct calls_settings {
	uint32_t answer_timeout_ms;
	uint32_t connect_repeat_ms;
	uint32_t private_hang_time_ms;
	uint32_t private_max_duration_ms;
	uint32_t private_max_talk_ms;
	const char *resource_priority[FP_RANK_EMERGENCY + 1];
};

struct calls {
	struct calls_settings settings;
	GHashTable *by_id, *by_name, *by_target;
	GHashTable *legs; /* by ID; a line is found by its first leg */
	GSList *observers;
	GSList *policies;
	const struct remote *(*find_remote)(const char *domain);
	bool stopping; /* what is freed now stays in the dataplane */
};

extern struct calls calls;

#define TELL_CALL_OBSERVERS(event, ...)                                       \
	for (const GSList *each = calls.observers; each; each = each->next) { \
		const struct call_observer *observer = each->data;            \
		if (observer->event != NULL)                                  \
			observer->event(__VA_ARGS__);                         \
	}

const struct call_policy *policy_named(const char *name);

/* The user part of a SIP URI, cut short if it is no name of ours. */
char *session_name(char name[CALL_NAME_SIZE], const char *uri);

/* follow.c: keeps calls in step with the service and the dataplane. */

void follow_start(void);
void follow_stop(void);

/* The party no longer responds. Its device is invited to the same calls when it is heard again. */
void follow_silence(const struct line *line);

/* call.c */

/* call_open() without a word to observers. */
void call_install(struct call *call);
void call_limit_duration(struct call *call);

/* The partner whose server decides who talks, or NULL if this one does. */
const struct remote *call_arbitrator(const struct call *call);

/* leg.c */

/* Adds an idle leg to the line. An `id` of 0 asks for a new one. */
struct leg *leg_new(struct line *line, uint64_t id);

/* Frees the legs of a line from *first on. */
void legs_free(struct leg **first, enum call_end why);
void leg_attach(struct leg *leg, struct call *call, enum leg_state state);

/* Gives the dataplane the leg and its keys. */
void leg_commit(struct leg *leg, struct barrier *barrier);

/* Commits it, and then joins it to its call, if it has one, and answers its line. */
void leg_enter(struct leg *leg);

/* What makes the leg's user a member of its call's group; the defaults if there is no group. */
const struct member *leg_member(const struct leg *leg);

/* Sends a re-INVITE if the party's idea of its call is out of date. */
void leg_update(struct leg *leg);

/* A new array of the legs of a device that are in calls. */
GPtrArray *device_legs(const struct device *device);

/* line.c */

extern const struct sip_session_handlers line_handlers;

/* A line with one idle leg. */
struct line *line_new(const struct party *party, uint64_t id);

/*
 * Takes the first INVITE of a new line, for `call` or with NULL for none. Returns false if it has
 * refused that and freed the line.
 */
bool line_accept(struct line *line, struct sip_message *request, const struct call *call);

/* Sends the 200 for that INVITE. */
void line_answer(struct line *line);

/* Queues our first INVITE. */
void line_invite(struct line *line);

void line_changed(struct line *line);

/* offer.c */

/*
 * Each takes the SDP of a message for all the line's legs. An offer may add legs. `call` is the one
 * that the first leg is in or about to enter, or NULL.
 */
struct sip_fault offer_take(struct line *line, const struct sip_message *message,
			    const struct call *call);
struct sip_fault answer_take(struct line *line, const struct sip_message *message);

/* Chooses ports and keys for our first offer. */
struct sip_fault offer_prepare(struct leg *leg);

struct description {
	struct body_sdp sdp;
	struct body_media media[BODY_MEDIA_MAX];
};

/* Our offer or answer. It points into the line. */
const struct body_sdp *line_describe(struct line *line, struct description *description);

/* The place in the SDP, counted from 1, of the leg's LAYOUT_AUDIO or LAYOUT_FLOOR line. */
uint8_t leg_media_line(const struct leg *leg, const char *kind);

/* invitation.c: what our INVITEs and answers say besides their SDP. */

struct invitation {
	struct sip_content content;
	struct sip_field fields[4];
	struct body body;
	struct body_info info;
};

/* For a first INVITE, or a re-INVITE with news. */
const struct sip_content *invitation_write(struct invitation *invitation, struct leg *leg,
					   const struct body_sdp *sdp);

/* For the 200 to a caller. */
const struct sip_content *acceptance_write(struct invitation *invitation, struct leg *leg,
					   const struct body_sdp *sdp);

/* Sends the INFO that the warning in a caller's answer has promised, if any. */
void acceptance_explain(struct leg *leg);

/* Who calls, as invited parties may know it. */
const char *call_shown_initiator(const struct call *call);

/* attempt.c */

void attempts_start(void);
void attempt_route(struct attempt *attempt);

/* Finds who sent a request, or refuses it and returns false. `user` is room for its name. */
bool party_identify(struct party *party, char user[FP_URI_SIZE], struct sip_message *request);

/* The user's right to call an alias. */
bool party_may_call_alias(const struct party *party, const struct alias *alias);

/* Reads the values of the Answer-Mode and Priv-Answer-Mode headers, either of which may be NULL. */
enum commencement commencement_parse(const char *answer_mode, const char *private_answer_mode);

/* group_call.c and private_call.c */

void group_calls_start(void);
void group_attempt(struct attempt *attempt);

/* Whether the party may end the call for everyone. */
bool party_may_release(const struct party *party, const struct call *call);

void private_calls_start(void);
void private_attempt(struct attempt *attempt);

/* group_policy.c */

void group_policies_start(void);

/* A new array of the IDs of required members who are not in the call. */
GPtrArray *group_absentees(const struct call *call);

/* Whether the device's user is in as many other group calls as it may be. */
bool group_calls_exhausted(const struct device *device, const struct call *call);

/* Whether as many users are affiliated as the group asks for. */
bool group_has_quorum(const char *target, const struct group *rules);

/* Starts the wait for required members, if there are any. It comes before any invitation. */
void group_await_required(struct call *call);

/* Invites the members of a new call, and answers its initiator if that need not wait. */
void group_gather(struct call *call);

/* standing.c: pre-established sessions. */

void standing_start(void);

/* Takes an INVITE that calls nobody. */
void standing_establish(struct sip_message *request, const struct party *party);
bool standing_refer(struct line *line, struct sip_message *request);

/* An idle leg of the line whose codec and protection suit the call, or NULL. */
struct leg *standing_leg_for(const struct line *line, const struct call *call);

/* notice.c: Connect and Disconnect on a standing line. */

/* Tells the party of the leg's call, which the leg enters once that is acknowledged. */
void notice_connect(struct leg *leg);

/* Tells the party that the leg, idle again, has left `call`. */
void notice_disconnect(struct leg *leg, const struct call *call, enum call_end why);
void notice_cancel(struct leg *leg);
void notice_receive(const struct fp_received *received);

/* precedence.c: which of a device's calls it hears. */

/* Reads the value of a Priority header; NULL gives `otherwise`. */
enum leg_precedence precedence_parse(const char *value, enum leg_precedence otherwise);
void precedence_set(struct leg *leg, enum leg_precedence precedence);
void precedence_review(const struct device *device);

/* Reviews each device in a call whose `talking` or rank has changed. */
void precedence_follow(struct call *call);

/* pleas.c: the table of pleas. */

void pleas_start(void);
void pleas_stop(void);

/* Makes a plea or renews it. `location` may be NULL. */
void plea_raise(enum plea_kind kind, const char *scope, const char *user,
		const struct body_location *location);

/* Ends the user's plea, or with NULL everyone's, and returns how many there were. */
size_t pleas_withdraw(enum plea_kind kind, const char *scope, const char *user);
void pleas_clear(const char *scope);

/* The rank of a leg's floor requests, and that of a call in the dataplane. */
enum fp_rank leg_rank(const struct leg *leg);
enum fp_rank call_rank(const struct call *call);
struct call *scope_call(const char *scope);

/* The group's settings, or the defaults for another kind of scope. */
const struct group *scope_rules(const char *scope);

/* urgency.c */

void urgency_start(void);

/* The indicators that stand for a user in a scope, for a refusal or an INFO. */
struct body_info urgency_standing(const char *scope, const char *user);

/* news.c: telling members of pleas. */

struct news {
	const char *scope;
	const char *user; /* whose doing it is */
	const struct party *source; /* which knows already, or NULL */
	enum fp_rank before;
	enum body_flag flags[PLEA_KINDS];
	const char *alerter; /* whose alert it concerns */
};

void news_spread(const struct news *news);

/* Brings the scope's call, if this process has it, in line with a change of state. */
void news_reach_call(const struct news *news);

/* Tells a newly affiliated device of the alerts that stand. */
void news_brief(const struct device *device, const char *scope);

/* Adds an alert's indicator, organisation and location to a message. */
void news_add_alert(const struct plea *alert, struct body_info *info, struct body *body);

/* commands.c */

void call_commands_start(void);
