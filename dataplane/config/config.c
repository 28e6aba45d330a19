/* SPDX-License-Identifier: BSD-3-Clause */

/* Checks the parts of the file against each other, and makes the configuration of them. */
#include "dataplane/config/config.h"

#include <errno.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/config/draft.h"
#include "lib/base/log.h"

#define METRICS_PORT 9464

struct loader {
	const struct draft *draft;
	struct config *config;
	struct text_error error;
};

#define REFUSE(loader, line, ...) \
	text_fail(&(loader)->error, (loader)->config->path, (line), __VA_ARGS__)

void config_init(struct config *config)
{
	*config = (struct config){
		.path = "",
		.socket = FP_DEFAULT_SOCKET,
		.api.path = config->socket,
		.metrics = {{127, 0, 0, 1}, .port = METRICS_PORT, .family = FP_IPV4},
		.hugepages = true,
		.memory_mib = 512,
		.neighbour_refresh_ms = 30000,
		.dscp[CLASS_FLOOR] = 40,
		.dscp[CLASS_EMERGENCY] = 44,
		.dscp[CLASS_IMMINENT_PERIL] = 44,
		.dscp[CLASS_VOICE] = 46,
		.media_rate = 200,
		.floor_rate = 50,
		.max_calls = 250000,
		.max_participants = 1000000,
	};
	for (unsigned int i = 0; i < WORKERS_MAX; i++)
		config->cpus[i] = CPU_ANY;
}

/* Addresses from the file have no port and no stray bytes. */
static bool same_endpoint(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return memcmp(a, b, sizeof(*a)) == 0;
}

static void take_access(struct ipc_access *access, const struct draft_access *draft)
{
	for (size_t i = 0; i < draft->user_count; i++)
		access->users[access->user_count++] = draft->users[i];
	for (size_t i = 0; i < draft->group_count; i++)
		access->groups[access->group_count++] = draft->groups[i];
}

static void take_process(struct config *config, const struct draft *draft)
{
	if (draft->socket != NULL)
		snprintf(config->socket, sizeof(config->socket), "%s", draft->socket);
	config->api.path = config->socket;
	take_access(&config->api.read_write, &draft->read_write);
	take_access(&config->api.read_only, &draft->read_only);
	for (size_t i = 0; i < draft->eal_argument_count; i++)
		memcpy(config->eal_arguments[config->eal_argument_count++], draft->eal_arguments[i],
		       CONFIG_TEXT_SIZE);
	for (size_t i = 0; i < draft->worker_count; i++)
		config->cpus[config->worker_count++] = draft->workers[i].cpu;
}

static int allocate_lists(struct loader *loader)
{
	const struct draft *draft = loader->draft;
	struct config *config = loader->config;
	size_t cells = draft->cell_count;

	for (size_t i = 0; i < draft->worker_count; i++)
		cells += draft->workers[i].cell_count;
	/* One more, so that NULL can only mean failure. */
	config->cells = calloc(cells + 1, sizeof(*config->cells));
	config->neighbours = calloc(draft->neighbour_count + 1, sizeof(*config->neighbours));
	config->bearers = calloc(draft->bearer_count + 1, sizeof(*config->bearers));
	if (config->cells == NULL || config->neighbours == NULL || config->bearers == NULL)
		return REFUSE(loader, 0, "out of memory");
	return 0;
}

static int compare_cells(const void *a, const void *b)
{
	uint64_t first = ((const struct fp_cell *)a)->id;
	uint64_t second = ((const struct fp_cell *)b)->id;

	return (first > second) - (first < second);
}

/* Finds a cell through `index`, a tsearch() tree, or appends it. NULL means no memory. */
static struct fp_cell *cell_entry(struct config *config, void **index, uint64_t id)
{
	struct fp_cell *next = &config->cells[config->cell_count];

	*next = (struct fp_cell){FP_MESSAGE(fp_cell, FP_CELL), .id = id};

	struct fp_cell **found = tsearch(next, index, compare_cells);
	if (found == NULL)
		return NULL;
	if (*found == next)
		config->cell_count++;
	return *found;
}

