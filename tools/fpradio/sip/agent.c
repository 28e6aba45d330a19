/* SPDX-License-Identifier: BSD-3-Clause */
/* One radio as a SIP user agent: the requests that it makes, and its replies to the server's. */
#include "tools/fpradio/sip/agent.h"

#include <sofia-sip/nta_tport.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>
#include <sofia-sip/tport.h>

#include "tools/fpradio/loop.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/script/work.h"
#include "tools/fpradio/sip/digest.h"

#define ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""
#define ATTEMPTS_MAX 4
#define CONNECTION_CHECK_MS 100
#define GLARE_MS 1000 /* the longest wait after a 491 */

struct request {
	GList link;
	struct agent *agent;
	struct outgoing outgoing; /* without what it points to, but for literals */
	char *target;
	char *headers;
	char *authorization;
	struct body_text content;
	nta_outgoing_t *transaction;
	struct timer timer;
	work_id work;
	unsigned int attempts;
	bool unanswered;
};

static unsigned int unanswered;

void message_read(struct message *message, const sip_t *sip, int status)
{
	static const struct body_info no_info;

	*message = (struct message){.sip = sip, .status = status, .info = &no_info};
	if (!sip || !sip->sip_payload || !sip->sip_content_type)
		return;

	char *type = sip_header_as_string(NULL, (const sip_header_t *)sip->sip_content_type);

	message->body_error = body_read(&message->body, must(type), sip->sip_payload->pl_data,
					sip->sip_payload->pl_len);
	if (message->body.info)
		message->info = message->body.info;
	su_free(NULL, type);
}

char *message_contact(const struct message *message)
{
	const sip_contact_t *contact = message->sip ? message->sip->sip_contact : NULL;

	return contact ? url_as_string(NULL, contact->m_url) : NULL;
}

static char *contact_of(const struct agent *agent)
{
	return g_strdup_printf("<sip:%s@%s>;+g.3gpp.mcptt;%s", agent->radio->name,
			       agent->stack->contact, ICSI_TAG);
}

static char *headers_of(const struct agent *agent, const struct outgoing *outgoing)
{
	GString *headers = g_string_new(outgoing->headers);
	g_autofree char *contact = contact_of(agent);
	char network[BODY_ACCESS_NETWORK_SIZE];
	bool in_dialog = outgoing->leg && nta_leg_get_rtag(outgoing->leg);

	if (strcmp(outgoing->method, "BYE") != 0 && strcmp(outgoing->method, "MESSAGE") != 0)
		g_string_append_printf(headers, "Contact: %s\r\n", contact);
	if (!in_dialog && strcmp(outgoing->method, "REGISTER") != 0)
		g_string_append(headers, "P-Preferred-Service: " AGENT_ICSI "\r\n"
					 "Accept-Contact: *;+g.3gpp.mcptt;require;explicit\r\n"
					 "Accept-Contact: *;" ICSI_TAG ";require;explicit\r\n");
	if (agent->cell)
		g_string_append_printf(headers, "P-Access-Network-Info: %s\r\n",
				       body_access_network_format(agent->cell, network));
	if (agent->token)
		g_string_append_printf(headers, "Authorization: Bearer %s\r\n", agent->token);
	g_string_append(headers, "User-Agent: fpradio/" FLOORPLANE_VERSION "\r\n");
	return g_string_free(headers, false);
}

static void write_body(const struct body *body, struct body_text *text)
{
	*text = (struct body_text){0};
	if (body)
		body_write(body, text);
}

#define CONTENT_TAGS(text)                                                   \
	TAG_IF((text).length, SIPTAG_CONTENT_TYPE_STR((text).content_type)), \
		TAG_IF((text).length, SIPTAG_PAYLOAD_STR((text).data))

static void set_unanswered(struct request *request, bool now)
{
	unanswered += now - request->unanswered;
	request->unanswered = now;
}

static void request_free(struct request *request)
{
	set_unanswered(request, false);
	timer_stop(&request->timer);
	nta_outgoing_destroy(request->transaction);
	if (request->outgoing.ends_dialog)
		nta_leg_destroy(request->outgoing.leg);
	g_queue_unlink(&request->agent->requests, &request->link);
	g_free(request->target);
	g_free(request->headers);
	g_free(request->authorization);
	free(request->content.data);
	free(request);
}

