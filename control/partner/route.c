/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Which role this server takes for an INVITE that comes from a partner or is meant for one.
 *
 *   mcptt-calling-group-id   mcptt-request-uri   The sender is
 *   the group                the group           a home, with a trunk
 *   none                     the group           a home, for one user with direct media
 *   the group                our server          the host, with a trunk
 *   the group                our user            the host, for that user with direct media
 */
#include "control/partner/private.h"

#include <string.h>

#define CROSSING_MS 4000

/* A host's INVITE that has crossed ours. */
struct crossing {
	struct sip_message *request;
	struct loop_timer timer;
};

static GSList *crossings;

static bool refuse_loop(struct sip_message *request)
{
	return sip_reject(request, sip_fault(482, "the systems disagree on who hosts that"));
}

/* The partner that a group, user or alias belongs to, or NULL. */
static struct partner *owner_of(const char *uri)
{
	const struct group *group = service_group(uri);
	char id[FP_URI_SIZE];

	if (group != NULL)
		return partner_hosting(group);
	if (identity_normalise(id, uri) < 0 || directory_user(service_directory(), id) != NULL ||
	    directory_alias(service_directory(), id) != NULL)
		return NULL;
	return partner_of(remote_of(id));
}

/* From the host. */

/* If both sides invite at once, the home's INVITE wins. It sends one once its calls are merged. */
static bool has_precedence(const struct partner *host, const struct group *group)
{
	const struct leg *own = trunk_of(host, call_to(group->id));

	return regroup_is_merging(group) ||
	       (own != NULL && own->state == LEG_INVITED && own->line->session != NULL);
}

static void crossing_free(void *data)
{
	loop_timer_stop(&((struct crossing *)data)->timer);
	g_free(data);
}

static void refuse_crossing(void *context)
{
	struct crossing *crossing = context;

	sip_refuse(crossing->request, 486, 0);
	crossings = g_slist_remove(crossings, crossing);
	crossing_free(crossing);
}

/* The host cancels it when ours arrives. A refusal that got there first could fail its call. */
static void hold_crossing(struct sip_message *request)
{
	struct crossing *crossing = g_new0(struct crossing, 1);

	crossing->request = request;
	crossings = g_slist_prepend(crossings, crossing);
	loop_timer_start(&crossing->timer, CROSSING_MS, refuse_crossing, crossing);
}

/* The host has judged the caller, who may be of any system. */
static void accept_trunk(struct partner *host, struct sip_message *request,
			 const struct group *group)
{
	g_autofree char *target = g_strdup(group->id);
	struct attempt attempt = {
		.request = request,
		.party = party_of_server(&host->remote),
		.info = request->body->info,
		.offer = request->body->sdp,
		.trunk = true,
	};

	if (identity_normalise(attempt.user, attempt.info->calling_user) == 0)
		attempt.party.user = attempt.user;
	if (has_precedence(host, group))
		hold_crossing(request);
	else
		group_enter(&attempt, target);
	if (call_to(target) == NULL)
		service_dissolve_group(target);
}

static bool invited_by_host(struct sip_message *request)
{
	struct partner *partner = partner_by_domain(request->partner);
	const struct body_info *info = request->body->info;

	if (partner == NULL || info == NULL || info->calling_group == NULL ||
	    g_strcmp0(info->calling_group, info->request_uri) == 0)
		return false;

	const struct group *group = service_group(info->calling_group);
	const struct body_regroup *formed = request->body->regroup;
	bool for_user = directory_user(service_directory(), info->request_uri) != NULL;

	if (group == NULL && formed != NULL && !for_user)
		group = regroup_form(partner, formed);
	if (group == NULL)
		return sip_refuse(request, 404, 113);
	if (partner_hosting(group) != partner)
		return refuse_loop(request);
	if (group->disabled || service_regrouped(group->id) != NULL)
		return sip_refuse(request, 403, group->disabled ? 115 : 148);
	if (for_user)
		direct_invite(partner, request, group);
	else
		accept_trunk(partner, request, group);
	return true;
}

/* From a home. */

/*
 * We do not know a home's members of a temporary group. And it calls in its own name to rejoin a
 * call, or for a user whom it does not reveal.
 */
static bool is_vouched_for(const struct partner *home, const struct attempt *attempt,
			   const struct group *group)
{
	if (group == NULL || group->disabled || group->preconfigured_only ||
	    group->type == GROUP_SYSTEM || service_regrouped(group->id) != NULL ||
	    !partner_has_part_in(home, group))
		return false;
	return group->temporary || (strcmp(attempt->party.user, home->remote.target.user) == 0 &&
				    group_find_member(group, attempt->party.user) == NULL);
}

static bool route_from_home(const struct partner *home, struct attempt *attempt)
{
	const struct group *group = service_group(attempt->targets.items[0]);

	for (size_t i = 0; i < attempt->targets.count; i++)
		if (owner_of(attempt->targets.items[i]) != NULL)
			return refuse_loop(attempt->request);
	attempt->trunk = attempt->info->calling_group != NULL;
	if (!attempt->trunk || !is_vouched_for(home, attempt, group))
		return false;

	g_autofree char *target = g_strdup(group->id);

	if (urgency_permits(attempt->request, &attempt->party, target, attempt->info, true))
		group_enter(attempt, target);
	return true;
}

/* From our own radio. */

/* For an alias, or a group that our directory does not list, the caller alone is our member. */
static void call_unlisted(struct attempt *attempt)
{
	const struct group *group =
		service_form_group_as(attempt->targets.items[0], (struct body_list){0},
				      (struct body_list){&attempt->party.user, 1});
	g_autofree char *target = g_strdup(group->id);

	if (group_permits(attempt, target))
		group_enter(attempt, target);
	if (call_to(target) == NULL)
		service_dissolve_group(target);
}

static bool route_to_partner(struct partner *partner, struct attempt *attempt)
{
	const struct group *group = service_group(attempt->targets.items[0]);
	enum body_session session = attempt->info->session;

	if (group == NULL && !partner->up)
		sip_reject(attempt->request, sip_fault(480, "the partner system is out of reach"));
	else if (group == NULL &&
		 (session == BODY_SESSION_PREARRANGED || session == BODY_SESSION_CHAT))
		call_unlisted(attempt);
	else if (group != NULL && !group->temporary && partner->up && attempt->line == NULL &&
		 partner->settings->media == MEDIA_DIRECT)
		direct_call(partner, attempt, group);
	else
		return false;
	return true;
}

static bool route(struct attempt *attempt)
{
	if (attempt->party.remote != NULL)
		return route_from_home(partner_of(attempt->party.remote), attempt);

	struct partner *partner =
		attempt->targets.count == 1 ? owner_of(attempt->targets.items[0]) : NULL;

	return partner != NULL && route_to_partner(partner, attempt);
}

void routes_start(void)
{
	static const struct call_observer observer = {.route = route};

	calls_observe(&observer);
	sip_handle("INVITE", NULL, invited_by_host);
}

void routes_stop(void)
{
	g_clear_slist(&crossings, crossing_free);
}
