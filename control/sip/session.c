/* SPDX-License-Identifier: BSD-3-Clause */
/* INVITE dialogs. */
#include "control/sip/session.h"

#include "control/record.h"
#include "control/sip/pacer.h"
#include "control/sip/private.h"

#include <string.h>

/* A cancelled INVITE that gets no final response is given up after this long. */
#define CANCEL_WAIT_MS 32000

struct sip_session {
	struct dialog dialog;
	GList link;
	const struct sip_session_handlers *handlers; /* NULL once the owner has let go */
	void *owner;
	bool ours; /* we sent the first INVITE */
	struct sip_target target; /* of that INVITE, until its 2xx */
	bool established;

	struct received *incoming; /* an INVITE, until its ACK */
	struct received *update; /* until its answer */
	nta_outgoing_t *outgoing; /* an INVITE until its final response */
	struct outbound *retry; /* the first INVITE, in case of 422; or the BYE that is to come */

	bool wants_offer;
	bool urgent;
	uint64_t lane;
	struct pacer_turn turn;
	struct loop_timer backoff;

	struct session_timer timer;
	struct loop_timer expiry;
};

static GQueue sessions;

static struct sip_session *session_new(const struct sip_session_handlers *handlers, void *owner)
{
	struct sip_session *session = g_new0(struct sip_session, 1);

	session->handlers = handlers;
	session->owner = owner;
	session->timer.interval_s = agent.settings.session_expires_ms / 1000;
	session->link.data = session;
	g_queue_push_tail_link(&sessions, &session->link);
	return session;
}

/* Lets go of the peer's INVITE, refusing it if it has had no answer. */
static void release_incoming(struct sip_session *session, int status)
{
	struct received *request = g_steal_pointer(&session->incoming);

	if (request == NULL)
		return;
	request->replied = NULL;
	nta_incoming_bind(request->transaction, NULL, NULL);
	sip_respond(&request->message, status, NULL);
	received_release(request);
}

void sip_session_drop(struct sip_session *session)
{
	release_incoming(session, 503);
	nta_outgoing_destroy(session->outgoing);
	outbound_free(session->retry);
	sip_target_clear(&session->target);
	pacer_cancel(&session->turn);
	loop_timer_stop(&session->backoff);
	loop_timer_stop(&session->expiry);
	dialog_close(&session->dialog);
	g_queue_unlink(&sessions, &session->link);
	g_free(session);
}

void sessions_stop(void)
{
	/* Those that were about to say goodbye still do. */
	while (sessions.length > 0) {
		struct sip_session *session = g_queue_peek_head(&sessions);

		if (session->established && session->handlers == NULL)
			sip_session_send(session, "BYE", NULL);
		sip_session_drop(session);
	}
}

static void say_goodbye(void *context)
{
	struct sip_session *session = context;

	if (session->established)
		client_fire(session->dialog.leg, "BYE", session->dialog.hop,
			    g_steal_pointer(&session->retry));
	sip_session_drop(session);
}

static void take_turn(void *context)
{
	struct sip_session *session = context;

	if (session->incoming != NULL)
		return;
	session->wants_offer = false;
	session->handlers->offer_due(session->owner);
}

/* Takes the next step that was waiting for an INVITE transaction to finish. */
static void proceed(void *context)
{
	struct sip_session *session = context;

	if (session->incoming != NULL || (session->outgoing != NULL && !session->established))
		return;
	if (session->handlers == NULL)
		pacer_wait(&session->turn, session->lane, false, say_goodbye, session);
	else if (session->wants_offer && session->outgoing == NULL &&
		 !loop_timer_running(&session->backoff))
		pacer_wait(&session->turn, session->lane, session->urgent, take_turn, session);
}

void sip_session_end(struct sip_session *session, int status, const struct sip_content *content)
{
	struct received *request = session->incoming;

	session->handlers = NULL;
	pacer_cancel(&session->turn);
	loop_timer_stop(&session->expiry);
	if (request != NULL && !request->answered) {
		request->replied = NULL;
		sip_respond(&request->message, session->established ? 487 : status, content);
		release_incoming(session, 0);
	}
	if (!session->established && session->outgoing == NULL) {
		sip_session_drop(session);
		return;
	}
	outbound_free(session->retry);
	session->retry = outbound_new(content);
	if (!session->established) {
		nta_outgoing_cancel(session->outgoing);
		loop_timer_start(&session->expiry, CANCEL_WAIT_MS, say_goodbye, session);
	}
	proceed(session);
}

