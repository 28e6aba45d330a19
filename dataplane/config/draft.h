/* SPDX-License-Identifier: BSD-3-Clause */

/* The file as it was written, before its parts have been checked against each other. */
#pragma once

#include "dataplane/config/config.h"
#include "lib/base/conf.h"

struct draft_access {
	uid_t *users;
	size_t user_count;
	gid_t *groups;
	size_t group_count;
};

struct draft_worker {
	unsigned int line;
	uint32_t cpu;
	uint64_t *cells;
	size_t cell_count;
};

struct draft_cell {
	unsigned int line;
	uint64_t id;
	uint32_t capacity;
};

struct draft_interface {
	unsigned int line;
	const char *port;
	struct interface_config settings;
	struct prefix *routes;
	size_t route_count;
};

struct draft_neighbour {
	unsigned int line;
	struct neighbour_config settings;
};

struct draft_bearer {
	unsigned int line;
	struct fp_bearer settings;
	bool secure_floor;
	uint64_t *cells;
	size_t cell_count;
};

struct draft {
	struct config config; /* takes the values that need no further work */

	const char *socket;
	struct draft_access read_write;
	struct draft_access read_only;
	char (*eal_arguments)[CONFIG_TEXT_SIZE];
	size_t eal_argument_count;
	struct draft_worker *workers;
	size_t worker_count;
	struct draft_cell *cells;
	size_t cell_count;
	struct port_config *ports;
	size_t port_count;
	struct draft_interface *interfaces;
	size_t interface_count;
	struct draft_neighbour *neighbours;
	size_t neighbour_count;
	struct draft_bearer *bearers;
	size_t bearer_count;
};

/* The keys of the file, for conf_load() into a struct draft. Each item is checked by itself. */
extern const struct conf_field draft_fields[];
