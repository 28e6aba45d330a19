/* SPDX-License-Identifier: BSD-3-Clause */
/* Requests that leave: their next hop, their transactions, and those outside any dialog. */
#include "control/sip/pacer.h"
#include "control/sip/private.h"

#include <floorplane/floorplane.h>
#include <inttypes.h>
#include <sofia-sip/tport_tag.h>
#include <string.h>

/* A request outside any dialog. */
struct errand {
	GList link;
	struct pacer_turn turn;
	char method[16];
	struct sip_target target;
	struct outbound *outbound;
	nta_outgoing_t *transaction;
	sip_response_fn *done;
	void *context;
};

static GQueue errands;

/* The listeners that can send to a URL, or NULL for any. */
static const char *label_for(const url_t *url)
{
	struct fp_endpoint address;

	if (url == NULL || url->url_host == NULL || fp_endpoint_parse(&address, url->url_host) < 0)
		return NULL;
	return family_label(address.family);
}

static bool is_connected(su_home_t *home, const url_t *hop)
{
	tp_name_t name = {.tpn_ident = label_for(hop)};

	return tport_name_by_url(home, &name, (const url_string_t *)hop) >= 0 &&
	       tport_is_secondary(tport_by_name(nta_agent_tports(agent.nta), &name));
}

/* Where to send for `hop`, or NULL to follow the route set and the Request-URI. */
static const url_t *choose_hop(su_home_t *home, const char *hop, const url_t *uri)
{
	const url_t *url = url_make(home, agent.settings.proxy ?: hop);

	if (url == NULL || agent.settings.proxy != NULL || uri == NULL ||
	    g_str_has_suffix(hop, "=udp"))
		return url;

	/* The source port of a connection that has closed leads nowhere, but the Contact may. */
	bool use_contact = g_strcmp0(url->url_host, uri->url_host) == 0 &&
			   url_has_param(uri, "transport") && !is_connected(home, url);

	return use_contact ? NULL : url;
}

struct way {
	const url_string_t *uri;
	const url_string_t *hop;
	const char *label;
};

static struct way find_way(su_home_t *home, nta_leg_t *leg, const char *hop,
			   const struct sip_target *target)
{
	const sip_contact_t *contact = NULL;
	const sip_route_t *route = NULL;
	const url_t *uri = NULL;

	if (target != NULL) {
		uri = url_make(home, target->uri ?: target->user);
		route = target->route != NULL ? sip_route_make(home, target->route) : NULL;
	} else if (nta_leg_get_route(leg, &route, &contact) == 0 && contact != NULL) {
		uri = contact->m_url;
	}

	const url_t *next = choose_hop(home, hop, uri);

	return (struct way){(const url_string_t *)uri, (const url_string_t *)next,
			    label_for(next ?: (route != NULL ? route->r_url : uri))};
}

nta_outgoing_t *client_request(nta_leg_t *leg, const char *method, const char *hop,
			       const struct sip_target *target, struct outbound *outbound,
			       nta_response_f *callback, void *context)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};
	const char *route = target != NULL ? target->route : NULL;
	struct way way = find_way(home, leg, hop, target);
	nta_outgoing_t *transaction = nta_outgoing_tcreate(
		leg, callback, context, way.hop, sip_method_code(method), method, way.uri,
		TPTAG_IDENT(way.label), TAG_IF(route != NULL, SIPTAG_ROUTE_STR(route)),
		OUTBOUND_TAGS(outbound), TAG_END());

	su_home_deinit(home);
	outbound_free(outbound);
	agent.statistics.requests_sent++;
	pacer_sent();
	return transaction;
}

void client_acknowledge(nta_leg_t *leg, const char *hop, nta_outgoing_t *invite)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};
	struct way way = find_way(home, leg, hop, NULL);
	char sequence[24];

	g_snprintf(sequence, sizeof(sequence), "%" PRIu32 " ACK", nta_outgoing_cseq(invite));
	/* With the INVITE's branch, the stack repeats this ACK for each repeated 2xx. */
	nta_outgoing_destroy(nta_outgoing_tcreate(leg, NULL, NULL, way.hop, SIP_METHOD_ACK, NULL,
						  TPTAG_IDENT(way.label), SIPTAG_CSEQ_STR(sequence),
						  NTATAG_ACK_BRANCH(nta_outgoing_branch(invite)),
						  TAG_END()));
	su_home_deinit(home);
}

