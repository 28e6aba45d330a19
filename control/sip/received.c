/* SPDX-License-Identifier: BSD-3-Clause */
/* Decodes what sofia-sip has parsed into a struct sip_message. */
#include "control/sip/private.h"

#include <floorplane/floorplane.h>
#include <sofia-sip/msg_addr.h>
#include <sofia-sip/su_strlst.h>
#include <string.h>

#define HEADER_VALUE_MAX 16384

static su_home_t *home_of(const struct received *received)
{
	return msg_home(received->msg);
}

static bool header_is(const sip_header_t *header, const char *name)
{
	const char *own = header->sh_class->hc_name;

	if (header->sh_class == sip_unknown_class)
		own = header->sh_unknown->un_name;
	return own != NULL && g_ascii_strcasecmp(own, name) == 0;
}

/* sip_header_as_string() can drop the end of a long value. */
static const char *header_value(su_home_t *home, const sip_header_t *header)
{
	char value[HEADER_VALUE_MAX];
	issize_t length = sip_header_field_e(value, sizeof(value), header, 0);

	return length >= 0 && (size_t)length < sizeof(value) ? su_strndup(home, value, length) : "";
}

const char *sip_message_header(const struct sip_message *message, const char *name,
			       unsigned int index)
{
	const struct received *received = received_of(message);

	if (received->msg == NULL)
		return NULL;
	for (const sip_header_t *header = (const sip_header_t *)*msg_chain_head(received->msg);
	     header != NULL; header = (const sip_header_t *)header->sh_succ) {
		if (!header_is(header, name) || index-- > 0)
			continue;
		if (header->sh_class == sip_unknown_class)
			return header->sh_unknown->un_value;
		return header_value(home_of(received), header);
	}
	return NULL;
}

const char *sip_message_keep(struct sip_message *message, const char *text)
{
	return su_strdup(home_of(received_of(message)), text);
}

static char *bare_uri(su_home_t *home, const url_t *url)
{
	url_t bare = {
		.url_type = url->url_type,
		.url_scheme = url->url_scheme,
		.url_user = url->url_user,
		.url_port = url->url_port,
	};
	g_autofree char *host = url->url_host != NULL ? g_ascii_strdown(url->url_host, -1) : NULL;

	bare.url_host = host;
	return url_as_string(home, &bare);
}

static const char *asserted_identity(struct received *received)
{
	const char *other = NULL;
	const char *value;

	/* RFC 3325 allows two values. */
	for (unsigned int i = 0; i < 2; i++) {
		value = sip_message_header(&received->message, "P-Asserted-Identity", i);
		if (value == NULL)
			break;
		for (const sip_contact_t *address = sip_contact_make(home_of(received), value);
		     address != NULL; address = address->m_next) {
			other = bare_uri(home_of(received), address->m_url);
			if (address->m_url->url_type != url_tel)
				return other;
		}
	}
	return other;
}

static bool has_mcptt_tag(const sip_contact_t *contact)
{
	const char *services = msg_params_find(contact->m_params, "+g.3gpp.icsi-ref");

	return msg_params_find(contact->m_params, "+g.3gpp.mcptt") != NULL ||
	       (services != NULL && strstr(services, "icsi.mcptt") != NULL);
}

static void decode_expires(struct sip_message *message, const sip_t *sip)
{
	bool registers =
		sip->sip_request != NULL && sip->sip_cseq->cs_method == sip_method_register;
	uint64_t seconds;

	if (registers && sip->sip_contact != NULL && sip->sip_contact->m_expires != NULL)
		seconds = g_ascii_strtoull(sip->sip_contact->m_expires, NULL, 10);
	else if (sip->sip_expires != NULL)
		seconds = sip->sip_expires->ex_delta;
	else
		return;
	message->has_expires = true;
	message->expires = MIN(seconds, UINT32_MAX);
}

char *route_text(su_home_t *home, const sip_route_t *route)
{
	char *text = NULL;

	for (; route != NULL; route = route->r_next) {
		char *one = url_as_string(home, route->r_url);

		text = text == NULL ? su_sprintf(home, "<%s>", one)
				    : su_sprintf(home, "%s, <%s>", text, one);
	}
	return text;
}

static void decode_sender(struct received *received)
{
	const sip_t *sip = received->sip;
	struct sip_message *message = &received->message;
	su_home_t *home = home_of(received);
	bool about_to = sip->sip_request == NULL || sip->sip_cseq->cs_method == sip_method_register;

	message->sender.user = (char *)(about_to ? message->to : message->from);
	message->sender.route = route_text(home, sip->sip_path);
	if (sip->sip_contact == NULL || sip->sip_contact->m_url->url_type == url_any)
		return;

	/* Headers in a Contact URI would otherwise become headers of our requests. */
	url_t contact = *sip->sip_contact->m_url;

	contact.url_headers = NULL;
	message->sender.uri = url_as_string(home, &contact);
	message->instance = msg_params_find(sip->sip_contact->m_params, "+sip.instance");
	message->mcptt_contact = has_mcptt_tag(sip->sip_contact);
}

static void decode_body(struct received *received)
{
	const sip_t *sip = received->sip;
	struct sip_message *message = &received->message;

	if (sip->sip_payload == NULL || sip->sip_payload->pl_len == 0)
		return;
	message->payload = sip->sip_payload->pl_data;
	message->payload_length = sip->sip_payload->pl_len;
	message->content_type = sip_message_header(message, "Content-Type", 0);
	received->body_error = body_read(&received->body, message->content_type, message->payload,
					 message->payload_length);
}

