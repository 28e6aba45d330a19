/* SPDX-License-Identifier: BSD-3-Clause */

/* The operator's commands about calls, emergencies and users. */
#include "control/admin/admin.h"
#include "control/calls/private.h"

#include <string.h>

/* Operators may leave out "sip:". */
static bool read_identity(char id[FP_URI_SIZE], const char *text)
{
	g_autofree char *uri = g_strconcat(strchr(text, ':') != NULL ? "" : "sip:", text, NULL);

	return identity_normalise(id, uri) == 0;
}

static struct call *find_call(const char *text)
{
	char id[FP_URI_SIZE];
	guint64 number;

	if (g_ascii_string_to_unsigned(text, 10, 1, UINT64_MAX, &number, NULL))
		return call_by_id(number);
	return read_identity(id, text) ? call_to(id) : NULL;
}

static void end_call(struct admin_request *request)
{
	const char *text = admin_text(request, "call");
	struct call *call = text != NULL ? find_call(text) : NULL;

	if (call == NULL) {
		if (text != NULL)
			admin_fail(request, "no call has the ID or group %s", text);
		return;
	}

	json_t *result = json_pack("{sI ss? si}", "call", (json_int_t)call->id, "group",
				   call->target, "participants", call->count[LEG_JOINED]);

	call_end(call, END_RELEASED);
	admin_reply(request, result);
}

static json_t *describe_plea(const struct plea *plea)
{
	return json_pack("{ss ss? ss}", "state", plea_names[plea->kind], "group",
			 g_str_has_prefix(plea->scope, CALL_NAME_PREFIX) ? NULL : plea->scope,
			 "user", plea->user);
}

static void cancel_emergency(struct admin_request *request)
{
	const char *text = admin_text(request, "target");
	char id[FP_URI_SIZE] = "";

	if (text == NULL)
		return;

	g_autoptr(GPtrArray) pleas = pleas_list();
	json_auto_t *cancelled = json_array();

	read_identity(id, text);
	for (size_t i = 0; i < pleas->len; i++) {
		const struct plea *plea = pleas->pdata[i];

		if (strcmp(plea->scope, id) == 0 || strcmp(plea->user, id) == 0) {
			json_array_append_new(cancelled, describe_plea(plea));
			urgency_cancel(plea);
		}
	}
	if (json_array_size(cancelled) == 0)
		admin_fail(request, "no emergency, imminent peril or alert stands for %s", text);
	else
		admin_reply(request, json_pack("{sO}", "cancelled", cancelled));
}

static void describe_legs(json_t *list, const struct device *device)
{
	static const char *const states[] = {"idle", "calling", "invited", "entering", "joined"};
	g_autoptr(GPtrArray) legs = device_legs(device);

	for (size_t i = 0; i < legs->len; i++) {
		const struct leg *leg = legs->pdata[i];

		json_array_append_new(
			list,
			json_pack("{sI ss ss? ss sI}", "call", (json_int_t)leg->call->id, "kind",
				  leg->call->policy->name, "group", leg->call->target, "state",
				  states[leg->state], "participant", (json_int_t)leg->id));
	}
}

static void add_missing(json_t *list, const json_t *items)
{
	json_t *item;
	size_t index;

	json_array_foreach(items, index, item) {
		size_t at = 0;

		while (at < json_array_size(list) && !json_equal(json_array_get(list, at), item))
			at++;
		if (at == json_array_size(list))
			json_array_append(list, item);
	}
}

static json_t *describe_user(const struct user *user)
{
	json_t *result = json_pack("{ss s[] s[] s[] s[] s[]}", "user", user->id, "registrations",
				   "affiliations", "aliases", "calls", "emergencies");
	g_autoptr(GPtrArray) pleas = pleas_list();

	for (const struct device *device = service_devices(user->id); device;
	     device = device->next) {
		json_t *own = device_describe(device);

		add_missing(json_object_get(result, "affiliations"),
			    json_object_get(own, "affiliations"));
		add_missing(json_object_get(result, "aliases"), json_object_get(own, "aliases"));
		json_array_append_new(json_object_get(result, "registrations"), own);
		describe_legs(json_object_get(result, "calls"), device);
	}
	for (size_t i = 0; i < pleas->len; i++)
		if (strcmp(((const struct plea *)pleas->pdata[i])->user, user->id) == 0)
			json_array_append_new(json_object_get(result, "emergencies"),
					      describe_plea(pleas->pdata[i]));
	return result;
}

static void show_user(struct admin_request *request)
{
	const char *text = admin_text(request, "user");
	const struct user *user = directory_user(service_directory(), text);

	if (user != NULL)
		admin_reply(request, describe_user(user));
	else if (text != NULL)
		admin_fail(request, "the directory has no user %s", text);
}

void call_commands_start(void)
{
	admin_register("end-call", end_call);
	admin_register("cancel-emergency", cancel_emergency);
	admin_register("show-user", show_user);
}
