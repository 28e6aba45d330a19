/* SPDX-License-Identifier: BSD-3-Clause */

/* Guarded, tolerant reading of XML, and writing it on one line. Names are matched without prefix.
 */
#pragma once

#include "lib/bodies/body.h"

#include <glib.h>
#include <libxml/tree.h>

/* Parses a document within the limits of body.h, or returns NULL and sets `why`. */
xmlDoc *xml_parse(const char *data, size_t length, const char **why);

/* Every function that takes a node accepts NULL, so that paths can be chained. */
bool xml_is(const xmlNode *node, const char *name);
const xmlNode *xml_child(const xmlNode *parent, const char *name);
const xmlNode *xml_sibling(const xmlNode *node, const char *name);
size_t xml_count(const xmlNode *parent, const char *name);

#define XML_FOREACH(node, parent, name) \
	for (const xmlNode *node = xml_child(parent, name); node; (node) = xml_sibling(node, name))

/* The node after `node` in document order, within `root`. */
const xmlNode *xml_walk(const xmlNode *root, const xmlNode *node);

/* The first element of that name at any depth below `parent`. */
const xmlNode *xml_find(const xmlNode *parent, const char *name);

/* The trimmed text of a node and its wrappers, or NULL if there is none. */
const char *xml_text(struct arena *arena, const xmlNode *node);
const char *xml_attribute(struct arena *arena, const xmlNode *node, const char *name);
bool xml_text_is(const xmlNode *node, const char *text);
enum body_flag xml_flag(const xmlNode *node);

/* Reads a decimal number. Anything else gives false, and leaves `value` alone. */
bool xml_number(const xmlNode *node, uint32_t *value);

/* The text of each child of that name. */
struct body_list xml_list(struct arena *arena, const xmlNode *parent, const char *name);

/* Appends text that stays text, in an element or an attribute, whatever bytes it holds. */
void xml_put_text(GString *out, const char *text);

/* These write nothing for NULL. */
void xml_put(GString *out, const char *name, const char *text);
void xml_put_attribute(GString *out, const char *name, const char *text);

void xml_put_number(GString *out, const char *name, uint32_t value);

/* Writes <name><item>...</item>...</name>, unless the list is empty. */
void xml_put_list(GString *out, const char *name, const char *item, const struct body_list *list);
