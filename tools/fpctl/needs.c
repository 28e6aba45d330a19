/* SPDX-License-Identifier: BSD-3-Clause */

/* Picks a few keys out of the dataplane's configuration. */
#include "tools/fpctl/needs.h"

#include <glib.h>
#include <yaml.h>

#include "tools/fpctl/ctl.h"

#define FILE_SIZE_MAX ((size_t)16 << 20)

static const char *scalar(const yaml_node_t *node)
{
	return node != NULL && node->type == YAML_SCALAR_NODE
		       ? (const char *)node->data.scalar.value
		       : "";
}

static yaml_node_t *member(yaml_document_t *document, const yaml_node_t *map, const char *key)
{
	if (map == NULL || map->type != YAML_MAPPING_NODE)
		return NULL;
	for (yaml_node_pair_t *pair = map->data.mapping.pairs.start;
	     pair < map->data.mapping.pairs.top; pair++)
		if (g_ascii_strcasecmp(scalar(yaml_document_get_node(document, pair->key)), key) ==
		    0)
			return yaml_document_get_node(document, pair->value);
	return NULL;
}

/* A list of one item needs no brackets. */
static yaml_node_t *item(yaml_document_t *document, yaml_node_t *list, ptrdiff_t index)
{
	if (list == NULL || list->type != YAML_SEQUENCE_NODE)
		return index == 0 ? list : NULL;
	if (index >= list->data.sequence.items.top - list->data.sequence.items.start)
		return NULL;
	return yaml_document_get_node(document, list->data.sequence.items.start[index]);
}

/* As in "0000:3b:00.0", or "3b:00.0,an=argument". Anything else is a virtual device. */
static void add_device(struct needs *needs, const char *device)
{
	g_autofree char *address = g_ascii_strdown(device, (gssize)strcspn(device, ","));

	if (needs->device_count < NEEDS_DEVICES_MAX &&
	    g_regex_match_simple("^([0-9a-f]{4,5}:)?[0-9a-f]{2}:[0-9a-f]{2}\\.[0-7]$", address, 0,
				 0))
		g_snprintf(needs->devices[needs->device_count++], PCI_ADDRESS_SIZE, "%s%s",
			   strlen(address) == strlen("00:00.0") ? "0000:" : "", address);
}

static void pick(struct needs *needs, yaml_document_t *document)
{
	yaml_node_t *root = yaml_document_get_root_node(document), *node;
	yaml_node_t *eal = member(document, root, "eal");
	uint64_t number;

	if (g_regex_match_simple("^(false|no|off)$", scalar(member(document, eal, "hugepages")),
				 G_REGEX_CASELESS, 0))
		needs->hugepages = false;
	for (int i = 0; (node = item(document, member(document, root, "workers"), i)) != NULL; i++)
		if (ctl_is_number(scalar(member(document, node, "cpu")), &number))
			CPU_SET(number, &needs->cpus);
	for (int i = 0; (node = item(document, member(document, root, "ports"), i)) != NULL; i++)
		add_device(needs, scalar(member(document, node, "device")));
}

int needs_read(struct needs *needs, const char *path, struct text_error *error)
{
	yaml_document_t document;
	yaml_parser_t parser;
	struct text text;
	int status = text_read(&text, path, FILE_SIZE_MAX, error);

	if (status < 0)
		return status;
	yaml_parser_initialize(&parser);
	yaml_parser_set_input_string(&parser, (const unsigned char *)text.data, text.length);
	if (yaml_parser_load(&parser, &document)) {
		pick(needs, &document);
		yaml_document_delete(&document);
	} else {
		status = text_fail(error, path, (unsigned int)parser.problem_mark.line + 1, "%s",
				   parser.problem ?: "out of memory");
	}
	yaml_parser_delete(&parser);
	text_free(&text);
	return status;
}
