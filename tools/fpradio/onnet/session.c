/* SPDX-License-Identifier: BSD-3-Clause */
/* INVITE dialogs. Each carries one call; a pre-established one may have lines for several. */
#include "tools/fpradio/onnet/session.h"

#include "tools/fpradio/memory.h"
#include "tools/fpradio/onnet/urgency.h"

#define DECLINED "110 user declined the call invitation"

struct description {
	struct body_sdp sdp;
	struct body_media lines[2 * SESSION_CALLS_MAX];
};

/* The version rises each time, which is allowed even where nothing has changed. */
static const struct body_sdp *describe(struct session *session, struct description *description)
{
	size_t count = 0;

	for (size_t i = 0; i < session->count; i++) {
		description->lines[count++] = path_describe(&session->calls[i]->path, BODY_AUDIO);
		if (session->floor_lines)
			description->lines[count++] =
				path_describe(&session->calls[i]->path, BODY_FLOOR);
	}
	description->sdp = (struct body_sdp){
		.session_id = session->sdp_id,
		.version = ++session->sdp_version,
		.origin = session->client->paths.address,
		.media = description->lines,
		.media_count = count,
	};
	return &description->sdp;
}

static void drop_calls(struct session *session, const char *reason)
{
	session->subject = NULL;
	while (session->count) {
		struct call *call = session->calls[--session->count];

		call_end(call, reason);
		call_free(call);
	}
}

void session_free(struct session *session)
{
	drop_calls(session, NULL);
	agent_disown(&session->client->agent, session);
	nta_incoming_destroy(session->invitation);
	nta_leg_destroy(session->leg);
	g_queue_unlink(&session->client->sessions, &session->link);
	g_free(session->identity);
	free(session);
}

static void refuse_invitation(struct session *session, int status, const char *warning)
{
	agent_reply(&session->client->agent, g_steal_pointer(&session->invitation), status, warning,
		    NULL);
}

/* A cancelled INVITE may still succeed, so its session lasts until the final response. */
void session_hang_up(struct session *session)
{
	drop_calls(session, REPORT_LEFT_FREELY);
	if (session->invitation)
		refuse_invitation(session, 480, DECLINED);
	if (session->offer && !session->confirmed) {
		request_cancel(session->offer);
		return;
	}
	if (session->confirmed)
		agent_send(&session->client->agent,
			   &(struct outgoing){.method = "BYE",
					      .leg = g_steal_pointer(&session->leg),
					      .ends_dialog = true});
	session_free(session);
}

static struct call *open_call(struct session *session)
{
	struct call *call = call_new(session->client);
	int error = path_open(&call->path);

	if (error) {
		client_fail(session->client, "cannot open the ports of a call: %s",
			    strerror(-error));
		call_free(call);
		return NULL;
	}
	call->session = session;
	session->calls[session->count++] = call;
	return call;
}

struct call *session_add_call(struct session *session)
{
	struct call *call = open_call(session);

	if (!call || path_offer(&call->path, session->floor_lines) == 0)
		return call;
	client_fail(session->client, "cannot make the keys of a call");
	return NULL;
}

/* Returns NULL, or why the server's description will not do. */
static const char *accept_description(struct session *session, const struct body_sdp *sdp,
				      bool is_offer)
{
	for (size_t i = 0; i < session->count; i++) {
		struct call *call = session->calls[i];
		const struct fp_endpoint *now = &call->path.floor.remote;
		struct fp_endpoint before = *now;
		const char *objection = path_accept(&call->path, body_sdp_find(sdp, BODY_AUDIO, i),
						    body_sdp_find(sdp, BODY_FLOOR, i), is_offer);

		if (objection)
			return objection;
		if (before.port && memcmp(&before, now, sizeof(before)) != 0)
			floor_client_moved(&call->floor);
	}
	return NULL;
}

static void start_call(struct call *call, const char *identity)
{
	if (call->state == CALL_CALLING || call->state == CALL_RINGING) {
		replace(&call->identity, identity);
		call_begin(call);
	}
	call_press_answered(call);
	path_start(&call->path);
}

static void on_established(struct session *session)
{
	report(session->client->agent.radio, "established", FIELDS(NUMBER("calls", session->count)),
	       "has a session ready for its calls");
	for (size_t i = 0; i < session->count; i++)
		path_start(&session->calls[i]->path);
}