static int take_capacities(struct loader *loader, void **index)
{
	char text[FP_CELL_TEXT_SIZE];

	for (size_t i = 0; i < loader->draft->cell_count; i++) {
		const struct draft_cell *draft = &loader->draft->cells[i];
		struct fp_cell *cell = cell_entry(loader->config, index, draft->id);

		if (cell == NULL)
			return REFUSE(loader, 0, "out of memory");
		if (cell != &loader->config->cells[i])
			return REFUSE(loader, draft->line, "cells: %s is listed twice",
				      fp_cell_format(draft->id, text));
		cell->capacity = draft->capacity;
	}
	return 0;
}

static int pin_cells(struct loader *loader, void **index, uint32_t worker)
{
	const struct draft_worker *draft = &loader->draft->workers[worker];
	char text[FP_CELL_TEXT_SIZE];

	for (size_t i = 0; i < draft->cell_count; i++) {
		struct fp_cell *cell = cell_entry(loader->config, index, draft->cells[i]);

		if (cell == NULL)
			return REFUSE(loader, 0, "out of memory");
		if (cell->flags & FP_CELL_PINNED)
			return REFUSE(loader, draft->line,
				      "workers: cell %s already belongs to the worker on line %u",
				      fp_cell_format(cell->id, text),
				      loader->draft->workers[cell->worker].line);
		cell->flags |= FP_CELL_PINNED;
		cell->worker = worker;
	}
	return 0;
}

static void keep(void *cell __rte_unused)
{
}

static int take_cells(struct loader *loader)
{
	void *index = NULL;
	int result = take_capacities(loader, &index);

	for (uint32_t i = 0; result == 0 && i < loader->draft->worker_count; i++)
		result = pin_cells(loader, &index, i);
	tdestroy(index, keep);
	return result;
}

/* Whether two device strings agree up to their arguments. */
static bool same_device(const char *a, const char *b)
{
	size_t length = strcspn(a, ",");

	return length == strcspn(b, ",") && strncmp(a, b, length) == 0;
}

static int take_port(struct loader *loader, const struct port_config *port)
{
	struct config *config = loader->config;

	if (port->name[0] == '\0' || port->device[0] == '\0')
		return REFUSE(loader, port->line, "ports: the name and the device cannot be empty");
	if (port->rx_queues > config->worker_count)
		return REFUSE(loader, port->line,
			      "ports: %u RX queues need as many workers, not %u", port->rx_queues,
			      config->worker_count);
	for (uint32_t i = 0; i < config->port_count; i++) {
		const struct port_config *other = &config->ports[i];

		if (strcmp(other->name, port->name) == 0)
			return REFUSE(loader, port->line, "ports: line %u has the name \"%s\" too",
				      other->line, port->name);
		if (same_device(other->device, port->device))
			return REFUSE(loader, port->line, "ports: line %u has the same device",
				      other->line);
	}
	config->ports[config->port_count++] = *port;
	return 0;
}

static const struct prefix *shared_route(const struct interface_config *a,
					 const struct interface_config *b)
{
	for (uint32_t i = 0; i < a->route_count; i++)
		for (uint32_t k = 0; k < b->route_count; k++)
			if (a->routes[i].length == b->routes[k].length &&
			    prefix_contains(&a->routes[i], &b->routes[k].address))
				return &a->routes[i];
	return NULL;
}

static int compare_interfaces(struct loader *loader, const struct draft_interface *interface,
			      const struct draft_interface *other)
{
	const struct prefix *route = shared_route(&interface->settings, &other->settings);
	char text[PREFIX_TEXT_SIZE];

	if (same_endpoint(&interface->settings.address.address, &other->settings.address.address))
		return REFUSE(loader, interface->line, "interfaces: line %u has the same address",
			      other->line);
	if (route != NULL)
		return REFUSE(loader, interface->line,
			      "interfaces: line %u has the route to %s too; give each gateway "
			      "routes of its own",
			      other->line, prefix_format(route, text));
	return 0;
}

static int take_interface(struct loader *loader, const struct draft_interface *draft)
{
	struct config *config = loader->config;
	uint32_t port = 0;

	while (port < config->port_count && strcmp(config->ports[port].name, draft->port) != 0)
		port++;
	if (port == config->port_count)
		return REFUSE(loader, draft->line, "interfaces: no port is named \"%.64s\"",
			      draft->port);
	for (const struct draft_interface *other = loader->draft->interfaces; other < draft;
	     other++)
		if (compare_interfaces(loader, draft, other) < 0)
			return -EINVAL;
	config->interfaces[config->interface_count] = draft->settings;
	config->interfaces[config->interface_count++].port = port;
	return 0;
}

