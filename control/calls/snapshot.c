/* SPDX-License-Identifier: BSD-3-Clause */

/* Calls and lines as JSON. Enumerations are stored as numbers, so they grow only at the end. */
#include "control/calls/snapshot.h"

#include "control/auth/security.h"
#include "control/calls/private.h"
#include "control/record.h"

#include <errno.h>
#include <string.h>

#define CALL(member) CONF_AT(struct call, member)
#define LINE(member) CONF_AT(struct line, member)
#define LEG(member) CONF_AT(struct leg, member)

static const struct record_field call_fields[] = {
	{"id", CALL(id), RECORD_NUMBER, INT64_MAX},
	{"name", CALL(name), RECORD_CHARS},
	{"initiator_alias", CALL(initiator_alias), RECORD_TEXT},
	{"called_alias", CALL(called_alias), RECORD_TEXT},
	{"key_mgmt", CALL(key_mgmt), RECORD_TEXT},
	{"codec", CALL(codec.name), RECORD_CHARS},
	{"fmtp", CALL(codec.fmtp), RECORD_CHARS},
	{"clock_rate", CALL(codec.rate), RECORD_NUMBER, UINT32_MAX},
	{"payload_type", CALL(codec.payload_type), RECORD_NUMBER, INT8_MAX},
	{"protection", CALL(protection), RECORD_NUMBER, PROTECTION_MIXED},
	{"floor_control", CALL(floor_control), RECORD_NUMBER, 1},
	{"broadcast", CALL(broadcast), RECORD_NUMBER, 1},
	{"started_ms", CALL(started_ms), RECORD_NUMBER, INT64_MAX},
	{"phase", CALL(phase), RECORD_NUMBER, CALL_RUNNING},
	{0},
};

static const struct record_field line_fields[] = {
	{"standing", LINE(standing), RECORD_NUMBER, 1},
	{"private_hop", LINE(private_hop), RECORD_NUMBER, 1},
	{"sdp_version", LINE(sdp_version), RECORD_NUMBER, UINT32_MAX},
	{"sdp_hash", LINE(sdp_hash), RECORD_NUMBER, UINT32_MAX},
	{0},
};

static const struct record_field media_fields[] = {
	{"local", LEG(media.local), RECORD_ENDPOINT},
	{"audio", LEG(media.audio), RECORD_ENDPOINT},
	{"floor", LEG(media.floor), RECORD_ENDPOINT},
	{"queueing", LEG(media.options.queueing), RECORD_NUMBER, 1},
	{"implicit_request", LEG(media.options.implicit_request), RECORD_NUMBER, 1},
	{"no_floor_control", LEG(media.options.no_floor_control), RECORD_NUMBER, 1},
	{"priority", LEG(media.options.priority), RECORD_NUMBER, UINT8_MAX},
	{"floor_ssrc", LEG(media.options.floor_ssrc), RECORD_NUMBER, UINT32_MAX},
	{"codec", LEG(media.codec.name), RECORD_CHARS},
	{"fmtp", LEG(media.codec.fmtp), RECORD_CHARS},
	{"clock_rate", LEG(media.codec.rate), RECORD_NUMBER, UINT32_MAX},
	{"payload_type", LEG(media.codec.payload_type), RECORD_NUMBER, INT8_MAX},
	{"direction", LEG(media.direction), RECORD_NUMBER, BODY_INACTIVE},
	{"protection", LEG(media.protection), RECORD_NUMBER, PROTECTION_MIXED},
	{"protect_floor", LEG(media.protect_floor), RECORD_NUMBER, 1},
	{0},
};

static const struct record_field place_fields[] = {
	{"precedence", LEG(precedence), RECORD_NUMBER, UINT8_MAX},
	{"invited", LEG(invited), RECORD_NUMBER, 1},
	{"flags", LEG(flags), RECORD_NUMBER, UINT32_MAX},
	{"alias", LEG(alias), RECORD_TEXT},
	{"told_rank", LEG(told_rank), RECORD_NUMBER, FP_RANK_EMERGENCY},
	{0},
};

static json_t *save_broadcasts(const struct call *call)
{
	json_t *bearers = media_get_broadcast(call->id, 0) != 0 ? json_array() : NULL;
	uint64_t bearer;

	for (size_t i = 0; (bearer = media_get_broadcast(call->id, i)) != 0; i++)
		json_array_append_new(bearers, json_integer((json_int_t)bearer));
	return bearers;
}

json_t *call_save(const struct call *call)
{
	return record_save(json_pack("{ss ss* ss so* so*}", "policy", call->policy->name, "target",
				     call->target, "initiator", call->initiator, "formed_group",
				     service_save_formed_group(call->target), "bearers",
				     save_broadcasts(call)),
			   call_fields, call);
}

