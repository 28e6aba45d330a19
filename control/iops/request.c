/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a radio's request. */
#include "control/iops/private.h"

static bool is_list(const json_t *list)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (!IOPS_NAME_AT(list, i))
			return false;
	return !list || (json_is_array(list) && json_array_size(list) <= IOPS_NAMES_MAX);
}

const char *iops_request_read(struct iops_request *request, json_t *whole)
{
	const char *cell = NULL;

	*request = (struct iops_request){.whole = whole};
	if (json_unpack(whole, "{sI ss sI s?s s?I s?o s?o s?o s?o}", "sequence", &request->sequence,
			"user", &request->user, "expires_ms", &request->expires_ms, "cell", &cell,
			"bearer", &request->bearer, "groups", &request->groups, "peers",
			&request->peers, "urgent", &request->urgent, "watch",
			&request->watch) < 0 ||
	    request->expires_ms < 0 || request->bearer < 0)
		return "malformed request";
	if (cell && fp_cell_parse(&request->cell, cell) < 0)
		return "malformed cell";
	if (!is_list(request->groups) || !is_list(request->peers) || !is_list(request->urgent) ||
	    !is_list(request->watch))
		return "a list holds up to " G_STRINGIFY(IOPS_NAMES_MAX) " names";
	for (size_t i = 0; i < json_array_size(request->peers); i++)
		if (iops_list_has(request->groups, IOPS_NAME_AT(request->peers, i)))
			return "a name is both a group and a peer";
	return NULL;
}

bool iops_list_has(const json_t *list, const char *name)
{
	for (size_t i = 0; i < json_array_size(list); i++)
		if (strcmp(IOPS_NAME_AT(list, i), name) == 0)
			return true;
	return false;
}