/* The peer has ended it, or never began it. */
static void lose(struct sip_session *session, const struct sip_message *cause)
{
	const struct sip_session_handlers *handlers = session->handlers;
	void *owner = session->owner;

	/* The owner may look at the INVITE until it has been told. */
	struct received *request =
		session->incoming != NULL ? received_hold(session->incoming) : NULL;

	release_incoming(session, 487);
	sip_session_drop(session);
	if (handlers != NULL)
		handlers->ended(owner, cause);
	received_release(request);
}

/* The peer has fallen silent or lost the dialog. */
static void give_up(struct sip_session *session)
{
	const struct sip_session_handlers *handlers = session->handlers;
	void *owner = session->owner;

	if (handlers == NULL) {
		proceed(session);
		return;
	}
	sip_session_end(session, 408, NULL);
	handlers->ended(owner, NULL);
}

void sip_session_reoffer(struct sip_session *session, uint64_t lane, bool urgent)
{
	session->wants_offer = true;
	session->lane = lane;
	session->urgent = urgent;
	proceed(session);
}

static void timer_expired(void *context)
{
	struct sip_session *session = context;

	if (session->timer.refreshing)
		sip_session_reoffer(session, session->lane, false);
	else
		give_up(session);
}

static void restart_timer(struct sip_session *session)
{
	loop_timer_start(&session->expiry, session_timer_delay_ms(&session->timer), timer_expired,
			 session);
}

static void add_dialog_headers(const struct sip_session *session, struct outbound *outbound)
{
	dialog_add_contact(&session->dialog, outbound);
	outbound_add(outbound, "Allow", SIP_ALLOW);
	outbound_add(outbound, "Supported", SIP_SUPPORTED);
}

void sip_session_answer(struct sip_session *session, int status, const struct sip_content *content)
{
	struct received *request = session->update != NULL ? session->update : session->incoming;
	struct outbound *outbound = outbound_new(content);

	if (status < 300) {
		add_dialog_headers(session, outbound);
		g_string_append_printf(outbound->headers, "P-Asserted-Identity: <%s>\r\n",
				       sip_service_identity());
	}
	if (status / 100 == 2) {
		if (session->established)
			dialog_retarget(&session->dialog, request);
		session->established = true;
		session_timer_answer(&session->timer, request->sip, outbound);
		restart_timer(session);
	}
	session->update = NULL;
	server_respond(request, status, outbound);
}

static void acknowledged(struct sip_session *session, msg_t *msg)
{
	struct received *ack = received_new(msg, 0);

	/* An ACK cannot be challenged, so it speaks with the authority of its INVITE. */
	ack->message.source = session->incoming->message.source;
	ack->message.transport = session->incoming->message.transport;
	ack->message.trusted = session->incoming->message.trusted;
	ack->message.partner = session->incoming->message.partner;
	release_incoming(session, 0);
	proceed(session);
	if (session->handlers != NULL)
		session->handlers->confirmed(session->owner, &ack->message);
	received_release(ack);
}

/* An ACK, a CANCEL, or with no message the end of the wait for an ACK. */
static int invite_concluded(void *context, nta_incoming_t *transaction, const sip_t *sip)
{
	struct sip_session *session = context;
	bool first = !session->incoming->in_dialog;

	if (sip == NULL) {
		release_incoming(session, 0);
		give_up(session);
	} else if (nta_incoming_status(transaction) / 100 == 2) {
		acknowledged(session, nta_incoming_getrequest_ackcancel(transaction));
	} else if (first) {
		nta_incoming_treply(transaction, 487, NULL, TAG_END());
		lose(session, NULL);
	} else {
		release_incoming(session, 0);
		proceed(session);
	}
	return 0;
}

static void never_began(void *session)
{
	lose(session, NULL);
}

