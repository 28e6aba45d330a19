/* SPDX-License-Identifier: BSD-3-Clause */

/* Finding the dataplane's address for a radio, by longest prefix as the dataplane does. */
#include <errno.h>
#include <string.h>

#include "lib/client/client.h"

struct search {
	const struct fp_endpoint *remote;
	struct fp_endpoint local;
	int best_length; /* -1 until something matches */
};

static bool network_holds(const struct fp_endpoint *network, unsigned int length,
			  const struct fp_endpoint *host)
{
	unsigned int whole = length / 8, rest = length % 8;

	if (network->family == FP_NO_ADDRESS || network->family != host->family || length > 128 ||
	    memcmp(network->address, host->address, whole) != 0)
		return false;
	return rest == 0 || (network->address[whole] ^ host->address[whole]) >> (8 - rest) == 0;
}

static void consider(struct search *search, const struct fp_interface_status *interface,
		     const struct fp_endpoint *network, uint8_t length)
{
	if (length > search->best_length && network_holds(network, length, search->remote)) {
		search->best_length = length;
		search->local = interface->address;
	}
}

static void consider_record(const struct fp_header *record, void *search)
{
	const struct fp_interface_status *interface = (const struct fp_interface_status *)record;

	if (record->type != FP_INTERFACE_STATUS)
		return;
	consider(search, interface, &interface->address, interface->prefix_length);
	consider(search, interface, &interface->route, interface->route_length);
}

int fp_local_address(struct fp_client *client, const struct fp_endpoint *remote,
		     struct fp_endpoint *local)
{
	struct search search = {.remote = remote, .best_length = -1};
	int error = fp_query(client, FP_DUMP_STATUS, 0, consider_record, &search);

	if (error < 0)
		return error;
	if (search.best_length < 0)
		return client_fail(client, -ENETUNREACH, "no interface leads to that address");
	*local = search.local;
	local->port = 0;
	return 0;
}
