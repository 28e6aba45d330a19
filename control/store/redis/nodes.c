/* SPDX-License-Identifier: BSD-3-Clause */
/* The cluster's nodes, as they describe themselves. */
#include "control/store/redis/private.h"

#include <stdlib.h>
#include <string.h>

static struct {
	struct redis_node *list;
	size_t count;
	char *description; /* to publish in the next exchange */
	GSList *evictions; /* likewise */
} nodes;

static void clear_list(void)
{
	for (size_t i = 0; i < nodes.count; i++) {
		g_free(nodes.list[i].name);
		json_decref(nodes.list[i].description);
	}
	g_clear_pointer(&nodes.list, g_free);
	nodes.count = 0;
}

void nodes_close(void)
{
	clear_list();
	g_clear_pointer(&nodes.description, free);
	g_clear_slist(&nodes.evictions, g_free);
}

void node_describe(json_t *description)
{
	free(nodes.description);
	nodes.description = json_dumps(description, JSON_COMPACT);
	json_decref(description);
	exchange_wake();
}

void node_evict(const char *name)
{
	if (store_fault() == NULL)
		nodes.evictions = g_slist_prepend(nodes.evictions, g_strdup(name));
	exchange_wake();
}

const struct redis_node *node_at(size_t index)
{
	return index < nodes.count ? &nodes.list[index] : NULL;
}

const struct redis_node *node_named(const char *name)
{
	for (size_t i = 0; i < nodes.count; i++) {
		if (strcmp(nodes.list[i].name, name) == 0)
			return &nodes.list[i];
	}
	return NULL;
}

bool nodes_are_others_alive(const char *self)
{
	for (size_t i = 0; i < nodes.count; i++) {
		if (nodes.list[i].alive && strcmp(nodes.list[i].name, self) != 0)
			return true;
	}
	return false;
}

void nodes_add_requests(GPtrArray *words)
{
	for (const GSList *at = nodes.evictions; at != NULL; at = at->next)
		exchange_add(words, "evict", at->data, NULL, NULL);
	g_clear_slist(&nodes.evictions, g_free);
	if (nodes.description != NULL)
		exchange_add(words, "describe", nodes.description, NULL, NULL);
	g_clear_pointer(&nodes.description, free);
}

static int compare_nodes(const void *a, const void *b)
{
	return strcmp(((const struct redis_node *)a)->name, ((const struct redis_node *)b)->name);
}

void nodes_take(const redisReply *list)
{
	if (reply_count(list) == 0)
		return;
	clear_list();
	nodes.count = reply_count(list);
	nodes.list = g_new(struct redis_node, nodes.count);
	for (size_t i = 0; i < nodes.count; i++) {
		const redisReply *node = reply_at(list, i), *alive = reply_at(node, 3);

		nodes.list[i] = (struct redis_node){
			.name = g_strdup(reply_text(node, 0)),
			.description = json_loads(reply_text(node, 1), 0, NULL),
			.fence = g_ascii_strtoull(reply_text(node, 2), NULL, 10),
			.alive = alive != NULL && alive->integer != 0,
		};
	}
	qsort(nodes.list, nodes.count, sizeof(nodes.list[0]), compare_nodes);
}
