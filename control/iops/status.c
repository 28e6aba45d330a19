/* SPDX-License-Identifier: BSD-3-Clause */
/* Writes a radio's status, which is both the answer to its request and its notification. */
#include "control/iops/private.h"

static void add_paths(json_t *status, const struct iops_radio *radio)
{
	json_t *addresses = json_object(), *urgent = json_object();
	char text[FP_ENDPOINT_TEXT_SIZE];
	const struct iops_path *path;
	GHashTableIter paths;

	g_hash_table_iter_init(&paths, radio->paths);
	while (g_hash_table_iter_next(&paths, NULL, (void **)&path)) {
		json_object_set_new(addresses, path->name,
				    json_string(fp_endpoint_format(&path->local, text)));
		if (iops_list_has(radio->request.urgent, path->name))
			json_object_set_new(urgent, path->name, json_boolean(path->urgent));
	}
	json_object_set_new(status, "paths", addresses);
	json_object_set_new(status, "urgent", urgent);
}

/* Only a member learns a group's size. Any other name is taken for a user's. */
static json_t *describe_watched(const struct iops_radio *radio)
{
	json_t *watched = json_object();
	const char *name;

	for (size_t i = 0; (name = IOPS_NAME_AT(radio->request.watch, i)); i++)
		json_object_set_new(watched, name,
				    iops_refuse_group(radio->id, name)
					    ? json_boolean(iops_site_find(name))
					    : json_integer(iops_group_size(name)));
	return watched;
}

/* IOPS radios have no key for a protected bearer. */
static json_t *describe_bearer(const struct iops_request *request)
{
	const struct fp_bearer *bearer = service_bearer_for(request->cell, request->bearer);
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (!bearer || (bearer->flags & FP_BEARER_SECURE_FLOOR))
		return NULL;
	return json_pack("{sI ss}", "id", (json_int_t)bearer->id, "address",
			 fp_endpoint_format(&bearer->group, text));
}

json_t *iops_status(const struct iops_radio *radio)
{
	json_t *status =
		json_pack("{sI sI so so so* ss*}", "sequence", radio->request.sequence,
			  "expires_ms", (json_int_t)iops_site_lifetime_ms(radio), "refused",
			  json_copy(radio->refusals), "watch", describe_watched(radio), "bearer",
			  describe_bearer(&radio->request), "error", radio->fault);

	add_paths(status, radio);
	return status;
}