struct received *client_response(nta_outgoing_t *transaction, const sip_t *sip)
{
	int status = sip != NULL ? sip->sip_status->st_status : nta_outgoing_status(transaction);

	pacer_answered();
	agent.statistics.timeouts += status == 408;
	if (status == 100)
		return NULL;
	if (sip == NULL || nta_sip_is_internal(sip))
		return received_new(NULL, status);

	struct received *response = received_new(nta_outgoing_getresponse(transaction), status);
	tport_t *transport = tport_delivered_by(nta_agent_tports(agent.nta), response->msg);

	received_locate(response, transport);
	return response;
}

static int forget(void *context, nta_outgoing_t *transaction, const sip_t *sip)
{
	(void)context;
	(void)sip;
	pacer_answered();
	nta_outgoing_destroy(transaction);
	return 0;
}

void client_fire(nta_leg_t *leg, const char *method, const char *hop, struct outbound *outbound)
{
	client_request(leg, method, hop, NULL, outbound, forget, NULL);
}

nta_leg_t *client_leg(const struct sip_target *target, nta_request_f *callback, void *context)
{
	char tag[SIP_TOKEN_SIZE];
	char unique[2][SIP_TOKEN_SIZE];
	g_autofree char *from =
		g_strdup_printf("<%s>;tag=%s", sip_service_identity(), sip_token(tag));
	g_autofree char *to = g_strdup_printf("<%s>", target->user);
	g_autofree char *call_id = g_strconcat(sip_token(unique[0]), sip_token(unique[1]), NULL);

	return nta_leg_tcreate(agent.nta, callback, context, SIPTAG_FROM_STR(from),
			       SIPTAG_TO_STR(to), SIPTAG_CALL_ID_STR(call_id), SIPTAG_CSEQ_STR("1"),
			       TAG_END());
}

static void errand_free(struct errand *errand)
{
	g_queue_unlink(&errands, &errand->link);
	pacer_cancel(&errand->turn);
	nta_outgoing_destroy(errand->transaction);
	outbound_free(errand->outbound);
	sip_target_clear(&errand->target);
	g_free(errand);
}

static void errand_finish(struct errand *errand, struct received *response)
{
	if (errand->done != NULL)
		errand->done(errand->context, &response->message);
	received_release(response);
	errand_free(errand);
}

static int errand_answered(void *context, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct received *response = client_response(transaction, sip);

	if (response != NULL && response->message.status >= 200)
		errand_finish(context, response);
	else
		received_release(response);
	return 0;
}

static void errand_run(void *context)
{
	struct errand *errand = context;
	nta_leg_t *leg = client_leg(&errand->target, NULL, NULL);

	if (leg != NULL)
		errand->transaction =
			client_request(leg, errand->method, errand->target.hop, &errand->target,
				       g_steal_pointer(&errand->outbound), errand_answered, errand);
	nta_leg_destroy(leg);
	if (errand->transaction == NULL)
		errand_finish(errand, received_new(NULL, 503));
}

void sip_send(const char *method, const struct sip_target *target,
	      const struct sip_content *content, sip_response_fn *done, void *context)
{
	struct errand *errand = g_new0(struct errand, 1);
	const struct body *body = content != NULL ? content->body : NULL;

	g_strlcpy(errand->method, method, sizeof(errand->method));
	sip_target_copy(&errand->target, target);
	errand->outbound = outbound_new(content);
	outbound_add_service(errand->outbound);
	errand->done = done;
	errand->context = context;
	errand->link.data = errand;
	g_queue_push_tail_link(&errands, &errand->link);
	/* News of an alert or an emergency, and of its end, overtakes the rest. */
	pacer_wait(
		&errand->turn, 0,
		body != NULL && body->info != NULL &&
			(body->info->alert != BODY_ABSENT || body->info->emergency != BODY_ABSENT),
		errand_run, errand);
}

void client_stop(void)
{
	while (errands.length > 0)
		errand_free(g_queue_peek_head(&errands));
}