static void on_answered(struct call *call, const struct message *response)
{
	const sip_warning_t *warning = response->sip->sip_warning;

	if (call->kind == BODY_SESSION_FIRST_TO_ANSWER && response->info->called_party)
		call_name(call, response->info->called_party, call->kind);
	if (warning)
		report(call->voice.radio, "warning",
		       FIELDS(TEXT("call", call->voice.call),
			      NUMBER("warning", strtol(warning->w_text, NULL, 10))),
		       "is told: %s", warning->w_text);
	if (call->state == CALL_ACTIVE)
		report(call->voice.radio, "changed",
		       FIELDS(TEXT("call", call->voice.call), TEXT("request", call->session->what)),
		       "%s accepted", call->session->what);
	start_call(call, call->session->identity);
}

static void on_accepted(struct session *session, const struct message *response)
{
	agent_confirm_dialog(session->leg, response->sip);
	agent_acknowledge(session->leg, response->sip);
	session->confirmed = true;
	if (!session->identity)
		session->identity = message_contact(response);

	const char *objection = accept_description(session, response->body.sdp, false);

	if (objection)
		client_fail(session->client, "cannot take part: %s", objection);
	if (objection || !session->count)
		session_hang_up(session);
	else if (session->subject)
		on_answered(session->subject, response);
	else
		on_established(session);
}

/* A call to a functional alias is answered with the user to call instead. */
static bool follow_redirection(struct session *session, const struct message *response)
{
	struct call *call = session->subject;
	const char *holder = response->info->request_uri;
	g_autofree char *alias = g_strdup(call->voice.call);
	const struct body_info info = {
		.session = call->kind,
		.client_id = session->client->id,
		.called_alias = alias,
		.emergency = call->emergency ? BODY_TRUE : BODY_ABSENT,
	};

	if (response->status != 300 || !holder || session->redirected)
		return false;
	session->redirected = true;
	call_name(call, holder, call->kind);
	session_offer(
		session, call,
		&(struct intent){
			.what = "private",
			.body = {.info = &info, .recipients = &(struct body_list){&holder, 1}},
		});
	return true;
}

static bool on_refused(struct session *session, const struct message *response)
{
	struct call *call = session->subject;
	bool cancelled = !session->count;

	if (call && follow_redirection(session, response))
		return true;
	if (!session->confirmed || response->status == 481) {
		drop_calls(session, "the server no longer knows it");
		session_free(session);
	} else if (call) {
		call->path.peer_options.implicit_request = call->path.peer_options.granted = false;
		call_press_answered(call);
	}
	return cancelled;
}

static bool on_response(void *owner, const struct message *response)
{
	struct session *session = owner;
	struct radio *radio = session->client->agent.radio;

	if (response->status == 180 && session->subject)
		report(radio, "ringing", FIELDS(TEXT("call", session->subject->voice.call)),
		       "%s is ringing", radio_shorten(radio, session->subject->voice.call).text);
	if (response->status < 200)
		return false;
	session->offer = NULL;
	if (response->status >= 300)
		return on_refused(session, response);
	on_accepted(session, response);
	return false;
}

static bool is_manual(const struct client *client, const struct message *invite)
{
	bool manual = client->answering == ANSWER_MANUAL;

	for (const sip_unknown_t *header = invite->sip->sip_unknown; header;
	     header = header->un_next) {
		bool wants_manual = strncasecmp(header->un_value, "Manual", strlen("Manual")) == 0;

		if (strcasecmp(header->un_name, "Priv-Answer-Mode") == 0)
			return wants_manual;
		if (strcasecmp(header->un_name, "Answer-Mode") == 0)
			manual |= wants_manual;
	}
	return manual;
}

static void reply_with_description(struct session *session, nta_incoming_t *request)
{
	struct description description;

	agent_reply(&session->client->agent, request, 200, NULL,
		    &(struct body){.sdp = describe(session, &description)});
}

void session_answer(struct call *call)
{
	struct session *session = call->session;

	session->confirmed = true;
	reply_with_description(session, g_steal_pointer(&session->invitation));
	start_call(call, session->identity);
}

static int on_cancel(nta_incoming_magic_t *magic, nta_incoming_t *request, const sip_t *sip)
{
	struct session *session = (struct session *)magic;

	(void)request;
	(void)sip;
	refuse_invitation(session, 487, NULL);
	drop_calls(session, "the caller has given up");
	session_free(session);
	return 0;
}

