/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Emergencies, imminent peril and alerts in a group that spans systems. Each plea crosses in a
 * MESSAGE of its own, in its user's name: from a home to the host, and from there to other homes.
 */
#include "control/partner/private.h"
#include "lib/base/log.h"

#include <string.h>

static const struct partner *informant; /* whose MESSAGE is being acted on */

static enum body_flag *flag_of(struct body_info *info, enum plea_kind kind)
{
	if (kind == PLEA_ALERT)
		return &info->alert;
	return kind == PLEA_EMERGENCY ? &info->emergency : &info->imminent_peril;
}

/* An item is "KIND GROUP USER". */
static bool tell(struct parcel *parcel, struct partner *partner G_GNUC_UNUSED, const char *item)
{
	g_auto(GStrv) words = g_strsplit(item, " ", 3);
	struct body_info info = {0};
	struct body body = {.info = &info};

	for (enum plea_kind kind = 0; kind < PLEA_KINDS && g_strv_length(words) == 3; kind++) {
		if (strcmp(words[0], plea_names[kind]) != 0)
			continue;

		const struct plea *plea = plea_find(kind, words[1], words[2]);

		info.request_uri = info.calling_group = words[1];
		info.calling_user = words[2];
		*flag_of(&info, kind) = plea != NULL ? BODY_TRUE : BODY_FALSE;
		if (plea != NULL && (plea->location.cell != 0 || plea->location.point.known))
			body.location = &plea->location;
	}
	parcel_send(parcel, "MESSAGE", &(struct sip_content){.body = &body});
	return true;
}

static void told(struct partner *partner, const char *item, const struct sip_message *response)
{
	if (response->status >= 300 && response->status != 404)
		log_warning("partner %s refuses the %s with %d", partner->remote.domain, item,
			    response->status);
}

const struct topic emergency_topic = {"emergency", tell, told};

static bool must_hear(const struct partner *partner, const struct group *group,
		      const struct plea *plea, bool active)
{
	const struct partner *host = partner_hosting(group);
	const struct remote *home = remote_of(plea->user);

	if (partner == informant)
		return false;
	if (host != NULL)
		return partner == host && (!active || service_devices(plea->user) != NULL);
	return (!active || home != &partner->remote) && partner_has_part_in(partner, group);
}

static void plea_changed(const struct plea *plea, bool active)
{
	const struct group *group = service_group(plea->scope);

	if (group == NULL)
		return;

	g_autofree char *item =
		g_strjoin(" ", plea_names[plea->kind], plea->scope, plea->user, NULL);

	PARTNERS_FOREACH(partner)
		if (must_hear(partner, group, plea, active))
			outbox_put(partner, &emergency_topic, item);
	if (active && service_devices(plea->user) != NULL)
		affiliation_confirm(plea->user, group);
}

static void adopt(const struct sip_message *request, const struct party *party, const char *scope)
{
	struct body_info news = *request->body->info;

	for (enum plea_kind kind = 0; kind < PLEA_KINDS; kind++) {
		const struct plea *plea = plea_find(kind, scope, party->user);
		struct body_info wish = {0};

		*flag_of(&wish, kind) = BODY_TRUE;
		if (plea == NULL && *flag_of(&news, kind) == BODY_TRUE)
			urgency_apply(request, party, scope, &wish, false);
		else if (plea != NULL && *flag_of(&news, kind) == BODY_FALSE)
			urgency_cancel(plea);
	}
}

/* The host speaks for everyone. A home raises its own users' pleas, and may cancel any. */
static bool may_speak(const struct partner *partner, const struct group *group,
		      const struct sip_message *request, const char *user)
{
	if (partner_hosting(group) != NULL)
		return partner_hosting(group) == partner;
	return partner_has_part_in(partner, group) &&
	       (!sip_message_is_urgent(request) || remote_of(user) == &partner->remote);
}

static bool take_news(struct sip_message *request)
{
	const struct partner *partner = partner_by_domain(request->partner);
	const struct body_info *info = request->body->info;
	char user[FP_URI_SIZE];

	if (partner == NULL || info == NULL ||
	    (!info->alert && !info->emergency && !info->imminent_peril))
		return false;

	const struct group *group = service_group(info->calling_group ?: info->request_uri);

	if (group == NULL)
		return sip_refuse(request, 404, 113);
	if (identity_normalise(user, info->calling_user) < 0 ||
	    !may_speak(partner, group, request, user))
		return sip_refuse(request, 403, 120);
	informant = partner;
	adopt(request, &(struct party){.remote = &partner->remote, .user = user}, group->id);
	informant = NULL;
	sip_respond(request, 200, NULL);
	return true;
}

void emergencies_start(void)
{
	static const struct call_observer observer = {.plea_changed = plea_changed};

	calls_observe(&observer);
	sip_handle("MESSAGE", NULL, take_news);
}