static void report_refusal(const struct request *request, const struct message *response)
{
	const sip_t *sip = response->sip;
	const char *warning = sip && sip->sip_warning ? sip->sip_warning->w_text : NULL;
	const char *silence =
		request->agent->stack->tls
			? "the server cannot be reached, or its certificate is not trusted"
			: "the server cannot be reached";
	const char *phrase = sip ? sip->sip_status->st_phrase : silence;

	totals.refusals++;
	report(request->agent->radio, "refused",
	       FIELDS(TEXT("request", request->outgoing.what), NUMBER("status", response->status),
		      NUMBER("warning", warning ? strtol(warning, NULL, 10) : 0),
		      TEXT("reason", warning ?: phrase)),
	       "%s refused: %d %s%s%s%s", request->outgoing.what, response->status, phrase,
	       warning ? " (" : "", warning ?: "", warning ? ")" : "");
}

/* Whatever the owner sets going in turn belongs to the same command. */
static void deliver(struct request *request, const sip_t *sip, int status)
{
	const struct outgoing *outgoing = &request->outgoing;
	work_id interrupted = work_assign(request->work);
	struct message response;

	message_read(&response, sip, status);

	bool dealt_with = outgoing->answered && outgoing->answered(outgoing->owner, &response);
	bool refused = status >= 300 && !dealt_with && outgoing->what;

	work_assign(interrupted);
	if (refused)
		report_refusal(request, &response);
	body_free(&response.body);
	if (status >= 200) {
		work_end(request->work, !refused);
		request_free(request);
	}
}

static void transmit(void *context);

static bool answer_challenge(struct request *request, const sip_t *sip)
{
	const struct agent *agent = request->agent;
	const char *name = strchr(agent->radio->user, ':') + 1;
	g_autofree char *user = g_strndup(name, strcspn(name, "@"));
	g_autofree char *uri = url_as_string(NULL, nta_outgoing_request_uri(request->transaction));

	g_free(request->authorization);
	request->authorization =
		digest_answer(sip, &(struct digest_request){user, agent->password,
							    request->outgoing.method, uri});
	return request->authorization;
}

static bool try_again(struct request *request, const sip_t *sip, int status)
{
	bool challenged = (status == 401 || status == 407) && request->agent->password;

	if (!sip || !request->outgoing.leg || request->attempts == ATTEMPTS_MAX ||
	    (challenged ? !answer_challenge(request, sip) : status != 491))
		return false;
	g_clear_pointer(&request->transaction, nta_outgoing_destroy);
	if (challenged)
		transmit(request);
	else
		timer_start(&request->timer, radio_random() % GLARE_MS, transmit, request);
	return true;
}

static int on_response(nta_outgoing_magic_t *magic, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct request *request = (struct request *)magic;
	int status = sip ? sip->sip_status->st_status : nta_outgoing_status(transaction);

	if (sip && nta_sip_is_internal(sip))
		sip = NULL;
	set_unanswered(request, false);
	if (status > 100 && !try_again(request, sip, status))
		deliver(request, sip, status);
	return 0;
}

static void fail(void *request)
{
	deliver(request, NULL, 503);
}

/* When a TLS handshake fails, sofia-sip closes the connection without telling its requests. */
static void check_connection(void *context)
{
	struct request *request = context;

	if (!request->unanswered)
		return;

	tport_t *connection = nta_outgoing_transport(request->transaction);
	bool closed = connection && tport_is_closed(connection);

	tport_unref(connection);
	timer_start(&request->timer, closed ? 0 : CONNECTION_CHECK_MS,
		    closed ? fail : check_connection, request);
}

static void transmit(void *context)
{
	struct request *request = context;
	const struct outgoing *outgoing = &request->outgoing;

	request->attempts++;
	set_unanswered(request, true);
	if (outgoing->leg)
		request->transaction = nta_outgoing_tcreate(
			outgoing->leg, on_response, (nta_outgoing_magic_t *)request, NULL,
			sip_method_code(outgoing->method), outgoing->method,
			URL_STRING_MAKE(request->target), SIPTAG_HEADER_STR(request->headers),
			TAG_IF(request->authorization, SIPTAG_HEADER_STR(request->authorization)),
			CONTENT_TAGS(request->content), TAG_END());
	if (!request->transaction)
		timer_start(&request->timer, 0, fail, request);
	else if (request->agent->stack->tls)
		timer_start(&request->timer, CONNECTION_CHECK_MS, check_connection, request);
}

static int serve_ended(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *request,
		       const sip_t *sip)
{
	sip_method_t method = sip->sip_request->rq_method;

	(void)magic;
	(void)leg;
	(void)request;
	return method == sip_method_bye || method == sip_method_notify ? 200 : 481;
}

struct request *agent_send(struct agent *agent, const struct outgoing *outgoing)
{
	struct request *request = allocate(sizeof(*request));
	const char *target = outgoing->target ?: agent->service;
	bool registering = strcmp(outgoing->method, "REGISTER") == 0;