static void ring(struct call *call, nta_incoming_t *request, const struct message *invite)
{
	const struct body_info *info = invite->info;
	struct session *session = call->session;
	struct radio *radio = call->voice.radio;
	bool manual = is_manual(call->client, invite);

	call_name(call, info->calling_group ?: info->calling_user ?: "", info->session);
	call->state = CALL_RINGING;
	session->subject = call;
	session->invitation = request;
	nta_incoming_bind(request, on_cancel, (nta_incoming_magic_t *)session);
	report(radio, "invited",
	       FIELDS(TEXT("call", call->voice.call), TEXT("caller", info->calling_user),
		      TEXT("alias", info->alias), TEXT("called_alias", info->called_alias),
		      FLAG("broadcast", info->broadcast == BODY_TRUE), FLAG("manual", manual)),
	       "is called by %s%s", radio_shorten(radio, info->alias ?: info->calling_user).text,
	       manual ? ": answer or decline" : "");
	urgency_notice(call->client, call, &invite->body);
	if (manual)
		agent_reply(&call->client->agent, request, 180, NULL, NULL);
	else
		session_answer(call);
}

static struct call *call_meant(const struct session *session, const struct message *message)
{
	const char *group = message->info->calling_group;

	if (session->count == 1)
		return session->calls[0];
	return group ? call_find(session->client, group) : NULL;
}

static int on_offer(struct session *session, nta_incoming_t *request, const struct message *message)
{
	const struct body_sdp *sdp = message->body.sdp;

	if ((session->offer && request_in_flight(session->offer)) || session->invitation)
		return 491;
	if (sdp && accept_description(session, sdp, true))
		return 488;
	nta_leg_server_route(session->leg, NULL, message->sip->sip_contact);
	urgency_notice(session->client, call_meant(session, message), &message->body);
	if (!sdp && message->sip->sip_request->rq_method == sip_method_update)
		return 200;
	reply_with_description(session, request);
	return 0;
}

static void on_info(struct session *session, const struct message *message)
{
	const struct body_list *absent = &message->info->non_acknowledged;
	struct radio *radio = session->client->agent.radio;

	for (size_t i = 0; i < absent->count; i++)
		report(radio, "absent", FIELDS(TEXT("user", absent->items[i])),
		       "%s has not answered", radio_shorten(radio, absent->items[i]).text);
	urgency_notice(session->client, call_meant(session, message), &message->body);
}

static int serve_message(struct session *session, nta_incoming_t *request,
			 const struct message *message)
{
	switch (message->sip->sip_request->rq_method) {
	case sip_method_bye:
		drop_calls(session, message->info->release_reason ?: "the server has ended it");
		session_free(session);
		return 200;
	case sip_method_invite:
	case sip_method_update:
		return message->body_error ? 400 : on_offer(session, request, message);
	case sip_method_info:
		on_info(session, message);
		return 200;
	case sip_method_ack:
	case sip_method_options:
		return 200;
	default:
		return 501;
	}
}

static int serve(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *request, const sip_t *sip)
{
	struct message message;

	(void)leg;
	message_read(&message, sip, 0);

	int status = serve_message((struct session *)magic, request, &message);

	body_free(&message.body);
	return status;
}

struct session *session_new(struct client *client, bool floor_lines)
{
	struct session *session = allocate(sizeof(*session));

	session->link.data = session;
	session->client = client;
	session->floor_lines = floor_lines;
	session->sdp_id = radio_random();
	g_queue_push_tail_link(&client->sessions, &session->link);
	return session;
}

void session_offer(struct session *session, struct call *subject, const struct intent *intent)
{
	struct agent *agent = &session->client->agent;
	struct description description;
	struct body body = intent->body;

	if (!session->leg)
		session->leg =
			agent_start_dialog(agent, intent->target ?: agent->service, serve, session);
	body.sdp = describe(session, &description);
	session->subject = subject;
	session->what = intent->what;
	session->offer = agent_send(agent, &(struct outgoing){.method = "INVITE",
							      .what = intent->what,
							      .leg = session->leg,
							      .target = intent->target,
							      .headers = intent->headers,
							      .body = &body,
							      .answered = on_response,
							      .owner = session});
}

int session_invited(struct client *client, nta_incoming_t *request, const struct message *invite)
{
	const struct body_sdp *sdp = invite->body.sdp;
	struct session *session = session_new(client, body_sdp_find(sdp, BODY_FLOOR, 0));
	struct call *call = open_call(session);
	const char *objection = call ? accept_description(session, sdp, true) : NULL;

	if (objection)
		client_fail(client, "cannot take a call: %s", objection);
	if (!call || objection) {
		session_free(session);
		return objection ? 488 : 500;
	}
	session->leg = agent_accept_dialog(&client->agent, request, invite->sip, serve, session);
	session->identity = message_contact(invite);
	ring(call, request, invite);
	return 0;
}
