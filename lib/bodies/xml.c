/* SPDX-License-Identifier: BSD-3-Clause */

/* The only file that calls libxml2's parser. */
#include "lib/bodies/xml.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <string.h>

/* libxml2 compares attributes pairwise before any callback could stop it, so count them first. */
static bool too_many_attributes(const char *data, size_t length)
{
	unsigned int values = 0;
	bool in_tag = false;
	char quote = 0;

	for (const char *c = data; c < data + length; c++) {
		if (*c == '<') {
			in_tag = true;
			values = 0;
			quote = 0;
		} else if (quote) {
			if (*c == quote)
				quote = 0;
		} else if (*c == '>') {
			in_tag = false;
		} else if (in_tag && (*c == '"' || *c == '\'')) {
			quote = *c;
			if (++values > BODY_XML_ATTRIBUTES_MAX)
				return true;
		}
	}
	return false;
}

static void refuse(xmlParserCtxt *parser, const char *why)
{
	*(const char **)parser->_private = why;
	xmlStopParser(parser);
}

static void on_doctype(void *parser, const xmlChar *name G_GNUC_UNUSED,
		       const xmlChar *external G_GNUC_UNUSED, const xmlChar *system G_GNUC_UNUSED)
{
	refuse(parser, "XML with a DTD is refused");
}

static void on_element(void *context, const xmlChar *name, const xmlChar *prefix,
		       const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
		       int attribute_count, int defaulted, const xmlChar **attributes)
{
	xmlParserCtxt *parser = context;

	if (parser->nodeNr >= BODY_XML_DEPTH_MAX)
		refuse(parser, "the XML is nested too deeply");
	else
		xmlSAX2StartElementNs(parser, name, prefix, uri, namespace_count, namespaces,
				      attribute_count, defaulted, attributes);
}

/* After an error libxml2 would read on without callbacks, and so without our limits. */
static void on_error(void *context, xmlError *error)
{
	xmlParserCtxt *parser = context;

	if (error->level == XML_ERR_FATAL) {
		parser->instate = XML_PARSER_EOF;
		parser->disableSAX = 1;
	}
}

xmlDoc *xml_parse(const char *data, size_t length, const char **why)
{
	const int options = XML_PARSE_NONET | XML_PARSE_IGNORE_ENC | XML_PARSE_COMPACT;

	for (; length && g_ascii_isspace(*data); length--)
		data++;
	*why = too_many_attributes(data, length) ? "an XML element has too many attributes" : NULL;
	if (!*why && !g_utf8_validate_len(data, length, NULL))
		*why = "the XML is not UTF-8";
	xmlParserCtxt *parser = *why ? NULL : xmlNewParserCtxt();

	if (!parser) {
		*why = *why ?: "out of memory";
		return NULL;
	}
	parser->_private = why;
	parser->sax->internalSubset = on_doctype;
	parser->sax->startElementNs = on_element;
	parser->sax->serror = on_error;
	xmlDoc *document = xmlCtxtReadMemory(parser, data, (int)length, NULL, NULL, options);

	xmlFreeParserCtxt(parser);
	if (document && !*why)
		return document;
	xmlFreeDoc(document);
	*why = *why ?: "the XML is not well formed";
	return NULL;
}

/* An undeclared prefix stays in the name. */
static bool name_is(const xmlChar *full, const char *name)
{
	const char *colon = strchr((const char *)full, ':');

	return !g_ascii_strcasecmp(colon ? colon + 1 : (const char *)full, name);
}

bool xml_is(const xmlNode *node, const char *name)
{
	return node && node->type == XML_ELEMENT_NODE && name_is(node->name, name);
}

static const xmlNode *first_from(const xmlNode *node, const char *name)
{
	while (node && !xml_is(node, name))
		node = node->next;
	return node;
}

const xmlNode *xml_child(const xmlNode *parent, const char *name)
{
	return parent ? first_from(parent->children, name) : NULL;
}

const xmlNode *xml_sibling(const xmlNode *node, const char *name)
{
	return node ? first_from(node->next, name) : NULL;
}

