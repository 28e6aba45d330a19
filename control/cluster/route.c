/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which node serves a request. It first waits for what other nodes have answered so far, and a
 * request about a group's call goes to the node that has the group's lease.
 */
#include "control/cluster/private.h"

#include "control/calls/calls.h"
#include "control/recovery/saved.h"
#include "control/sip/sip.h"

#include <floorplane/floorplane.h>
#include <string.h>

static void refuse(struct sip_message *request, const char *reason)
{
	sip_respond(request, 503,
		    &(struct sip_content){.fields = SIP_FIELDS({"Retry-After", "2"}),
					  .reason = reason});
}

/* The front acts on this, and no radio sees it. */
static void redirect(struct sip_message *request, const char *owner)
{
	const char *address = node_address(node_named(owner));
	g_autofree char *uri = g_strconcat("sip:", address, NULL);

	if (address == NULL)
		refuse(request, "the call is moving to another node");
	else
		sip_respond(request, 305,
			    &(struct sip_content){.fields = SIP_FIELDS({"Floorplane-Owner", uri})});
}

static bool is_invite(const struct sip_message *request)
{
	return strcmp(request->method, "INVITE") == 0;
}

/* An emergency gets as far as it can without risking a second floor for a group. */
static void route_without_store(struct sip_message *request, const char *lease, const char *owner)
{
	bool urgent = sip_message_is_urgent(request);

	if (urgent && owner != NULL && !node_is_self(owner))
		redirect(request, owner);
	else if (urgent && (lease == NULL || !is_invite(request)))
		sip_offer_again(request);
	else
		refuse(request, "the store is unavailable");
}

static bool hold(struct sip_message *request);

static void caught_up(void *context, int error)
{
	struct sip_message *request = context;
	char buffer[LEASE_SIZE];
	const char *lease = saved_lease_of(request, buffer);
	const char *owner = lease != NULL ? lease_owner(lease) : NULL;

	if (lease != NULL && lease_is_held(lease) && !lease_is_leaving(lease))
		sip_offer_again(request);
	else if (error < 0)
		route_without_store(request, lease, owner);
	else if (owner != NULL && node_is_self(owner))
		hold(request); /* until the lease has come or gone */
	else if (owner != NULL)
		redirect(request, owner);
	else if (!drain_is_active() && is_invite(request))
		refuse(request, "this node is draining");
	else if (lease != NULL && is_invite(request))
		hold(request); /* it was freed meanwhile */
	else
		sip_offer_again(request);
}

static bool hold(struct sip_message *request)
{
	struct barrier *barrier = barrier_new(caught_up, request);
	char buffer[LEASE_SIZE];
	const char *lease = saved_lease_of(request, buffer);

	if (lease != NULL &&
	    ((drain_is_active() && is_invite(request)) || node_is_self(lease_owner(lease))))
		lease_claim(lease, barrier);
	else
		redis_refresh(barrier);
	barrier_arm(barrier);
	return true;
}

/* The front probes with OPTIONS, and sends new work only to the nodes that answer them. */
static const char *gate(const struct sip_message *request)
{
	return strcmp(request->method, "OPTIONS") == 0 && !drain_is_active() ? drain_state() : NULL;
}

/* A request inside a dialog, such as a REFER, cannot be sent on to the group's node. */
static bool refuse_foreign_call(struct attempt *attempt)
{
	char lease[LEASE_SIZE];

	if (attempt->line == NULL || identity_normalise(lease, attempt->targets.items[0]) < 0 ||
	    lease_is_held(lease) || lease_owner(lease) == NULL)
		return false;
	sip_respond(
		attempt->request, 480,
		&(struct sip_content){.reason = "another node has this call: join it by INVITE"});
	return true;
}

void route_start(void)
{
	static const struct call_observer observer = {.route = refuse_foreign_call};
	static const char *const methods[] = {"INVITE", "MESSAGE",  "PUBLISH",
					      "REFER",	"REGISTER", "SUBSCRIBE"};

	sip_add_gate(gate);
	calls_observe(&observer);
	for (size_t i = 0; i < G_N_ELEMENTS(methods); i++)
		sip_handle(methods[i], NULL, hold);
}
