/* SPDX-License-Identifier: BSD-3-Clause */

/* Requests to make and remove a regroup: TS 24.379 clause 16. */
#include "control/service/private.h"
#include "lib/base/log.h"

static bool (*in_emergency)(const char *group);

void service_set_emergency_query(bool (*query)(const char *group))
{
	in_emergency = query;
}

static struct sip_fault check_group(const char *uri)
{
	const struct group *group = directory_group(service_directory(), uri);

	if (service_regrouped(uri) || temporary_find(uri))
		return sip_coded_fault(403, 148);
	if (!group)
		return sip_coded_fault(404, 113);
	if (group->disabled)
		return sip_coded_fault(403, 115);
	if (group->preconfigured_only || group->type == GROUP_SYSTEM)
		return sip_coded_fault(403, 167);
	/* Its call would lose its rank in the merge. */
	if (in_emergency && in_emergency(group->id))
		return sip_coded_fault(403, 166);
	return SIP_NO_FAULT;
}

static bool is_in_use(const char *id)
{
	return service_group(id) || directory_user(service_directory(), id) ||
	       directory_alias(service_directory(), id);
}

static struct sip_fault check_creation(const struct body_regroup *wanted)
{
	const struct directory *directory = service_directory();
	const struct group *pattern = directory_group(directory, wanted->preconfigured_group);
	struct sip_fault fault = {0};
	char id[FP_URI_SIZE];

	if (identity_normalise(id, wanted->uri) || !wanted->groups.count == !wanted->users.count)
		return sip_coded_fault(400, 0);
	if (wanted->groups.count + wanted->users.count > REGROUP_SIZE_MAX)
		return sip_coded_fault(413, 0);
	if (is_in_use(id))
		return sip_coded_fault(403, 165);
	if (wanted->preconfigured_group && (!pattern || pattern->type == GROUP_SYSTEM))
		return sip_coded_fault(404, 113);
	for (size_t i = 0; i < wanted->groups.count && !fault.status; i++)
		fault = check_group(wanted->groups.items[i]);
	for (size_t i = 0; i < wanted->users.count; i++)
		if (!directory_user(directory, wanted->users.items[i]))
			return sip_coded_fault(404, 145);
	return fault;
}

static void tell_member(struct device *device, void *regroup)
{
	device_send(device, (struct body){.regroup = regroup});
}

/* A user regroup does not show its members to each other. */
static struct body_regroup notice_of(const struct temporary *temporary, bool remove)
{
	struct body_regroup notice = temporary_describe(temporary);

	notice.remove = remove;
	notice.users.count = 0;
	return notice;
}

static void tell_members(const struct temporary *temporary, bool remove)
{
	struct body_regroup notice = notice_of(temporary, remove);

	service_each_affiliated(temporary->group.id, tell_member, &notice);
}

void service_make_regroup(struct sip_message *request, const struct body_regroup *wanted)
{
	if (sip_reject(request, check_creation(wanted)))
		return;
	const struct temporary *temporary = regroup_make(wanted);

	log_info("%s made the regroup %s", request->identity, temporary->group.id);
	sip_respond(request, 200, NULL);
	tell_members(temporary, false);
}

void service_remove_regroup(const char *uri)
{
	const struct temporary *temporary = temporary_find(uri);

	if (!temporary || !temporary->regroup)
		return;
	tell_members(temporary, true);
	regroup_remove(temporary);
}

static bool create(struct sip_message *request, const struct device *device)
{
	if (!user_may(device->user, RIGHT_REGROUP))
		return sip_refuse(request, 403, 160);
	service_make_regroup(request, request->body->regroup);
	return true;
}

static bool remove_regroup(struct sip_message *request, const struct device *device)
{
	const struct temporary *temporary = temporary_find(request->body->regroup->uri);

	if (!user_may(device->user, RIGHT_REGROUP))
		return sip_refuse(request, 403, 161);
	if (!temporary || !temporary->regroup)
		return sip_refuse(request, 403, 163);
	if (in_emergency && in_emergency(temporary->group.id) &&
	    !user_may(device->user, RIGHT_CANCEL_ANY))
		return sip_refuse(request, 403, 169);
	log_info("%s removed the regroup %s", device->user->id, temporary->group.id);
	service_remove_regroup(temporary->group.id);
	sip_respond(request, 200, NULL);
	return true;
}

static bool on_message(struct sip_message *request)
{
	if (!request->body->regroup)
		return false;
	const struct device *device = service_sender(request);

	if (!device)
		return sip_refuse(request, 404, 141);
	return request->body->regroup->remove ? remove_regroup(request, device)
					      : create(request, device);
}

void regroup_tell_newcomer(struct binding *binding, const char *id)
{
	g_autoptr(GPtrArray) ids = temporaries_with(id);

	for (size_t i = 0; i < ids->len; i++) {
		const struct temporary *temporary = temporary_find(ids->pdata[i]);
		struct body_regroup notice = notice_of(temporary, false);

		if (temporary->regroup)
			tell_member(&binding->device, &notice);
	}
}

void regroup_start(void)
{
	sip_handle("MESSAGE", NULL, on_message);
}
