/* SPDX-License-Identifier: BSD-3-Clause */
/* What operators ask about the cluster. */
#include "control/cluster/private.h"

#include "control/admin/admin.h"
#include "control/cluster/cluster.h"
#include "control/store/store.h"

bool cluster_is_required(struct admin_request *request)
{
	if (cluster_node_name() == NULL)
		admin_fail(request, "this server is no node of a cluster");
	return cluster_node_name() != NULL;
}

static json_t *describe_node(const struct redis_node *node)
{
	const json_t *own = node->alive ? node->description : NULL;

	return json_pack("{s:s, s:O?, s:s, s:I, s:I, s:I}", "node", node->name, "address",
			 json_object_get(node->description, "address"), "state", node_state(node),
			 "calls", json_integer_value(json_object_get(own, "calls")), "participants",
			 json_integer_value(json_object_get(own, "participants")), "fence",
			 (json_int_t)node->fence);
}

static void describe_lease(const char *lease, const char *owner, void *owners)
{
	const struct redis_node *node = node_named(owner);

	json_array_append_new(owners,
			      json_pack("{s:s, s:s, s:I}", "call", lease, "node", owner, "fence",
					(json_int_t)(node != NULL ? node->fence : 0)));
}

static void show(struct admin_request *request)
{
	const struct redis_node *node;
	json_t *nodes, *owners;

	if (!cluster_is_required(request))
		return;
	if (store_fault() != NULL) {
		admin_fail(request, "%s", store_fault());
		return;
	}
	nodes = json_array();
	owners = json_array();
	for (size_t i = 0; (node = node_at(i)) != NULL; i++)
		json_array_append_new(nodes, describe_node(node));
	lease_each(describe_lease, owners);
	admin_reply(request, json_pack("{s:o, s:o}", "nodes", nodes, "owners", owners));
}

static void imported(void *context, int error)
{
	struct admin_request *request = context;

	if (error < 0)
		admin_fail(request, "this node has the records, and stores them once it can: %s",
			   store_fault());
	else
		admin_reply(request,
			    json_incref(json_object_get(admin_arguments(request), "result")));
}

static void import(struct admin_request *request)
{
	const char *path = cluster_is_required(request) ? admin_text(request, "path") : NULL;
	g_autofree char *fault = NULL;
	struct barrier *barrier;
	size_t count;

	if (path == NULL)
		return;
	if (store_fault() != NULL || !redis_import(path, &count, &fault)) {
		admin_fail(request, "%s", fault != NULL ? fault : store_fault());
		return;
	}
	json_object_set_new(admin_arguments(request), "result",
			    json_pack("{s:I}", "imported_records", (json_int_t)count));
	barrier = barrier_new(imported, request);
	store_sync(barrier);
	barrier_arm(barrier);
}

void cluster_commands_start(void)
{
	admin_register("cluster", show);
	admin_register("import-store", import);
}
