/* SPDX-License-Identifier: BSD-3-Clause */
/* Requests that arrive: who sent them, whether there is room, who handles them, and replies. */
#include "control/sip/private.h"
#include "lib/base/log.h"

#include <errno.h>
#include <string.h>

#define HANDLERS_MAX 32
#define GATES_MAX 4
/* Refused peers are spread over this many seconds, so that they do not all return at once. */
#define RETRY_AFTER_MAX 5

/* What a request may require. Dialogs advertise only the first few, to keep INVITEs short. */
static const char option_tags[] = SIP_SUPPORTED ", answermode, multiple-refer, nosub, pref, "
						"recipient-list-invite, resource-priority";

struct handler {
	const char *method;
	const char *event;
	sip_handler_fn *handle;
};

static struct {
	struct handler handlers[HANDLERS_MAX];
	size_t handler_count;
	sip_gate_fn *gates[GATES_MAX];
	size_t gate_count;
	sip_authenticator_fn *authenticate;
	sip_barrier_fn *barrier;
	GQueue open; /* requests whose final reply has not left */
} server;

void sip_handle(const char *method, const char *event, sip_handler_fn *handler)
{
	g_assert(server.handler_count < HANDLERS_MAX);
	server.handlers[server.handler_count++] = (struct handler){method, event, handler};
}

void sip_add_gate(sip_gate_fn *gate)
{
	g_assert(server.gate_count < GATES_MAX);
	server.gates[server.gate_count++] = gate;
}

void sip_set_authenticator(sip_authenticator_fn *authenticator)
{
	server.authenticate = authenticator;
}

void sip_set_barrier(sip_barrier_fn *barrier)
{
	server.barrier = barrier;
}

static void transmit(struct received *request, int status, struct outbound *outbound)
{
	/* The stack has answered a cancelled INVITE itself. */
	if (nta_incoming_status(request->transaction) < 200)
		nta_incoming_treply(request->transaction, status, NULL, OUTBOUND_TAGS(outbound),
				    TAG_END());
	outbound_free(outbound);
	if (status < 200)
		return;
	log_debug("%s from %s: %d", request->message.method, request->message.from, status);
	agent.statistics.refused += status >= 400;
	g_queue_unlink(&server.open, &request->link);
	if (request->replied != NULL)
		request->replied(request->context, status);
	received_release(request);
}

static struct outbound *unavailable(const char *reason)
{
	char seconds[4];

	g_snprintf(seconds, sizeof(seconds), "%d", g_random_int_range(1, RETRY_AFTER_MAX + 1));
	return outbound_new(&(struct sip_content){
		.fields = SIP_FIELDS({"Retry-After", seconds}),
		.reason = reason,
	});
}

static void release_held(void *context, int error)
{
	struct received *request = context;
	struct outbound *held = g_steal_pointer(&request->held);

	if (error == 0 || request->in_dialog) {
		transmit(request, request->held_status, held);
		return;
	}
	outbound_free(held);
	transmit(request, 503, unavailable("the result cannot be stored"));
}

void server_respond(struct received *request, int status, struct outbound *outbound)
{
	if (request->answered) {
		outbound_free(outbound);
		return;
	}
	request->answered = status >= 200;
	if (status / 100 != 2 || server.barrier == NULL ||
	    request->sip->sip_request->rq_method == sip_method_options) {
		transmit(request, status, outbound);
		return;
	}
	request->held = outbound;
	request->held_status = status;
	server.barrier(&request->message, release_held, request);
}

void sip_respond(struct sip_message *request, int status, const struct sip_content *content)
{
	server_respond(received_of(request), status, outbound_new(content));
}

bool sip_reject(struct sip_message *request, struct sip_fault fault)
{
	if (fault.status == 503)
		server_respond(received_of(request), 503, unavailable(fault.reason));
	else if (fault.status != 0)
		sip_respond(
			request, fault.status,
			&(struct sip_content){.warning = fault.warning, .reason = fault.reason});
	return fault.status != 0;
}

bool sip_refuse(struct sip_message *request, int status, int warning)
{
	return sip_reject(request, sip_coded_fault(status, warning));
}

static bool refuse_with(struct received *request, int status, const char *name, const char *value)
{
	sip_respond(&request->message, status,
		    &(struct sip_content){.fields = SIP_FIELDS({name, value})});
	return true;
}

static bool list_has(const char *list, const char *token)
{
	size_t length = strlen(token);

	for (; *list != '\0'; list += strspn(list, ", ")) {
		size_t item = strcspn(list, ",");

		if (item == length && strncmp(list, token, length) == 0)
			return true;
		list += item;
	}
	return false;
}

/* The checks of RFC 3261 8.2 that need no identity. Returns whether it has refused. */
static bool refuse_unsupported(struct received *request)
{
	const sip_request_t *line = request->sip->sip_request;
	const sip_require_t *require = request->sip->sip_require;
	enum url_type_e scheme = (unsigned char)line->rq_url->url_type;

	if (!list_has(SIP_ALLOW, line->rq_method_name))
		return refuse_with(request, line->rq_method == sip_method_unknown ? 501 : 405,
				   "Allow", SIP_ALLOW);
	if (scheme != url_sip && scheme != url_sips && scheme != url_tel)
		return sip_refuse(&request->message, 416, 0);
	for (; require != NULL; require = require->k_next)
		for (const msg_param_t *tag = require->k_items; tag != NULL && *tag != NULL; tag++)
			if (!list_has(option_tags, *tag))
				return refuse_with(request, 420, "Unsupported", *tag);
	return false;
}

