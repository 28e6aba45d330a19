/* SPDX-License-Identifier: BSD-3-Clause */
/* Direct media: what the home checks and says before it bridges one radio to the host. */
#include "control/partner/private.h"

struct body_info direct_vouch(const struct device *device, const char *group,
			      const struct body_info *asked)
{
	const char *user = device->user->id;
	bool alerts = plea_find(PLEA_ALERT, group, user) != NULL;

	return (struct body_info){
		.session = asked->session,
		.request_uri = group,
		.calling_user = user,
		.emergency = asked->emergency,
		.alert = alerts && asked->emergency == BODY_TRUE ? BODY_TRUE : BODY_ABSENT,
		.imminent_peril = asked->imminent_peril,
		.broadcast = asked->broadcast,
		.alias = service_holds_alias(user, asked->alias) ? asked->alias : NULL,
	};
}

void direct_call(struct partner *partner, struct attempt *attempt, const struct group *group)
{
	struct sip_message *request = attempt->request;
	struct device *device = attempt->party.device;

	if (!group_permits(attempt, group->id))
		return;
	if (group_affiliate(&attempt->party, group->id) < 0 && !sip_message_is_urgent(request)) {
		sip_refuse(request, 486, 102);
		return;
	}
	urgency_apply(request, &attempt->party, group->id, attempt->info, true);
	affiliation_confirm(device->user->id, group);

	struct body_info info = direct_vouch(device, group->id, attempt->info);

	bridge_open(partner, device, group->id, request,
		    &(struct sip_content){
			    .body = &(struct body){.sdp = attempt->offer, .info = &info}});
}

/* It may be in a call here that began while the link was down, or from a standing line. */
static bool is_in_call(struct device *device, const char *group)
{
	const struct call *call = call_to(group);
	struct party party = party_of(device);

	return bridge_exists(device, group) || (call != NULL && call_leg_of(call, &party) != NULL);
}

void direct_invite(struct partner *partner, struct sip_message *request, const struct group *group)
{
	const struct body *body = request->body;
	struct device *device = affiliated_device(body->info->request_uri, group->id);

	if (device == NULL || is_in_call(device, group->id)) {
		sip_refuse(request, device == NULL ? 480 : 486, 0);
		return;
	}

	const struct sip_field *fields = SIP_FIELDS(
		{"Answer-Mode", device->manual_answer ? "Manual" : "Auto"},
		{"Resource-Priority", sip_message_header(request, "Resource-Priority", 0)});
	struct body passed = {.sdp = body->sdp, .info = body->info, .location = body->location};

	bridge_open(partner, device, group->id, request,
		    &(struct sip_content){.fields = fields, .body = &passed});
}