/* No ACK is reported for a refusal, and the barrier may have turned a first 2xx into one. */
static void invite_replied(void *context, int status)
{
	struct sip_session *session = context;
	bool first = !session->incoming->in_dialog;

	if (status < 300)
		return;
	release_incoming(session, 0);
	if (first) {
		session->established = false;
		loop_timer_start(&session->expiry, 0, never_began, session);
	} else {
		proceed(session);
	}
}

static void take_invite(struct sip_session *session, struct received *request)
{
	request->replied = invite_replied;
	request->context = session;
	session->incoming = received_hold(request);
	nta_incoming_bind(request->transaction, invite_concluded, session);
}

static void offer_arrived(struct sip_session *session, struct received *request)
{
	bool invite = request->sip->sip_request->rq_method == sip_method_invite;
	bool offers = invite || request->message.payload != NULL;

	if (session_timer_refuses(request))
		return;
	if (!session->established || (offers && session->incoming != NULL &&
				      nta_incoming_status(session->incoming->transaction) < 200)) {
		sip_respond(&request->message, 500,
			    &(struct sip_content){.fields = SIP_FIELDS({"Retry-After", "1"})});
		return;
	}
	if (offers && session->outgoing != NULL) {
		sip_refuse(&request->message, 491, 0);
		return;
	}
	if (invite) {
		/* A new INVITE shows that the last answer arrived, even if its ACK did not. */
		release_incoming(session, 0);
		take_invite(session, request);
	} else {
		session->update = request;
	}
	session->handlers->changed(session->owner);
	if (offers)
		session->handlers->offered(session->owner, &request->message);
	else
		sip_session_answer(session, 200, NULL);
	session->update = NULL;
}

static void request_arrived(struct sip_session *session, struct received *request)
{
	sip_method_t method = request->sip->sip_request->rq_method;

	if (method == sip_method_bye) {
		lose(session, &request->message);
		sip_respond(&request->message, 200, NULL);
	} else if (session->handlers == NULL) {
		sip_refuse(&request->message, 481, 0);
	} else if (method == sip_method_invite || method == sip_method_update) {
		offer_arrived(session, request);
	} else if (method == sip_method_options) {
		sip_answer_options(&request->message);
	} else if (method == sip_method_info && request->message.payload == NULL) {
		sip_respond(&request->message, 200, NULL); /* a keep-alive */
	} else if (!session->handlers->request(session->owner, &request->message)) {
		sip_refuse(&request->message, 403, 100);
	}
}

static int in_dialog(void *context, nta_leg_t *leg, nta_incoming_t *transaction, const sip_t *sip)
{
	struct sip_session *session = context;
	sip_method_t method = sip->sip_request->rq_method;

	(void)leg;
	if (method == sip_method_ack || method == sip_method_cancel)
		return 481;

	struct received *request = server_admit(transaction, session->dialog.peer);

	if (request != NULL)
		request_arrived(session, request);
	received_release(request);
	return 0;
}

struct sip_session *sip_session_accept(struct sip_message *request, const char *name,
				       const struct sip_session_handlers *handlers, void *owner)
{
	if (session_timer_refuses(received_of(request)))
		return NULL;

	struct sip_session *session = session_new(handlers, owner);

	if (!dialog_accept(&session->dialog, received_of(request), name, in_dialog, session)) {
		sip_session_drop(session);
		sip_reject(request, sip_fault(400, "no usable Contact"));
		return NULL;
	}
	take_invite(session, received_of(request));
	return session;
}

static void accepted(struct sip_session *session, nta_outgoing_t *invite,
		     const struct received *response)
{
	if (session->established)
		dialog_retarget(&session->dialog, response);
	else
		dialog_establish(&session->dialog, response, session->target.route != NULL);
	session->established = true;
	sip_target_clear(&session->target);
	client_acknowledge(session->dialog.leg, session->dialog.hop, invite);
	if (session->handlers == NULL)
		return;
	g_clear_pointer(&session->retry, outbound_free);
	session_timer_accepted(&session->timer, response->sip);
	restart_timer(session);
}