static bool refuse_body(struct received *request)
{
	const struct body_info *info = request->message.body->info;

	if (request->body_error == 0)
		return info != NULL && info->encrypted && sip_refuse(&request->message, 403, 140);
	if (request->body_error == -EPROTONOSUPPORT)
		return refuse_with(request, 415, "Accept", body_accepted_types);
	return sip_reject(&request->message, sip_fault(request->body_error == -EMSGSIZE ? 413 : 400,
						       request->body.error));
}

static bool is_authentic(struct received *request, const char *peer)
{
	/* The front's probes must reach the gates. */
	if (request->from_front && peer == NULL &&
	    request->sip->sip_request->rq_method == sip_method_options)
		return true;
	if (server.authenticate != NULL)
		return server.authenticate(&request->message, peer);
	return !sip_refuse(&request->message, 403, 101);
}

struct received *server_admit(nta_incoming_t *transaction, const char *peer)
{
	struct received *request = received_new(nta_incoming_getrequest(transaction), 0);
	tport_t *transport = nta_incoming_transport(agent.nta, transaction, request->msg);

	agent.statistics.requests_received++;
	request->transaction = transaction;
	request->in_dialog = peer != NULL;
	received_locate(request, transport);
	tport_unref(transport);
	g_queue_push_tail_link(&server.open, &received_hold(request)->link);
	if (!refuse_unsupported(request) && is_authentic(request, peer) && !refuse_body(request))
		return request;
	received_release(request);
	return NULL;
}

bool sip_message_is_urgent(const struct sip_message *request)
{
	const struct body_info *info = request->body->info;

	return info != NULL && (info->emergency == BODY_TRUE || info->alert == BODY_TRUE ||
				info->imminent_peril == BODY_TRUE);
}

static const char *why_unavailable(const struct received *request)
{
	if (overload_refuses(request)) {
		agent.statistics.overloaded++;
		return "overloaded";
	}
	for (size_t i = 0; i < server.gate_count; i++) {
		const char *reason = server.gates[i](&request->message);

		if (reason != NULL)
			return reason;
	}
	return NULL;
}

static bool takes(const struct handler *handler, struct sip_message *request)
{
	if (strcmp(handler->method, request->method) != 0)
		return false;
	if (handler->event != NULL &&
	    (request->event == NULL || g_ascii_strcasecmp(handler->event, request->event) != 0))
		return false;
	return handler->handle(request);
}

static int status_unhandled(sip_method_t method)
{
	switch (method) {
	case sip_method_publish:
	case sip_method_subscribe:
		return 489;
	case sip_method_bye:
	case sip_method_update:
	case sip_method_info:
	case sip_method_refer:
		return 481;
	case sip_method_message:
		return 415;
	default:
		return 404;
	}
}

void sip_offer_again(struct sip_message *message)
{
	struct received *request = received_hold(received_of(message));
	/* The stack has answered an INVITE that was cancelled meanwhile. */
	bool cancelled = nta_incoming_status(request->transaction) >= 200;
	int status = status_unhandled(request->sip->sip_request->rq_method);
	bool taken = false;

	while (!cancelled && !taken && request->next_handler < server.handler_count)
		taken = takes(&server.handlers[request->next_handler++], message);
	if (!taken && request->sip->sip_request->rq_method == sip_method_options)
		sip_answer_options(message);
	else if (!taken)
		refuse_with(request, status, "Accept", status == 415 ? body_accepted_types : NULL);
	received_release(request);
}

static void dispatch(struct received *request)
{
	const char *reason = why_unavailable(request);

	if (reason != NULL)
		server_respond(request, 503, unavailable(reason));
	else
		sip_offer_again(&request->message);
}

bool sip_answer_options(struct sip_message *request)
{
	sip_respond(request, 200,
		    &(struct sip_content){.fields = SIP_FIELDS({"Allow", SIP_ALLOW},
							       {"Supported", option_tags},
							       {"Accept", body_accepted_types})});
	return true;
}

static int outside_dialog(void *context, nta_leg_t *leg, nta_incoming_t *transaction,
			  const sip_t *sip)
{
	sip_method_t method = sip->sip_request->rq_method;

	(void)context;
	(void)leg;
	/* A REGISTER or PUBLISH with a To tag is a client's mistake that does no harm. */
	if (method == sip_method_ack || method == sip_method_cancel ||
	    (sip->sip_to->a_tag != NULL && method != sip_method_register &&
	     method != sip_method_publish))
		return 481;

	struct received *request = server_admit(transaction, NULL);

	if (request != NULL)
		dispatch(request);
	received_release(request);
	return 0;
}

int server_start(void)
{
	agent.default_leg =
		nta_leg_tcreate(agent.nta, outside_dialog, NULL, NTATAG_NO_DIALOG(1), TAG_END());
	return agent.default_leg != NULL ? 0 : -ENOMEM;
}

void server_stop(void)
{
	while (server.open.length > 0) {
		struct received *request = g_queue_peek_head(&server.open);

		request->replied = NULL;
		outbound_free(g_steal_pointer(&request->held));
		transmit(request, 503, unavailable("the server is stopping"));
	}
	g_clear_pointer(&agent.default_leg, nta_leg_destroy);
	memset(&server, 0, sizeof(server));
}