static bool is_on_link(const struct config *config, const struct fp_endpoint *address)
{
	for (uint32_t i = 0; i < config->interface_count; i++)
		if (prefix_contains(&config->interfaces[i].address, address) ||
		    same_endpoint(&config->interfaces[i].gateway, address))
			return true;
	return false;
}

static bool is_reachable(const struct config *config, const struct fp_endpoint *address)
{
	for (uint32_t i = 0; i < config->interface_count; i++)
		if (prefixes_contain(config->interfaces[i].routes,
				     config->interfaces[i].route_count, address))
			return true;
	return is_on_link(config, address);
}

static bool has_family(const struct config *config, uint8_t family)
{
	for (uint32_t i = 0; i < config->interface_count; i++)
		if (config->interfaces[i].address.address.family == family)
			return true;
	return false;
}

static int take_neighbour(struct loader *loader, const struct draft_neighbour *draft)
{
	struct config *config = loader->config;
	const struct fp_endpoint *address = &draft->settings.address;
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (!is_on_link(config, address))
		return REFUSE(loader, draft->line, "static: %s is on no interface's network",
			      fp_endpoint_format(address, text));
	for (const struct draft_neighbour *other = loader->draft->neighbours; other < draft;
	     other++)
		if (same_endpoint(&other->settings.address, address))
			return REFUSE(loader, draft->line, "static: line %u has the same address",
				      other->line);
	config->neighbours[config->neighbour_count++] = draft->settings;
	return 0;
}

static int take_bearer(struct loader *loader, const struct draft_bearer *draft)
{
	struct config *config = loader->config;
	const struct fp_bearer *bearer = &draft->settings;
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (bearer->tunnel.family != FP_NO_ADDRESS && !is_reachable(config, &bearer->tunnel))
		return REFUSE(loader, draft->line, "bearers: no interface leads to the tunnel %s",
			      fp_endpoint_format(&bearer->tunnel, text));
	if (!has_family(config, bearer->group.family))
		return REFUSE(loader, draft->line, "bearers: the group %s needs an IPv%u interface",
			      fp_endpoint_format(&bearer->group, text), bearer->group.family);
	for (const struct draft_bearer *other = loader->draft->bearers; other < draft; other++)
		if (other->settings.id == bearer->id)
			return REFUSE(loader, draft->line,
				      "bearers: line %u has the ID %" PRIu64 " too", other->line,
				      bearer->id);
	config->bearers[config->bearer_count++] = *bearer;
	return 0;
}

static int take_draft(struct loader *loader)
{
	const struct draft *draft = loader->draft;

	*loader->config = draft->config;
	take_process(loader->config, draft);

	int result = allocate_lists(loader);
	if (result == 0)
		result = take_cells(loader);
	for (size_t i = 0; result == 0 && i < draft->port_count; i++)
		result = take_port(loader, &draft->ports[i]);
	for (size_t i = 0; result == 0 && i < draft->interface_count; i++)
		result = take_interface(loader, &draft->interfaces[i]);
	for (size_t i = 0; result == 0 && i < draft->neighbour_count; i++)
		result = take_neighbour(loader, &draft->neighbours[i]);
	for (size_t i = 0; result == 0 && i < draft->bearer_count; i++)
		result = take_bearer(loader, &draft->bearers[i]);
	return result;
}

int config_load(struct config *config, const char *path)
{
	struct draft draft = {0};
	struct loader loader = {.draft = &draft, .config = config};

	config_init(config);
	config->path = path;
	draft.config = *config;

	struct conf *file = conf_load(path, draft_fields, &draft, &loader.error);
	int result = file != NULL ? take_draft(&loader) : -EINVAL;

	conf_free(file);
	if (result < 0) {
		log_error("%s", loader.error.message);
		config_free(config);
	}
	return result;
}

void config_free(struct config *config)
{
	free(config->cells);
	free(config->neighbours);
	free(config->bearers);
	config_init(config);
}