static void decode(struct received *received)
{
	const sip_t *sip = received->sip;
	struct sip_message *message = &received->message;
	su_home_t *home = home_of(received);

	if (sip->sip_request != NULL)
		message->uri = url_as_string(home, sip->sip_request->rq_url);
	message->method = sip->sip_cseq->cs_method_name;
	message->from = bare_uri(home, sip->sip_from->a_url);
	message->to = bare_uri(home, sip->sip_to->a_url);
	message->asserted = asserted_identity(received);
	message->call_id = sip->sip_call_id->i_id;
	message->event = sip->sip_event != NULL ? sip->sip_event->o_type : NULL;
	decode_expires(message, sip);
	decode_sender(received);
	decode_body(received);
}

struct received *received_new(msg_t *msg, int status)
{
	static const struct body no_body;
	struct received *received = g_new0(struct received, 1);

	received->references = 1;
	received->link.data = received;
	received->message.status = status;
	received->msg = msg;
	if (msg != NULL) {
		received->sip = sip_object(msg);
		decode(received);
	}
	received->message.body = received->body_error == 0 ? &received->body : &no_body;
	return received;
}

static struct fp_endpoint source_of(msg_t *msg)
{
	const su_sockaddr_t *address = msg_addr(msg);
	struct fp_endpoint source = {.port = ntohs(address->su_port), .family = FP_IPV4};

	if (address->su_family == AF_INET6) {
		source.family = FP_IPV6;
		memcpy(source.address, &address->su_sin6.sin6_addr, sizeof(struct in6_addr));
	} else {
		memcpy(source.address, &address->su_sin.sin_addr, sizeof(struct in_addr));
	}
	return source;
}

static bool same_address(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return a->family == b->family && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

static bool is_source(const struct sip_message *message, const char *host)
{
	struct fp_endpoint named;

	return host != NULL && fp_endpoint_parse(&named, host) == 0 &&
	       same_address(&named, &message->source);
}

/*
 * Later requests go back to the address that this one came from, which passes a NAT and lets no
 * Contact aim them at a third party. Only the port of a UDP peer that is not behind one may differ.
 */
static char *return_hop(const struct received *request)
{
	static const char *const transports[] = {"udp", "tcp", "tls"};
	const struct sip_message *message = &request->message;
	const sip_contact_t *contact = request->sip->sip_contact;
	const sip_via_t *via = request->sip->sip_via;
	struct fp_endpoint hop = message->source;
	char address[FP_ENDPOINT_TEXT_SIZE];

	if (message->transport == SIP_OVER_UDP && via->v_rport == NULL && via->v_received == NULL) {
		bool direct = via->v_next == NULL && contact != NULL &&
			      is_source(message, contact->m_url->url_host);
		const char *port = direct ? contact->m_url->url_port : via->v_port;

		hop.port = port != NULL ? g_ascii_strtoull(port, NULL, 10) : SIP_DEFAULT_PORT;
	}
	return su_sprintf(home_of(request), "sip:%s;transport=%s",
			  fp_endpoint_format(&hop, address), transports[message->transport]);
}

static const char *const *certified_names(const struct received *request, tport_t *transport)
{
	const su_strlst_t *subjects = tport_delivered_from_subjects(transport, request->msg);

	if (subjects == NULL || !tport_is_verified(transport))
		return NULL;

	size_t count = su_strlst_len(subjects);
	const char **names = su_zalloc(home_of(request), (isize_t)((count + 1) * sizeof(*names)));

	for (size_t i = 0; names != NULL && i < count; i++)
		names[i] = su_strdup(home_of(request), su_strlst_item(subjects, i));
	return names;
}

static void take_original_source(struct sip_message *message)
{
	const char *text = sip_message_header(message, "Floorplane-Source", 0);
	struct fp_endpoint source;

	if (text != NULL && fp_endpoint_parse(&source, text) == 0)
		message->source = source;
}

void received_locate(struct received *received, tport_t *transport)
{
	struct sip_message *message = &received->message;

	message->source = source_of(received->msg);
	if (tport_has_tls(transport)) {
		message->transport = SIP_OVER_TLS;
		message->certified = certified_names(received, transport);
	} else if (tport_is_reliable(transport)) {
		message->transport = SIP_OVER_TCP;
	}
	if (message->status == 0)
		message->sender.hop = return_hop(received);
	if (same_address(&message->source, &agent.front))
		take_original_source(message);
	received->from_front = same_address(&message->source, &agent.front);
}

void sip_set_front(const struct fp_endpoint *front)
{
	agent.front = *front;
	/* The front may come back to a node with a request that it has tried there before. */
	nta_agent_set_params(agent.nta, NTATAG_MERGE_482(0), TAG_END());
}

struct received *received_hold(struct received *received)
{
	received->references++;
	return received;
}

void received_release(struct received *received)
{
	if (received == NULL || --received->references > 0)
		return;
	nta_incoming_destroy(received->transaction);
	body_free(&received->body);
	msg_destroy(received->msg);
	g_free(received);
}

void sip_target_copy(struct sip_target *copy, const struct sip_target *target)
{
	*copy = (struct sip_target){
		.user = g_strdup(target->user),
		.uri = g_strdup(target->uri),
		.route = g_strdup(target->route),
		.hop = g_strdup(target->hop),
	};
}

void sip_target_clear(struct sip_target *target)
{
	g_free(target->user);
	g_free(target->uri);
	g_free(target->route);
	g_free(target->hop);
	*target = (struct sip_target){0};
}
