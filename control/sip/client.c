/* SPDX-License-Identifier: BSD-3-Clause */
/* Requests that leave: their next hop, their transactions, and those outside any dialog. */
#include "control/sip/pacer.h"
#include "control/sip/private.h"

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

static bool is_connected(su_home_t *home, const url_t *hop)
{
	tp_name_t name = {0}; /* tport_name_by_url() leaves tpn_ident alone */

	return tport_name_by_url(home, &name, (const url_string_t *)hop) >= 0 &&
	       tport_is_secondary(tport_by_name(nta_agent_tports(agent.nta), &name));
}

const char *client_next_hop(const char *hop, const url_t *target)
{
	if (agent.settings.proxy != NULL)
		return agent.settings.proxy;
	if (hop == NULL || target == NULL || g_str_has_suffix(hop, "=udp"))
		return hop;

	/* The source port of a connection that has closed leads nowhere, but the Contact may. */
	su_home_t home[1] = {SU_HOME_INIT(home)};
	const url_t *url = url_make(home, hop);
	bool use_contact = url != NULL && g_strcmp0(url->url_host, target->url_host) == 0 &&
			   url_has_param(target, "transport") && !is_connected(home, url);

	su_home_deinit(home);
	return use_contact ? NULL : hop;
}

nta_outgoing_t *client_request(nta_leg_t *leg, const char *method, const char *hop,
			       const struct sip_target *target, struct outbound *outbound,
			       nta_response_f *callback, void *context)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};
	const sip_contact_t *contact = NULL;
	const char *route = target != NULL ? target->route : NULL;
	const url_t *uri = NULL;

	if (target != NULL)
		uri = url_make(home, target->uri != NULL ? target->uri : target->user);
	else if (nta_leg_get_route(leg, NULL, &contact) == 0 && contact != NULL)
		uri = contact->m_url;

	nta_outgoing_t *transaction = nta_outgoing_tcreate(
		leg, callback, context, URL_STRING_MAKE(client_next_hop(hop, uri)),
		sip_method_code(method), method, (const url_string_t *)uri,
		TAG_IF(route != NULL, SIPTAG_ROUTE_STR(route)), OUTBOUND_TAGS(outbound), TAG_END());

	su_home_deinit(home);
	outbound_free(outbound);
	agent.statistics.requests_sent++;
	pacer_sent();
	return transaction;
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