int call_restore(json_t *record)
{
	const struct call_policy *policy = policy_named(record_text(record, "policy"));
	const char *target = record_text(record, "target");
	const char *initiator = record_text(record, "initiator");
	const json_t *bearers = json_object_get(record, "bearers");

	if (policy == NULL || initiator == NULL || record_text(record, "name") == NULL ||
	    record_number(record, "id") == 0 || record_number(record, "started_ms") == 0)
		return -EINVAL;
	if (call_by_id(record_number(record, "id")) != NULL || call_to(target) != NULL)
		return -EEXIST;
	service_restore_formed_group(target, json_object_get(record, "formed_group"));
	if (policy->rules(target) == NULL)
		return -ESTALE;

	struct call *call = call_new(policy, target, initiator);

	record_load(record, call_fields, call);
	call_install(call);
	for (size_t i = 0; i < json_array_size(bearers); i++)
		media_put_broadcast(call->id, json_integer_value(json_array_get(bearers, i)), NULL);
	TELL_CALL_OBSERVERS(call_restored, call);
	return 0;
}

static json_t *save_leg(const struct leg *leg)
{
	json_t *record = json_pack("{sI so*}", "id", (json_int_t)leg->id, "security",
				   security_save(leg->media.security));

	/* A REFER has had its 200 by the time that its leg enters. */
	if (leg->state == LEG_JOINED || (leg->state == LEG_ENTERING && leg->line->standing)) {
		if (leg->state == LEG_ENTERING)
			json_object_set_new(record, "connecting", json_true());
		json_object_set_new(record, "call", json_integer((json_int_t)leg->call->id));
		record_save(record, place_fields, leg);
	}
	return record_save(record, media_fields, leg);
}

json_t *line_save(const struct line *line)
{
	const struct device *device = line->party.device;
	json_t *session = line->session != NULL ? sip_session_save(line->session) : NULL;

	if (session == NULL)
		return NULL;

	json_t *legs = json_array();

	for (const struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		json_array_append_new(legs, save_leg(leg));
	return record_save(
		json_pack(
			"{ss ss* so so so*}", "user", line->party.user, "device",
			device != NULL ? device_key(device) : NULL, "session", session, "legs",
			legs, "layout",
			record_save_texts((const char *const *)line->layout,
					  line->layout != NULL ? g_strv_length(line->layout) : 0)),
		line_fields, line);
}

static void restore_leg(struct leg *leg, const json_t *record)
{
	struct call *call = call_by_id(record_number(record, "call"));

	record_load(record, media_fields, leg);
	leg->media.security = security_load(json_object_get(record, "security"));
	if (call == NULL)
		return;
	record_load(record, place_fields, leg);
	leg_attach(leg, call, LEG_JOINED);
	if (leg->flags & FP_PARTICIPANT_ORIGINATOR)
		call->originator = leg;
	if (json_is_true(json_object_get(record, "connecting")))
		notice_connect(leg);
}

static bool find_party(struct party *party, const json_t *record)
{
	const char *key = record_text(record, "device");

	party->user = record_text(record, "user");
	party->device = key != NULL ? service_device_by_key(key) : NULL;
	party->remote = key == NULL ? remote_of(party->user) : NULL;
	return party->device != NULL || party->remote != NULL;
}

static int check_legs(const json_t *legs)
{
	json_t *leg;
	size_t index;

	json_array_foreach(legs, index, leg) {
		if (record_number(leg, "id") == 0 || index >= LINE_LEGS_MAX)
			return -EINVAL;
		if (leg_by_id(record_number(leg, "id")) != NULL)
			return -EEXIST;
	}
	return json_array_size(legs) > 0 ? 0 : -EINVAL;
}

int line_restore(json_t *record)
{
	const json_t *legs = json_object_get(record, "legs");
	int error = record_text(record, "user") != NULL ? check_legs(legs) : -EINVAL;
	struct party party;

	if (error < 0)
		return error;

	bool reachable = find_party(&party, record);
	struct line *line = line_new(&party, record_number(json_array_get(legs, 0), "id"));

	record_load(record, line_fields, line);
	line->layout = record_load_texts(json_object_get(record, "layout"));
	line->session =
		sip_session_restore(json_object_get(record, "session"), &line_handlers, line);
	error = line->session == NULL ? -EINVAL : reachable ? 0 : -ESTALE;
	for (size_t i = 0; error == 0 && i < json_array_size(legs); i++) {
		const json_t *saved = json_array_get(legs, i);

		restore_leg(i == 0 ? line->legs : leg_new(line, record_number(saved, "id")), saved);
	}
	if (error == 0 && !line->standing && line->legs->call == NULL)
		error = -ESTALE;
	if (error < 0) {
		line_end(line, END_REMOVED);
		return error;
	}
	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		leg_commit(leg, NULL);
	return 0;
}

void line_relocate(struct line *line)
{
	const struct call *call = line->legs->call;
	bool moved = false;

	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next) {
		struct leg_media *media = &leg->media;
		struct fp_endpoint local;

		if (media->audio.family == FP_NO_ADDRESS || media_is_own_address(&media->local) ||
		    media_choose_local(&media->audio, &local) < 0)
			continue;
		media->local = local;
		leg_commit(leg, NULL);
		moved = true;
	}
	if (!moved)
		return;
	line_changed(line);
	sip_session_reoffer(line->session, call != NULL ? call->id : 0,
			    call != NULL && call->rank != FP_RANK_NORMAL);
}
