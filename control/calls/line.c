/* SPDX-License-Identifier: BSD-3-Clause */

/* A line's dialog: opening and ending it, and what the party does in it. */
#include "control/calls/private.h"
#include "lib/base/log.h"

#include <string.h>

struct line *line_new(const struct party *party, uint64_t id)
{
	struct line *line = g_new0(struct line, 1);

	line->party = *party;
	line->party.user = g_strdup(party->user);
	line->id = leg_new(line, id)->id;
	if (party->device != NULL)
		party->device->calls = g_slist_prepend(party->device->calls, line);
	return line;
}

static void line_free(struct line *line, enum call_end why)
{
	struct device *device = line->party.device;

	TELL_CALL_OBSERVERS(line_gone, line, why);
	if (device != NULL)
		device->calls = g_slist_remove(device->calls, line);
	legs_free(&line->legs, why);
	precedence_review(device);
	pacer_cancel(&line->turn);
	g_strfreev(line->layout);
	g_free((char *)line->party.user);
	g_free(line);
}

void line_changed(struct line *line)
{
	TELL_CALL_OBSERVERS(line_changed, line);
}

static const char *release_reason(const struct call *call, enum call_end why)
{
	if (why == END_NOT_SELECTED)
		return "not selected for call";
	if (why == END_RELEASED)
		return "administrator-action";
	if (why == END_MAX_DURATION && call != NULL && call->target == NULL)
		return "private-call-expiry";
	return NULL;
}

static void refuse_caller(struct line *line)
{
	const struct leg *leg = line->legs;

	if (leg->state == LEG_CALLING)
		sip_session_end(line->session, leg->call->refusal,
				&(struct sip_content){.warning = leg->call->warning});
	else
		sip_session_end(line->session, 500,
				&(struct sip_content){.reason = "the media could not be set up"});
}

static void say_goodbye(struct line *line, enum call_end why)
{
	struct body_info info = {.release_reason = release_reason(line->legs->call, why)};

	TELL_CALL_OBSERVERS(amend_goodbye, line->legs, why, &info);

	struct body body = {.info = info.release_reason != NULL ? &info : NULL};

	if (why == END_FORGOTTEN)
		sip_session_drop(line->session);
	else if (line->unanswered)
		refuse_caller(line);
	else
		sip_session_end(line->session, 0, &(struct sip_content){.body = &body});
}

void line_end(struct line *line, enum call_end why)
{
	if (line->session != NULL)
		say_goodbye(line, why);
	line->session = NULL;
	line_free(line, why);
}

bool line_accept(struct line *line, struct sip_message *request, const struct call *call)
{
	struct sip_fault fault = offer_take(line, request, call);
	char token[SIP_TOKEN_SIZE];
	g_autofree char *name = call != NULL ? g_strdup(call->name)
					     : g_strconcat("session-", sip_token(token), NULL);

	line->unanswered = true;
	if (!sip_reject(request, fault))
		line->session = sip_session_accept(request, name, &line_handlers, line);
	if (line->session != NULL)
		return true;
	line_free(line, END_FAILED);
	return false;
}

static void answer(struct leg *leg, bool with_sdp)
{
	struct description description;
	struct invitation acceptance;
	const struct body_sdp *sdp = with_sdp ? line_describe(leg->line, &description) : NULL;

	sip_session_answer(leg->line->session, 200, acceptance_write(&acceptance, leg, sdp));
}

void line_answer(struct line *line)
{
	line->unanswered = false;
	answer(line->legs, true);
}

static void give_up_ringing(void *context)
{
	line_end(context, END_FAILED);
}

static void send_invitation(void *context)
{
	struct line *line = context;
	struct leg *leg = line->legs;
	const struct party *party = &line->party;
	struct sip_fault fault = offer_prepare(leg);
	struct description description;
	struct invitation invitation;

	if (fault.status == 0)
		line->session = sip_session_invite(
			party->device != NULL ? &party->device->target : &party->remote->target,
			leg->call->name,
			invitation_write(&invitation, leg, line_describe(line, &description)),
			&line_handlers, line);
	if (line->session != NULL) {
		loop_timer_start(&leg->timer, calls.settings.answer_timeout_ms, give_up_ringing,
				 line);
		return;
	}
	log_warning("cannot invite %s: %s", party->user, fault.reason ?: "its contact is unusable");
	line_free(line, END_FAILED);
}

void line_invite(struct line *line)
{
	const struct call *call = line->legs->call;

	pacer_wait(&line->turn, call->id,
		   call->rank != FP_RANK_NORMAL || call->rules->type == GROUP_SYSTEM,
		   send_invitation, line);
}

static void commit_legs(struct line *line)
{
	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		leg_commit(leg, NULL);
	line_changed(line);
}

/* An answer cannot be refused, so a bad one ends the line. Returns whether the line is left. */
static bool take_answer(struct line *line, const struct sip_message *message)
{
	struct sip_fault fault = answer_take(line, message);

	if (fault.status == 0)
		return true;
	log_warning("cannot use the answer of %s: %s", line->party.user, fault.reason);
	line_end(line, END_FAILED);
	return false;
}

static void locate(const struct line *line, const struct sip_message *message)
{
	if (line->party.device != NULL)
		service_locate(line->party.device,
			       sip_message_header(message, "P-Access-Network-Info", 0),
			       message->body->location);
}

