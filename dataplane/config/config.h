/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's configuration file, as a struct. */
#pragma once

#include <floorplane/commands.h>
#include <rte_ether.h>
#include <stdbool.h>

#include "dataplane/ipc/server.h"
#include "lib/base/prefix.h"

#define WORKERS_MAX 32
#define PORTS_MAX 8
#define INTERFACES_MAX 64
#define ROUTES_MAX 16 /* for each interface */
#define EAL_ARGUMENTS_MAX 32
#define CONFIG_TEXT_SIZE 256
#define CPU_ANY UINT32_MAX

/* In the order of service. */
enum traffic_class {
	CLASS_FLOOR,
	CLASS_EMERGENCY,
	CLASS_IMMINENT_PERIL,
	CLASS_VOICE,
	TRAFFIC_CLASSES
};

struct port_config {
	char name[FP_NAME_SIZE];
	char device[CONFIG_TEXT_SIZE];
	struct rte_ether_addr mac; /* zero for the device's own */
	uint32_t mtu;
	uint32_t rx_queues; /* 0 for one a worker */
	uint32_t descriptors;
	bool checksum_offload;
	unsigned int line;
};

struct interface_config {
	uint32_t port;
	uint32_t vlan;
	struct prefix address;
	struct fp_endpoint gateway;
	struct prefix routes[ROUTES_MAX];
	uint32_t route_count;
};

struct neighbour_config {
	struct fp_endpoint address;
	struct rte_ether_addr mac;
};

struct config {
	const char *path;
	char socket[CONFIG_TEXT_SIZE];
	struct ipc_config api; /* its path points to `socket` */
	struct fp_endpoint metrics; /* FP_NO_ADDRESS for none */

	bool hugepages;
	uint32_t memory_mib;
	char eal_arguments[EAL_ARGUMENTS_MAX][CONFIG_TEXT_SIZE];
	uint32_t eal_argument_count;
	uint32_t buffers; /* 0 for as many as the ports and workers can hold */

	uint32_t cpus[WORKERS_MAX];
	uint32_t worker_count;
	bool spin;

	struct port_config ports[PORTS_MAX];
	uint32_t port_count;
	struct interface_config interfaces[INTERFACES_MAX];
	uint32_t interface_count;
	struct neighbour_config *neighbours;
	uint32_t neighbour_count;
	uint32_t neighbour_refresh_ms;

	uint32_t dscp[TRAFFIC_CLASSES];
	uint32_t media_rate; /* packets a second from one participant */
	uint32_t floor_rate;
	uint32_t max_calls;
	uint32_t max_participants;

	/* Whole commands, which have passed ipc_validate(). */
	struct fp_cell *cells;
	uint32_t cell_count;
	struct fp_bearer *bearers;
	uint32_t bearer_count;
};

/* Sets the defaults, with no worker, port or interface. */
void config_init(struct config *config);

/* Reads and checks a file. On failure it logs the file, line and cause, and returns -EINVAL. */
int config_load(struct config *config, const char *path);

void config_free(struct config *config);