	*request = (struct request){.link.data = request, .agent = agent, .outgoing = *outgoing};
	if (!outgoing->leg) {
		request->outgoing.leg = agent_start_dialog(
			agent, registering ? agent->radio->user : target, serve_ended, NULL);
		request->outgoing.ends_dialog = true;
	} else if (outgoing->ends_dialog) {
		nta_leg_bind(outgoing->leg, serve_ended, NULL);
	}
	if (!nta_leg_get_rtag(request->outgoing.leg))
		request->target = g_strdup(target);
	request->headers = headers_of(agent, outgoing);
	write_body(outgoing->body, &request->content);
	request->work = work_begin();
	g_queue_push_tail_link(&agent->requests, &request->link);
	transmit(request);
	return request;
}

void request_cancel(struct request *request)
{
	request->attempts = ATTEMPTS_MAX;
	if (request->transaction)
		nta_outgoing_tcancel(request->transaction, NULL, NULL, TAG_END());
}

bool request_in_flight(const struct request *request)
{
	return request->transaction;
}

unsigned int requests_unanswered(void)
{
	return unanswered;
}

void agent_disown(struct agent *agent, const void *owner)
{
	for (GList *link = agent->requests.head; link; link = link->next) {
		struct outgoing *outgoing = &((struct request *)link->data)->outgoing;

		if (outgoing->owner != owner)
			continue;
		outgoing->answered = NULL;
		outgoing->owner = NULL;
		if (!outgoing->ends_dialog)
			outgoing->leg = NULL;
	}
}

nta_leg_t *agent_start_dialog(struct agent *agent, const char *target, nta_request_f *serve,
			      void *owner)
{
	g_autofree char *from =
		g_strdup_printf("<%s>;tag=%08x", agent->radio->user, radio_random());
	g_autofree char *to = g_strdup_printf("<%s>", target);
	g_autofree char *call_id =
		g_strdup_printf("%08x%08x%08x", radio_random(), radio_random(), radio_random());

	return must(nta_leg_tcreate(agent->stack->agent, serve, owner, SIPTAG_FROM_STR(from),
				    SIPTAG_TO_STR(to), SIPTAG_CALL_ID_STR(call_id),
				    SIPTAG_CSEQ_STR("1"), TAG_END()));
}

nta_leg_t *agent_accept_dialog(struct agent *agent, nta_incoming_t *request, const sip_t *sip,
			       nta_request_f *serve, void *owner)
{
	nta_leg_t *leg = must(nta_leg_tcreate(
		agent->stack->agent, serve, owner, SIPTAG_FROM(sip->sip_to),
		SIPTAG_TO(sip->sip_from), SIPTAG_CALL_ID(sip->sip_call_id),
		NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq), SIPTAG_CSEQ_STR("1"), TAG_END()));

	nta_incoming_tag(request, nta_leg_tag(leg, NULL));
	nta_leg_server_route(leg, sip->sip_record_route, sip->sip_contact);
	return leg;
}

void agent_confirm_dialog(nta_leg_t *leg, const sip_t *response)
{
	if (nta_leg_get_rtag(leg))
		return;
	nta_leg_rtag(leg, response->sip_to->a_tag);
	nta_leg_client_route(leg, response->sip_record_route, response->sip_contact);
}

void agent_acknowledge(nta_leg_t *leg, const sip_t *response)
{
	g_autofree char *sequence = g_strdup_printf("%u ACK", response->sip_cseq->cs_seq);

	nta_outgoing_destroy(nta_outgoing_tcreate(leg, NULL, NULL, NULL, SIP_METHOD_ACK, NULL,
						  SIPTAG_CSEQ_STR(sequence), TAG_END()));
}

void agent_reply(const struct agent *agent, nta_incoming_t *request, int status,
		 const char *warning, const struct body *body)
{
	g_autofree char *contact = status < 300 ? contact_of(agent) : NULL;
	g_autofree char *line = warning ? g_strdup_printf("399 fpradio \"%s\"", warning) : NULL;
	struct body_text content;

	write_body(body, &content);
	nta_incoming_treply(request, status, sip_status_phrase(status),
			    TAG_IF(contact, SIPTAG_CONTACT_STR(contact)),
			    TAG_IF(line, SIPTAG_WARNING_STR(line)), CONTENT_TAGS(content),
			    TAG_END());
	free(content.data);
	if (status >= 200)
		nta_incoming_destroy(request);
}

void agent_close(struct agent *agent)
{
	while (agent->requests.head)
		request_free(g_queue_peek_head(&agent->requests));
	stack_put(agent->stack);
	free(agent->service);
	free(agent->password);
	free(agent->token);
}
