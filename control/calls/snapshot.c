/* SPDX-License-Identifier: BSD-3-Clause */

/* Calls and lines as JSON. Enumerations are stored as numbers, so they only ever grow at the end.
 */
#include "control/calls/snapshot.h"

#include "control/auth/security.h"
#include "control/calls/private.h"

#include <errno.h>
#include <string.h>

enum field_type {
	NUMBER,
	TEXT, /* an owned string, or NULL */
	CHARS,
	ENDPOINT,
};

/* A member that is stored as it is. Zero, NULL and empty are left out of the record. */
struct field {
	const char *key;
	enum field_type type;
	size_t offset;
	size_t size;
	uint64_t max; /* of a number */
};

#define CALL(key, type, member, ...)                                                        \
	{                                                                                   \
		key, type, offsetof(struct call, member), CONF_SIZEOF(struct call, member), \
			__VA_ARGS__                                                         \
	}
#define LINE(key, type, member, ...)                                                        \
	{                                                                                   \
		key, type, offsetof(struct line, member), CONF_SIZEOF(struct line, member), \
			__VA_ARGS__                                                         \
	}
#define LEG(key, type, member, ...)                                                       \
	{                                                                                 \
		key, type, offsetof(struct leg, member), CONF_SIZEOF(struct leg, member), \
			__VA_ARGS__                                                       \
	}
#define CODEC(OWNER, member)                                                         \
	OWNER("codec", CHARS, member.name, 0), OWNER("fmtp", CHARS, member.fmtp, 0), \
		OWNER("clock_rate", NUMBER, member.rate, UINT32_MAX),                \
		OWNER("payload_type", NUMBER, member.payload_type, INT8_MAX)

static const struct field call_fields[] = {
	CALL("id", NUMBER, id, INT64_MAX),
	CALL("name", CHARS, name, 0),
	CALL("initiator_alias", TEXT, initiator_alias, 0),
	CALL("called_alias", TEXT, called_alias, 0),
	CALL("key_mgmt", TEXT, key_mgmt, 0),
	CODEC(CALL, codec),
	CALL("protection", NUMBER, protection, PROTECTION_MIXED),
	CALL("floor_control", NUMBER, floor_control, 1),
	CALL("broadcast", NUMBER, broadcast, 1),
	CALL("started_ms", NUMBER, started_ms, INT64_MAX),
	CALL("phase", NUMBER, phase, CALL_RUNNING),
	{0},
};

static const struct field line_fields[] = {
	LINE("standing", NUMBER, standing, 1),
	LINE("private_hop", NUMBER, private_hop, 1),
	LINE("sdp_version", NUMBER, sdp_version, UINT32_MAX),
	LINE("sdp_hash", NUMBER, sdp_hash, UINT32_MAX),
	{0},
};

static const struct field media_fields[] = {
	LEG("local", ENDPOINT, media.local, 0),
	LEG("audio", ENDPOINT, media.audio, 0),
	LEG("floor", ENDPOINT, media.floor, 0),
	LEG("queueing", NUMBER, media.options.queueing, 1),
	LEG("implicit_request", NUMBER, media.options.implicit_request, 1),
	LEG("no_floor_control", NUMBER, media.options.no_floor_control, 1),
	LEG("priority", NUMBER, media.options.priority, UINT8_MAX),
	LEG("floor_ssrc", NUMBER, media.options.floor_ssrc, UINT32_MAX),
	CODEC(LEG, media.codec),
	LEG("direction", NUMBER, media.direction, BODY_INACTIVE),
	LEG("protection", NUMBER, media.protection, PROTECTION_MIXED),
	LEG("protect_floor", NUMBER, media.protect_floor, 1),
	{0},
};

static const struct field place_fields[] = {
	LEG("precedence", NUMBER, precedence, UINT8_MAX),
	LEG("invited", NUMBER, invited, 1),
	LEG("flags", NUMBER, flags, UINT32_MAX),
	LEG("alias", TEXT, alias, 0),
	LEG("told_rank", NUMBER, told_rank, FP_RANK_EMERGENCY),
	{0},
};

static uint64_t read_number(const void *value, size_t size)
{
	if (size == sizeof(uint8_t))
		return *(const uint8_t *)value;
	return size == sizeof(uint32_t) ? *(const uint32_t *)value : *(const uint64_t *)value;
}

static json_t *save_field(const struct field *field, const void *value)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	const char *text = value;

	if (field->type == NUMBER) {
		uint64_t number = read_number(value, field->size);

		return number != 0 ? json_integer((json_int_t)number) : NULL;
	}
	if (field->type == TEXT)
		text = *(const char *const *)value;
	else if (field->type == ENDPOINT)
		text = ((const struct fp_endpoint *)value)->family != FP_NO_ADDRESS
			       ? fp_endpoint_format(value, address)
			       : NULL;
	return text != NULL && *text != '\0' ? json_string(text) : NULL;
}

static json_t *save_fields(json_t *record, const struct field *fields, const void *object)
{
	for (const struct field *field = fields; field->key != NULL; field++) {
		json_t *value = save_field(field, (const char *)object + field->offset);

		if (value != NULL)
			json_object_set_new_nocheck(record, field->key, value);
	}
	return record;
}

