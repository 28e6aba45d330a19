/* SPDX-License-Identifier: BSD-3-Clause */

/* The small documents: resource-lists, poc-settings, conference-info, regroup, floor-request. */
#include "lib/bodies/parts.h"

/* Lists may be nested (RFC 4826). */
void read_recipients(struct body *body, const xmlNode *root)
{
	struct body_list *list = arena_new(&body->arena, struct body_list, 1);
	g_autoptr(GPtrArray) uris = g_ptr_array_new();

	for (const xmlNode *node = root; node; node = xml_walk(root, node)) {
		const char *uri =
			xml_is(node, "entry") ? xml_attribute(&body->arena, node, "uri") : NULL;

		if (uri)
			g_ptr_array_add(uris, (char *)uri);
	}
	list->items = arena_copy(&body->arena, uris->pdata, uris->len * sizeof(char *));
	list->count = uris->len;
	body->recipients = list;
}

void write_recipients(const struct body *body, GString *out)
{
	g_string_append(out,
			"<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\"><list>");
	for (size_t i = 0; i < body->recipients->count; i++) {
		g_string_append(out, "<entry");
		xml_put_attribute(out, "uri", body->recipients->items[i]);
		g_string_append(out, "/>");
	}
	g_string_append(out, "</list></resource-lists>");
}

void read_settings(struct body *body, const xmlNode *root)
{
	struct body_settings *settings = arena_new(&body->arena, struct body_settings, 1);
	const xmlNode *mode = xml_find(root, "answer-mode");

	settings->client_id = xml_attribute(&body->arena, xml_child(root, "entity"), "id");
	if (xml_text_is(mode, "manual"))
		settings->answer_mode = BODY_ANSWER_MANUAL;
	else if (xml_text_is(mode, "automatic"))
		settings->answer_mode = BODY_ANSWER_AUTOMATIC;
	body->settings = settings;
}

void write_settings(const struct body *body, GString *out)
{
	enum body_answer_mode mode = body->settings->answer_mode;

	g_string_append(out,
			"<poc-settings xmlns=\"urn:oma:params:xml:ns:poc:poc-settings\"><entity");
	xml_put_attribute(out, "id", body->settings->client_id);
	g_string_append_c(out, '>');
	if (mode != BODY_ANSWER_UNSET)
		g_string_append_printf(out,
				       "<am-settings><answer-mode>%s</answer-mode></am-settings>",
				       mode == BODY_ANSWER_MANUAL ? "manual" : "automatic");
	g_string_append(out, "</entity></poc-settings>");
}

void read_conference(struct body *body, const xmlNode *root)
{
	struct arena *arena = &body->arena;
	struct body_conference *conference = arena_new(arena, struct body_conference, 1);
	const xmlNode *parent = xml_child(root, "users");
	struct body_conference_user *users =
		arena_new(arena, struct body_conference_user, xml_count(parent, "user"));
	const char *version = xml_attribute(arena, root, "version");

	conference->entity = xml_attribute(arena, root, "entity");
	conference->version = version ? (uint32_t)g_ascii_strtoull(version, NULL, 10) : 0;
	conference->partial = !g_strcmp0(xml_attribute(arena, root, "state"), "partial");
	XML_FOREACH(node, parent, "user") {
		struct body_conference_user user = {
			.id = xml_attribute(arena, node, "entity"),
			.alias = xml_text(arena, xml_find(node, "functional-alias")),
			.status = xml_text(arena, xml_find(node, "status")),
		};

		if (user.id)
			users[conference->count++] = user;
	}
	conference->users = users;
	body->conference = conference;
}

static void write_conference_user(GString *out, const struct body_conference_user *user)
{
	g_string_append(out, "<user");
	xml_put_attribute(out, "entity", user->id);
	g_string_append(out, "><endpoint");
	xml_put_attribute(out, "entity", user->id);
	g_string_append_c(out, '>');
	xml_put(out, "status", user->status);
	xml_put(out, "mcptt:functional-alias", user->alias);
	g_string_append(out, "</endpoint></user>");
}

void write_conference(const struct body *body, GString *out)
{
	const struct body_conference *conference = body->conference;
	const char *state = conference->partial ? "partial" : "full";

	g_string_append(out, "<conference-info xmlns=\"urn:ietf:params:xml:ns:conference-info\""
			     " xmlns:mcptt=\"urn:3gpp:ns:mcpttConfInfo:1.0\"");
	xml_put_attribute(out, "entity", conference->entity);
	g_string_append_printf(out, " state=\"%s\" version=\"%u\"><users state=\"%s\">", state,
			       conference->version, state);
	for (size_t i = 0; i < conference->count; i++)
		write_conference_user(out, &conference->users[i]);
	g_string_append(out, "</users></conference-info>");
}

void read_regroup(struct body *body, const xmlNode *root)
{
	struct arena *arena = &body->arena;
	struct body_regroup *regroup = arena_new(arena, struct body_regroup, 1);

	regroup->remove = xml_text_is(xml_find(root, "regroup-action"), "remove");
	regroup->uri = xml_text(arena, xml_find(root, "mcptt-regroup-uri"));
	regroup->preconfigured_group = xml_text(arena, xml_find(root, "preconfigured-group"));
	regroup->groups = xml_list(arena, xml_find(root, "groups-for-regroup"), "group");
	regroup->users = xml_list(arena, xml_find(root, "users-for-regroup"), "user");
	body->regroup = regroup;
}

static void put_nested(GString *out, const char *outer, const char *inner, const char *text)
{
	xml_put_list(out, outer, inner, &(struct body_list){&text, text != NULL});
}

void write_regroup(const struct body *body, GString *out)
{
	const struct body_regroup *regroup = body->regroup;

	g_string_append(out, "<mcpttregroup xmlns=\"urn:3gpp:ns:preconfiguredRegroup:1.0\">"
			     "<mcpttregroup-Params>");
	put_nested(out, "preconfig-group-id", "preconfigured-group", regroup->preconfigured_group);
	put_nested(out, "mcptt-regroup-uri", "mcptt-regroup-uri", regroup->uri);
	xml_put_list(out, "groups-for-regroup", "group", &regroup->groups);
	xml_put_list(out, "users-for-regroup", "user", &regroup->users);
	xml_put(out, "regroup-action", regroup->remove ? "remove" : "create");
	g_string_append(out, "</mcpttregroup-Params></mcpttregroup>");
}
