/* SPDX-License-Identifier: BSD-3-Clause */

/* PIDF for affiliations and functional aliases: TS 24.379 clauses 9.3.1 and 9A.3.1. */
#include "lib/bodies/parts.h"

#include <string.h>

/* The two uses differ only in their names. */
static const struct vocabulary {
	const char *namespace;
	const char *element;
	const char *attribute;
	const char *reversed_attribute;
	const char *p_id;
} vocabularies[] = {
	{"urn:3gpp:ns:mcpttPresInfo:1.0", "affiliation", "group", "client", "p-id"},
	{"urn:3gpp:ns:mcpttPresInfoFA:1.0", "functionalAlias", "functionalAliasID", "user",
	 "p-id-fa"},
};

static bool declares(const xmlNode *root, const struct vocabulary *words)
{
	for (const xmlNode *node = root; node; node = xml_walk(root, node)) {
		if (node->type != XML_ELEMENT_NODE)
			continue;
		for (const xmlNs *ns = node->nsDef; ns; ns = ns->next)
			if (!g_strcmp0((const char *)ns->href, words->namespace))
				return true;
	}
	return false;
}

static bool uses(const xmlNode *root, const struct vocabulary *words)
{
	return xml_find(root, words->element) || xml_find(root, words->p_id);
}

/* A document that gives up its last alias may have nothing but the namespace to show for it. */
static bool is_about_aliases(const xmlNode *root)
{
	if (uses(root, &vocabularies[false]) || uses(root, &vocabularies[true]))
		return uses(root, &vocabularies[true]);
	return declares(root, &vocabularies[true]) && !declares(root, &vocabularies[false]);
}

static void read_tuple(struct arena *arena, struct body_presence *presence, const xmlNode *tuple,
		       GArray *entries)
{
	const struct vocabulary *words = &vocabularies[presence->aliases];
	struct body_presence_entry entry = {.tuple = xml_attribute(arena, tuple, "id")};
	size_t before = entries->len;

	XML_FOREACH(node, xml_child(tuple, "status"), words->element) {
		entry.id = xml_attribute(arena, node, words->attribute);
		if (!entry.id) {
			entry.id = xml_attribute(arena, node, words->reversed_attribute);
			presence->reversed |= entry.id != NULL;
		}
		entry.status = xml_attribute(arena, node, "status");
		if (entry.id)
			g_array_append_val(entries, entry);
	}
	if (entries->len == before)
		g_array_append_val(entries, entry);
}

void read_presence(struct body *body, const xmlNode *root)
{
	struct arena *arena = &body->arena;
	struct body_presence *presence = arena_new(arena, struct body_presence, 1);
	g_autoptr(GArray) entries = g_array_new(false, false, sizeof(*presence->entries));
	const xmlNode *take_over = xml_find(root, "take-over");

	presence->entity = xml_attribute(arena, root, "entity");
	presence->aliases = is_about_aliases(root);
	presence->take_over = take_over && xml_flag(take_over) != BODY_FALSE;
	presence->p_id = xml_text(arena, xml_find(root, vocabularies[presence->aliases].p_id));
	XML_FOREACH(tuple, root, "tuple")
		read_tuple(arena, presence, tuple, entries);
	presence->count = entries->len;
	presence->entries =
		arena_copy(arena, entries->data, entries->len * sizeof(*presence->entries));
	body->presence = presence;
}

/* Writes the tuple that starts at entry `i`, and returns the index of the next. */
static size_t write_tuple(GString *out, const struct body_presence *presence, size_t i)
{
	const struct vocabulary *words = &vocabularies[presence->aliases];
	const char *attribute = presence->reversed ? words->reversed_attribute : words->attribute;
	const char *tuple = presence->entries[i].tuple;

	g_string_append(out, "<tuple");
	xml_put_attribute(out, "id", tuple);
	g_string_append(out, "><status>");
	for (; i < presence->count && !g_strcmp0(presence->entries[i].tuple, tuple); i++) {
		if (!presence->entries[i].id)
			continue;
		g_string_append_printf(out, "<mcptt:%s", words->element);
		xml_put_attribute(out, attribute, presence->entries[i].id);
		xml_put_attribute(out, "status", presence->entries[i].status);
		g_string_append(out, "/>");
	}
	if (presence->take_over)
		xml_put(out, "mcptt:take-over", "true");
	g_string_append(out, "</status></tuple>");
	return i;
}

void write_presence(const struct body *body, GString *out)
{
	const struct body_presence *presence = body->presence;

	g_string_append(out, "<presence xmlns=\"urn:ietf:params:xml:ns:pidf\"");
	xml_put_attribute(out, "xmlns:mcptt", vocabularies[presence->aliases].namespace);
	xml_put_attribute(out, "entity", presence->entity);
	g_string_append_c(out, '>');
	for (size_t i = 0; i < presence->count;)
		i = write_tuple(out, presence, i);
	xml_put(out, presence->aliases ? "mcptt:p-id-fa" : "mcptt:p-id", presence->p_id);
	g_string_append(out, "</presence>");
}