static const char *text_of(const json_t *record, const char *key)
{
	return json_string_value(json_object_get(record, key));
}

static uint64_t number_of(const json_t *record, const char *key)
{
	return (uint64_t)json_integer_value(json_object_get(record, key));
}

static void load_fields(const json_t *record, const struct field *fields, void *object)
{
	for (const struct field *field = fields; field->key != NULL; field++) {
		void *value = (char *)object + field->offset;
		const char *text = text_of(record, field->key);

		if (field->type == NUMBER)
			conf_store(value, field->size,
				   (int64_t)MIN(number_of(record, field->key), field->max));
		else if (field->type == TEXT)
			*(char **)value = g_strdup(text);
		else if (field->type == CHARS)
			g_strlcpy(value, text ?: "", field->size);
		else if (text != NULL)
			fp_endpoint_parse(value, text);
	}
}

static json_t *save_texts(const char *const *texts, size_t count)
{
	json_t *array = count > 0 ? json_array() : NULL;

	for (size_t i = 0; i < count; i++)
		json_array_append_new(array, json_string(texts[i]));
	return array;
}

static char **load_texts(const json_t *array)
{
	size_t count = json_array_size(array);
	char **texts = count > 0 ? g_new0(char *, count + 1) : NULL;

	for (size_t i = 0; i < count; i++)
		texts[i] = g_strdup(json_string_value(json_array_get(array, i)) ?: "");
	return texts;
}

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
	return save_fields(json_pack("{ss ss* ss so* so*}", "policy", call->policy->name, "target",
				     call->target, "initiator", call->initiator, "formed_group",
				     service_save_formed_group(call->target), "bearers",
				     save_broadcasts(call)),
			   call_fields, call);
}

int call_restore(json_t *record)
{
	const struct call_policy *policy = policy_named(text_of(record, "policy"));
	const char *target = text_of(record, "target");
	const char *initiator = text_of(record, "initiator");
	const json_t *bearers = json_object_get(record, "bearers");

	if (policy == NULL || initiator == NULL || text_of(record, "name") == NULL ||
	    number_of(record, "id") == 0 || number_of(record, "started_ms") == 0)
		return -EINVAL;
	if (call_by_id(number_of(record, "id")) != NULL || call_to(target) != NULL)
		return -EEXIST;
	service_restore_formed_group(target, json_object_get(record, "formed_group"));
	if (policy->rules(target) == NULL)
		return -ESTALE;

	struct call *call = call_new(policy, target, initiator);

	load_fields(record, call_fields, call);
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

	if (leg->state == LEG_JOINED) {
		json_object_set_new(record, "call", json_integer((json_int_t)leg->call->id));
		save_fields(record, place_fields, leg);
	}
	return save_fields(record, media_fields, leg);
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
	return save_fields(
		json_pack("{ss ss* so so so*}", "user", line->party.user, "device",
			  device != NULL ? device_key(device) : NULL, "session", session, "legs",
			  legs, "layout",
			  save_texts((const char *const *)line->layout,
				     line->layout != NULL ? g_strv_length(line->layout) : 0)),
		line_fields, line);
}

static void restore_leg(struct leg *leg, const json_t *record)
{
	struct call *call = call_by_id(number_of(record, "call"));

	load_fields(record, media_fields, leg);
	leg->media.security = security_load(json_object_get(record, "security"));
	if (call == NULL)
		return;
	load_fields(record, place_fields, leg);
	leg_attach(leg, call, LEG_JOINED);
	if (leg->flags & FP_PARTICIPANT_ORIGINATOR)
		call->originator = leg;
}

static bool find_party(struct party *party, const json_t *record)
{
	const char *key = text_of(record, "device");

	party->user = text_of(record, "user");
	party->device = key != NULL ? service_device_by_key(key) : NULL;
	party->remote = key == NULL ? remote_of(party->user) : NULL;
	return party->device != NULL || party->remote != NULL;
}

static int check_legs(const json_t *legs)
{
	json_t *leg;
	size_t index;

	json_array_foreach(legs, index, leg) {
		if (number_of(leg, "id") == 0 || index >= LINE_LEGS_MAX)
			return -EINVAL;
		if (leg_by_id(number_of(leg, "id")) != NULL)
			return -EEXIST;
	}
	return json_array_size(legs) > 0 ? 0 : -EINVAL;
}

int line_restore(json_t *record)
{
	const json_t *legs = json_object_get(record, "legs");
	int error = text_of(record, "user") != NULL ? check_legs(legs) : -EINVAL;
	struct party party;

	if (error < 0)
		return error;

	bool reachable = find_party(&party, record);
	struct line *line = line_new(&party, number_of(json_array_get(legs, 0), "id"));

	load_fields(record, line_fields, line);
	line->layout = load_texts(json_object_get(record, "layout"));
	line->session =
		sip_session_restore(json_object_get(record, "session"), &line_handlers, line);
	error = line->session == NULL ? -EINVAL : reachable ? 0 : -ESTALE;
	for (size_t i = 0; error == 0 && i < json_array_size(legs); i++) {
		const json_t *saved = json_array_get(legs, i);

		restore_leg(i == 0 ? line->legs : leg_new(line, number_of(saved, "id")), saved);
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