size_t xml_count(const xmlNode *parent, const char *name)
{
	size_t count = 0;

	XML_FOREACH(node, parent, name)
		count++;
	return count;
}

const xmlNode *xml_walk(const xmlNode *root, const xmlNode *node)
{
	if (node && node->type == XML_ELEMENT_NODE && node->children)
		return node->children;
	while (node != root && !node->next)
		node = node->parent;
	return node == root ? NULL : node->next;
}

const xmlNode *xml_find(const xmlNode *parent, const char *name)
{
	const xmlNode *node = parent;

	do
		node = xml_walk(parent, node);
	while (node && !xml_is(node, name));
	return node;
}

/* The caller frees the result with xmlFree(). */
static char *content(const xmlNode *node)
{
	char *text = node ? (char *)xmlNodeGetContent(node) : NULL;

	return text ? g_strstrip(text) : NULL;
}

const char *xml_text(struct arena *arena, const xmlNode *node)
{
	char *text = content(node);
	const char *copy = text && *text ? arena_strdup(arena, text) : NULL;

	xmlFree(text);
	return copy;
}

const char *xml_attribute(struct arena *arena, const xmlNode *node, const char *name)
{
	for (const xmlAttr *at = node ? node->properties : NULL; at; at = at->next)
		if (name_is(at->name, name))
			return xml_text(arena, at->children);
	return NULL;
}

bool xml_text_is(const xmlNode *node, const char *text)
{
	char *own = content(node);
	bool same = own && !g_ascii_strcasecmp(own, text);

	xmlFree(own);
	return same;
}

enum body_flag xml_flag(const xmlNode *node)
{
	if (xml_text_is(node, "true") || xml_text_is(node, "1"))
		return BODY_TRUE;
	return xml_text_is(node, "false") || xml_text_is(node, "0") ? BODY_FALSE : BODY_ABSENT;
}

bool xml_number(const xmlNode *node, uint32_t *value)
{
	char *text = content(node);
	guint64 number;
	bool valid = text && g_ascii_string_to_unsigned(text, 10, 0, UINT32_MAX, &number, NULL);

	xmlFree(text);
	if (valid)
		*value = (uint32_t)number;
	return valid;
}

struct body_list xml_list(struct arena *arena, const xmlNode *parent, const char *name)
{
	const char **items = arena_new(arena, const char *, xml_count(parent, name));
	size_t count = 0;

	XML_FOREACH(node, parent, name) {
		const char *text = xml_text(arena, node);

		if (text)
			items[count++] = text;
	}
	return (struct body_list){items, count};
}

static void put_character(GString *out, gunichar c)
{
	if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\t' || c == '\r' || c == '\n')
		g_string_append_printf(out, "&#%u;", c);
	else if (c < ' ' || c == 0xfffe || c == 0xffff)
		g_string_append_unichar(out, 0xfffd); /* XML cannot hold these at all */
	else
		g_string_append_unichar(out, c);
}

void xml_put_text(GString *out, const char *text)
{
	g_autofree char *valid = g_utf8_make_valid(text, -1);

	for (const char *c = valid; *c; c = g_utf8_next_char(c))
		put_character(out, g_utf8_get_char(c));
}

void xml_put(GString *out, const char *name, const char *text)
{
	if (!text || !*text)
		return;
	g_string_append_printf(out, "<%s>", name);
	xml_put_text(out, text);
	g_string_append_printf(out, "</%s>", name);
}

void xml_put_attribute(GString *out, const char *name, const char *text)
{
	if (!text)
		return;
	g_string_append_printf(out, " %s=\"", name);
	xml_put_text(out, text);
	g_string_append_c(out, '"');
}

void xml_put_number(GString *out, const char *name, uint32_t value)
{
	g_string_append_printf(out, "<%s>%u</%s>", name, value, name);
}

void xml_put_list(GString *out, const char *name, const char *item, const struct body_list *list)
{
	if (!list->count)
		return;
	g_string_append_printf(out, "<%s>", name);
	for (size_t i = 0; i < list->count; i++)
		xml_put(out, item, list->items[i]);
	g_string_append_printf(out, "</%s>", name);
}