static void report_response(struct line *line, const struct sip_message *response)
{
	struct leg *leg = line->legs;

	if (leg->state == LEG_INVITED && !line->standing && leg->call->policy->responded != NULL)
		leg->call->policy->responded(leg, response);
}

static void answered(void *owner, const struct sip_message *response)
{
	struct line *line = owner;
	struct leg *leg = line->legs;
	bool first = leg->state == LEG_INVITED && !line->standing;

	if (response->status < 200) {
		report_response(line, response);
		return;
	}
	if (response->status < 300 && (first || response->body->sdp != NULL) &&
	    !take_answer(line, response))
		return;
	leg->told_rank = leg->offered_rank;
	leg->moved = false;
	if (first) {
		locate(line, response);
		leg_enter(leg);
		return;
	}
	commit_legs(line);
	if (leg->call != NULL)
		leg_update(leg);
}

/* On a line with several calls, the mcptt-info of a re-INVITE names the one that it is about. */
static struct leg *leg_concerned(const struct line *line, const struct body_info *info)
{
	const struct call *named = info != NULL ? call_to(info->request_uri) : NULL;
	struct leg *chosen = line->legs;

	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		if (leg->call != NULL && (chosen->call == NULL || leg->call == named))
			chosen = leg;
	return chosen;
}

static void request_floor(struct leg *leg)
{
	struct fp_floor_request request = {FP_MESSAGE(fp_floor_request, FP_FLOOR_REQUEST),
					   .participant = leg->id};

	leg->requesting = true;
	media_command(&request.header, NULL);
}

static void apply_indicators(struct leg *leg, const struct sip_message *request)
{
	const struct body_info *info = request->body->info;

	if (!urgency_apply(request, &leg->line->party, call_scope(leg->call), info, false))
		leg->warning = 149;
	/* A refresh may repeat the first offer, so only an upgrade asks for the floor. */
	if (sip_message_is_urgent(request) && leg->media.options.implicit_request)
		request_floor(leg);
}

static void offered(void *owner, struct sip_message *request)
{
	struct line *line = owner;
	const struct body *body = request->body;
	struct leg *leg = leg_concerned(line, body->info);
	bool indicates = body->info != NULL && leg->state >= LEG_ENTERING;
	bool invite = strcmp(request->method, "INVITE") == 0;

	locate(line, request);
	if (indicates &&
	    !urgency_permits(request, &line->party, call_scope(leg->call), body->info, false))
		return;
	if (body->sdp != NULL && sip_reject(request, offer_take(line, request, line->legs->call)))
		return;
	line->answer_in_ack = invite && body->sdp == NULL;
	commit_legs(line);
	if (indicates)
		apply_indicators(leg, request);
	if (leg->call != NULL)
		precedence_set(leg, precedence_parse(sip_message_header(request, "Priority", 0),
						     leg->precedence));
	answer(leg, invite || body->sdp != NULL);
	leg->requesting = leg->requesting && leg->state != LEG_JOINED;
	if (!invite)
		acceptance_explain(leg);
}

static void confirmed(void *owner, const struct sip_message *ack)
{
	struct line *line = owner;

	if (line->answer_in_ack && ack->body->sdp != NULL) {
		if (!take_answer(line, ack))
			return;
		commit_legs(line);
	}
	line->answer_in_ack = false;
	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		acceptance_explain(leg);
}

static void offer_due(void *owner)
{
	struct line *line = owner;
	struct leg *leg = line->legs;
	struct description description;
	struct invitation invitation;
	const struct body_sdp *sdp = line_describe(line, &description);
	struct body body = {.sdp = sdp};

	leg->offered_rank = leg->told_rank;
	if (!line->standing && (leg->moved || leg->told_rank != urgency_of(call_scope(leg->call))))
		sip_session_offer(line->session, invitation_write(&invitation, leg, sdp));
	else
		sip_session_offer(line->session, &(struct sip_content){.body = &body});
	line_changed(line);
}

static bool requested(void *owner, struct sip_message *request)
{
	if (strcmp(request->method, "REFER") == 0)
		return standing_refer(owner, request);
	for (const GSList *each = calls.observers; each != NULL; each = each->next) {
		const struct call_observer *observer = each->data;

		if (observer->request != NULL && observer->request(owner, request))
			return true;
	}
	return false;
}

static void changed(void *owner)
{
	line_changed(owner);
}

static bool asks_for_release(const struct sip_message *bye)
{
	return bye->body->info != NULL &&
	       g_strcmp0(bye->body->info->release_reason, release_reason(NULL, END_RELEASED)) == 0;
}

static void ended(void *owner, const struct sip_message *cause)
{
	struct line *line = owner;
	struct call *call = line->legs->call;

	line->session = NULL;
	if (cause != NULL ? cause->status == 408 || cause->status == 503 : !line->unanswered)
		follow_silence(line);
	if (cause != NULL) {
		TELL_CALL_OBSERVERS(hung_up, line, cause);
	}
	if (cause != NULL && cause->status != 0)
		report_response(line, cause);
	else if (cause != NULL && call != NULL && asks_for_release(cause) &&
		 party_may_release(&line->party, call))
		call_end_after(call, 0, END_RELEASED);
	line_free(line, END_LEFT);
}

const struct sip_session_handlers line_handlers = {
	.answered = answered,
	.offered = offered,
	.confirmed = confirmed,
	.offer_due = offer_due,
	.request = requested,
	.changed = changed,
	.ended = ended,
};