/* RFC 3261 14.1: the side that chose the Call-ID waits the longer. */
static void back_off(struct sip_session *session)
{
	session->wants_offer = true;
	loop_timer_start(&session->backoff,
			 session->ours ? g_random_int_range(2100, 4001)
				       : g_random_int_range(0, 2001),
			 proceed, session);
}

static bool send_invite(struct sip_session *session, struct outbound *outbound);

static void invite_finished(struct sip_session *session, const struct received *response)
{
	int status = response->message.status;

	if (!session->established) {
		if (session->handlers == NULL || !session_timer_raise(&session->timer, response) ||
		    !send_invite(session, g_steal_pointer(&session->retry)))
			lose(session, &response->message);
		return;
	}
	if (status == 408 || status == 481 || status == 503) {
		give_up(session);
		return;
	}
	if (status == 491)
		back_off(session);
	else if (session_timer_raise(&session->timer, response))
		session->wants_offer = true;
	else if (session->handlers != NULL && !loop_timer_running(&session->expiry))
		restart_timer(session);
	proceed(session);
	if (session->handlers != NULL && status != 491 && status != 422)
		session->handlers->answered(session->owner, &response->message);
}

static int responded(void *context, nta_outgoing_t *invite, const sip_t *sip)
{
	struct sip_session *session = context;
	struct received *response = client_response(invite, sip);

	if (response == NULL)
		return 0;
	if (response->message.status >= 200) {
		if (response->message.status < 300)
			accepted(session, invite, response);
		g_clear_pointer(&session->outgoing, nta_outgoing_destroy);
		invite_finished(session, response);
	} else if (session->handlers != NULL) {
		session->handlers->answered(session->owner, &response->message);
	}
	received_release(response);
	return 0;
}

static bool send_invite(struct sip_session *session, struct outbound *outbound)
{
	if (outbound == NULL)
		return false;
	add_dialog_headers(session, outbound);
	session_timer_propose(&session->timer, outbound);
	session->outgoing = client_request(session->dialog.leg, "INVITE", session->dialog.hop,
					   session->established ? NULL : &session->target, outbound,
					   responded, session);
	return session->outgoing != NULL;
}

struct sip_session *sip_session_invite(const struct sip_target *target, const char *name,
				       const struct sip_content *content,
				       const struct sip_session_handlers *handlers, void *owner)
{
	struct sip_session *session = session_new(handlers, owner);

	session->ours = true;
	sip_target_copy(&session->target, target);
	session->retry = outbound_new(content);
	outbound_add_service(session->retry);
	if (dialog_start(&session->dialog, target, name, in_dialog, session) &&
	    send_invite(session, outbound_copy(session->retry)))
		return session;
	sip_session_drop(session);
	return NULL;
}

void sip_session_offer(struct sip_session *session, const struct sip_content *content)
{
	send_invite(session, outbound_new(content));
}

void sip_session_send(struct sip_session *session, const char *method,
		      const struct sip_content *content)
{
	client_fire(session->dialog.leg, method, session->dialog.hop, outbound_new(content));
}

const char *sip_session_contact(const struct sip_session *session)
{
	return session->dialog.contact;
}

json_t *sip_session_save(const struct sip_session *session)
{
	if (!session->established)
		return NULL;
	return json_pack("{s:o, s:b, s:b, s:I}", "dialog", dialog_save(&session->dialog), "ours",
			 session->ours, "refreshing", session->timer.refreshing, "interval_s",
			 (json_int_t)session->timer.interval_s);
}

struct sip_session *sip_session_restore(const json_t *saved,
					const struct sip_session_handlers *handlers, void *owner)
{
	struct sip_session *session = session_new(handlers, owner);

	if (!dialog_restore(&session->dialog, json_object_get(saved, "dialog"), in_dialog,
			    session)) {
		sip_session_drop(session);
		return NULL;
	}
	session->established = true;
	session->ours = json_is_true(json_object_get(saved, "ours"));
	session->timer.refreshing = json_is_true(json_object_get(saved, "refreshing"));
	session_timer_set(&session->timer, record_number(saved, "interval_s"));
	restart_timer(session);
	return session;
}
