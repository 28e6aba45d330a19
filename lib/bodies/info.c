/* SPDX-License-Identifier: BSD-3-Clause */

/* mcptt-info: TS 24.379 annex F.1. */
#include "lib/bodies/parts.h"

#include <string.h>

enum form {
	WRAPPED_URI,
	WRAPPED_STRING,
	WRAPPED_FLAG,
	PLAIN_STRING,
	PLAIN_FLAG,
	SESSION,
	URI_LIST,
};

struct field {
	const char *name;
	enum form form;
	size_t offset;
};

#define AT(member) offsetof(struct body_info, member)

/* Both tables are in the order of the schema. */
static const struct field parameters[] = {
	{"mcptt-access-token", WRAPPED_STRING, AT(access_token)},
	{"session-type", SESSION, AT(session)},
	{"mcptt-request-uri", WRAPPED_URI, AT(request_uri)},
	{"mcptt-calling-user-id", WRAPPED_URI, AT(calling_user)},
	{"mcptt-called-party-id", WRAPPED_URI, AT(called_party)},
	{"mcptt-calling-group-id", WRAPPED_URI, AT(calling_group)},
	{"emergency-ind", WRAPPED_FLAG, AT(emergency)},
	{"alert-ind", WRAPPED_FLAG, AT(alert)},
	{"imminentperil-ind", WRAPPED_FLAG, AT(imminent_peril)},
	{"broadcast-ind", PLAIN_FLAG, AT(broadcast)},
	{"mc-org", PLAIN_STRING, AT(organisation)},
	{"originated-by", WRAPPED_URI, AT(originated_by)},
	{"mcptt-client-id", WRAPPED_STRING, AT(client_id)},
	{"alert-ind-rcvd", WRAPPED_FLAG, AT(alert_received)},
	{0},
};

static const struct field extensions[] = {
	{"release-reason", PLAIN_STRING, AT(release_reason)},
	{"request-type", PLAIN_STRING, AT(request_type)},
	{"functional-alias-URI", WRAPPED_URI, AT(alias)},
	{"call-to-functional-alias-ind", PLAIN_FLAG, AT(call_to_alias)},
	{"called-functional-alias-URI", WRAPPED_URI, AT(called_alias)},
	{"multiple-devices-ind", PLAIN_FLAG, AT(multiple_devices)},
	{"non-acknowledged-user", URI_LIST, AT(non_acknowledged)},
	{0},
};

static const char *const sessions[] = {
	[BODY_SESSION_PREARRANGED] = "prearranged",
	[BODY_SESSION_CHAT] = "chat",
	[BODY_SESSION_PRIVATE] = "private",
	[BODY_SESSION_FIRST_TO_ANSWER] = "first-to-answer",
	[BODY_SESSION_AMBIENT_LISTENING] = "ambient-listening",
	[BODY_SESSION_ADHOC] = "adhoc",
	[BODY_SESSION_UNKNOWN] = NULL,
};

static enum body_session read_session(const xmlNode *node)
{
	enum body_session session = BODY_SESSION_PREARRANGED;

	if (xml_text_is(node, ""))
		return BODY_SESSION_NONE;
	while (sessions[session] && !xml_text_is(node, sessions[session]))
		session++;
	return session;
}

static void read_value(struct arena *arena, const struct field *field, const xmlNode *node,
		       void *value)
{
	const char **text = value;
	enum body_flag *flag = value;

	switch (field->form) {
	case WRAPPED_URI:
	case WRAPPED_STRING:
	case PLAIN_STRING:
		*text = *text ?: xml_text(arena, node);
		break;
	case WRAPPED_FLAG:
	case PLAIN_FLAG:
		*flag = MAX(*flag, xml_flag(node));
		break;
	case SESSION:
		*(enum body_session *)value = read_session(node);
		break;
	case URI_LIST:
		*(struct body_list *)value = xml_list(arena, node->parent, field->name);
		break;
	}
}

static void read_fields(struct arena *arena, struct body_info *info, const struct field *fields,
			const xmlNode *parent)
{
	for (const struct field *field = fields; field->name; field++) {
		XML_FOREACH(node, parent, field->name) {
			if (xml_child(node, "EncryptedData"))
				info->encrypted = true;
			else
				read_value(arena, field, node, (char *)info + field->offset);
			if (field->form == URI_LIST)
				break;
		}
	}
}

void read_info(struct body *body, const xmlNode *root)
{
	struct body_info *info = arena_new(&body->arena, struct body_info, 1);
	const xmlNode *parent = xml_child(root, "mcptt-Params");

	read_fields(&body->arena, info, parameters, parent);
	read_fields(&body->arena, info, extensions, parent);
	XML_FOREACH(extension, parent, "anyExt")
		read_fields(&body->arena, info, extensions, extension);
	body->info = info;
}

static void put_wrapped(GString *out, const char *name, const char *wrapper, const char *text)
{
	if (!text || !*text)
		return;
	g_string_append_printf(out, "<%s type=\"Normal\">", name);
	xml_put(out, wrapper, text);
	g_string_append_printf(out, "</%s>", name);
}

static void write_value(GString *out, const struct field *field, const void *value)
{
	static const char *const flags[] = {[BODY_FALSE] = "false", [BODY_TRUE] = "true"};
	const char *const *text = value;
	const enum body_flag *flag = value;
	const struct body_list *list = value;

	switch (field->form) {
	case WRAPPED_URI:
		put_wrapped(out, field->name, "mcpttURI", *text);
		break;
	case WRAPPED_STRING:
		put_wrapped(out, field->name, "mcpttString", *text);
		break;
	case WRAPPED_FLAG:
		put_wrapped(out, field->name, "mcpttBoolean", flags[*flag]);
		break;
	case PLAIN_STRING:
		xml_put(out, field->name, *text);
		break;
	case PLAIN_FLAG:
		xml_put(out, field->name, flags[*flag]);
		break;
	case SESSION:
		xml_put(out, field->name, sessions[*(const enum body_session *)value]);
		break;
	case URI_LIST:
		for (size_t i = 0; i < list->count; i++)
			put_wrapped(out, field->name, "mcpttURI", list->items[i]);
		break;
	}
}

static void write_fields(GString *out, const struct body_info *info, const struct field *fields)
{
	for (const struct field *field = fields; field->name; field++)
		write_value(out, field, (const char *)info + field->offset);
}

void write_info(const struct body *body, GString *out)
{
	g_autoptr(GString) extra = g_string_new(NULL);

	g_string_append(out, "<mcpttinfo xmlns=\"urn:3gpp:ns:mcpttInfo:1.0\"><mcptt-Params>");
	write_fields(out, body->info, parameters);
	write_fields(extra, body->info, extensions);
	if (extra->len)
		g_string_append_printf(out, "<anyExt>%s</anyExt>", extra->str);
	g_string_append(out, "</mcptt-Params></mcpttinfo>");
}
