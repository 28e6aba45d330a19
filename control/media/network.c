/* SPDX-License-Identifier: BSD-3-Clause */
/* What control knows of the dataplane's addresses, ports and bearers. */
#include "control/media/network.h"

#include "control/media/channel.h"
#include "control/media/media.h"
#include "control/media/wanted.h"
#include "lib/base/prefix.h"

#include <errno.h>
#include <string.h>

struct route {
	struct prefix network;
	struct fp_endpoint local;
};

static struct {
	uint64_t instance;
	GArray *routes;
	GArray *bearers, *new_bearers; /* struct fp_bearer, by rising ID */
	unsigned int first_port, port_count, next_port; /* in strides */
} network;

void network_open(uint16_t first_port, uint16_t last_port)
{
	network.routes = g_array_new(false, false, sizeof(struct route));
	network.bearers = g_array_new(false, false, sizeof(struct fp_bearer));
	network.new_bearers = g_array_new(false, false, sizeof(struct fp_bearer));
	network.first_port = (first_port + FP_PORT_STRIDE - 1U) / FP_PORT_STRIDE;
	network.port_count = (last_port + 1U) / FP_PORT_STRIDE - network.first_port;
}

void network_close(void)
{
	g_array_unref(network.routes);
	g_array_unref(network.bearers);
	g_array_unref(network.new_bearers);
	memset(&network, 0, sizeof(network));
}

static void add_route(const struct fp_interface_status *interface,
		      const struct fp_endpoint *address, uint8_t length)
{
	struct route route = {{*address, length}, interface->address};

	route.local.port = 0;
	if (address->family != FP_NO_ADDRESS)
		g_array_append_val(network.routes, route);
}

static void take_status(const struct fp_header *record, void *context G_GNUC_UNUSED)
{
	const struct fp_interface_status *interface = (const struct fp_interface_status *)record;

	if (record->type == FP_STATUS) {
		network.instance = ((const struct fp_status *)record)->instance;
		g_array_set_size(network.routes, 0);
	} else if (record->type == FP_INTERFACE_STATUS) {
		add_route(interface, &interface->address, interface->prefix_length);
		add_route(interface, &interface->route, interface->route_length);
	}
}

void network_read_interfaces(struct barrier *barrier)
{
	channel_query(FP_DUMP_STATUS, 0, take_status, NULL, barrier);
}

uint64_t network_instance(void)
{
	return network.instance;
}

int media_local_address(const struct fp_endpoint *remote, struct fp_endpoint *local)
{
	const struct route *best = NULL;

	for (guint i = 0; i < network.routes->len; i++) {
		const struct route *route = &g_array_index(network.routes, struct route, i);

		if (prefix_contains(&route->network, remote) &&
		    (best == NULL || route->network.length > best->network.length))
			best = route;
	}
	if (best == NULL)
		return network.routes->len == 0 ? -EPIPE : -ENETUNREACH;
	*local = best->local;
	return 0;
}

bool media_is_own_address(const struct fp_endpoint *endpoint)
{
	for (guint i = 0; i < network.routes->len; i++) {
		const struct fp_endpoint *own =
			&g_array_index(network.routes, struct route, i).local;

		if (own->family == endpoint->family &&
		    memcmp(own->address, endpoint->address, sizeof(own->address)) == 0)
			return true;
	}
	return false;
}

/*
 * Ports are handed out in rotation. So one that was only offered need not be reserved, and late
 * packets of a finished call do not reach the next.
 */
int media_choose_local(const struct fp_endpoint *remote, struct fp_endpoint *local)
{
	int error = media_is_up() ? media_local_address(remote, local) : -EPIPE;

	if (error < 0)
		return error;
	for (unsigned int tries = 0; tries < network.port_count; tries++) {
		local->port = (uint16_t)((network.first_port + network.next_port) * FP_PORT_STRIDE);
		network.next_port = (network.next_port + 1) % network.port_count;
		if (!wanted_uses_port(remote, local->port))
			return 0;
	}
	return -ENOSPC;
}

static void take_bearer(const struct fp_header *record, void *context G_GNUC_UNUSED)
{
	if (record->type == FP_BEARER)
		g_array_append_vals(network.new_bearers, record, 1);
}

void network_read_bearers(struct barrier *barrier)
{
	g_array_set_size(network.new_bearers, 0);
	channel_query(FP_DUMP_BEARERS, 0, take_bearer, NULL, barrier);
}

static int compare_bearers(gconstpointer a, gconstpointer b)
{
	uint64_t left = ((const struct fp_bearer *)a)->id,
		 right = ((const struct fp_bearer *)b)->id;

	return (left > right) - (left < right);
}

bool network_adopt_bearers(void)
{
	GArray *old = network.bearers, *new = network.new_bearers;

	g_array_sort(new, compare_bearers);
	if (old->len == new->len &&
	    (old->len == 0 ||
	     memcmp(old->data, new->data, old->len * sizeof(struct fp_bearer)) == 0))
		return false;
	network.bearers = new;
	network.new_bearers = old;
	return true;
}

const struct fp_bearer *media_bearer(size_t index)
{
	if (index >= network.bearers->len)
		return NULL;
	return &g_array_index(network.bearers, struct fp_bearer, index);
}
