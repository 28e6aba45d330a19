/* SPDX-License-Identifier: BSD-3-Clause */

/* Status records. */

#include "dataplane/api/status.h"

#include <rte_ethdev.h>

#include "dataplane/api/api.h"
#include "dataplane/bearer/area.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"
#include "lib/base/clock.h"

/* The clock starts at one second. */
static uint64_t running_us(void)
{
	return uptime_us() - US_PER_S;
}

void status_of_process(struct fp_status *status)
{
	static uint64_t instance;

	while (instance == 0)
		protect_random(&instance, sizeof(instance));
	*status = (struct fp_status){
		FP_MESSAGE(fp_status, FP_STATUS),
		.instance = instance,
		.uptime_ms = running_us() / 1000,
		.calls = calls.count,
		.participants = participants.count,
		.heap_bytes = heap_in_use(),
		.cells = cells.count,
		.bearers = bearers.count,
		.workers = worker_count,
		.clients = ipc_server_usage(api_server).clients,
		.buffers = packet_pool->size,
		.buffers_free = rte_mempool_avail_count(packet_pool),
		.version = FLOORPLANE_VERSION,
	};
}

void status_of_worker(unsigned int worker, struct fp_worker_status *status)
{
	const struct counters *counters = &workers[worker]->counters;

	*status = (struct fp_worker_status){
		FP_MESSAGE(fp_worker_status, FP_WORKER_STATUS),
		.worker = worker,
		.cpu = crew_cpu(worker),
		.busy_ns = statistic_read(&workers[worker]->busy_us) * NS_PER_US,
		.total_ns = running_us() * NS_PER_US,
		.calls = calls_at(worker),
		.participants = participants_at(worker),
		.rx_packets = counter_read(counters, COUNT_RX_PACKETS),
		.tx_packets = counter_read(counters, COUNT_TX_PACKETS),
		.drops = counters_dropped(counters),
		.cells = cells_at(worker),
		.backlog = statistic_read(&workers[worker]->backlog.length),
	};
}

void status_of_port(unsigned int port, struct fp_port_status *status)
{
	struct rte_eth_dev_info info;
	struct rte_eth_link link;

	*status = (struct fp_port_status){
		FP_MESSAGE(fp_port_status, FP_PORT_STATUS),
		.port = port,
		.rx_queues = ports[port].rx_queues,
		.tx_queues = ports[port].tx_queues,
		.link_up = ports[port].link_up,
		.checksum_offload = ports[port].checksum_offload,
	};
	memcpy(status->mac, &ports[port].mac, sizeof(status->mac));
	rte_strlcpy(status->name, ports[port].config->name, sizeof(status->name));
	if (rte_eth_dev_info_get(ports[port].id, &info) == 0)
		rte_strlcpy(status->driver, info.driver_name, sizeof(status->driver));
	if (rte_eth_link_get_nowait(ports[port].id, &link) == 0 &&
	    link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN)
		status->speed_mbps = link.link_speed;
}

void status_of_bearer(const struct bearer *bearer, struct fp_bearer_status *status)
{
	struct area *area;

	*status = (struct fp_bearer_status){FP_MESSAGE(fp_bearer_status, FP_BEARER_STATUS),
					    .bearer = bearer->name.id, .worker = bearer->worker};
	cds_list_for_each_entry(area, &bearer->areas, in_bearer) {
		area_settle_statistics(area);
		status->calls += area->state == AREA_MAPPED;
	}
	status->packets = bearer->packets;
	status->copies_saved = bearer->copies_saved;
}

void status_of_interface(unsigned int interface, status_record_fn *record, void *context)
{
	const struct interface_config *settings = interfaces[interface].config;
	struct fp_interface_status status = {
		FP_MESSAGE(fp_interface_status, FP_INTERFACE_STATUS),
		.address = settings->address.address,
		.gateway = settings->gateway,
		.port = settings->port,
		.vlan = settings->vlan,
		.prefix_length = settings->address.length,
		.gateway_resolved = neighbour_gateway_is_reachable(&interfaces[interface]),
	};

	if (settings->route_count == 0)
		record(&status.header, context);
	for (unsigned int i = 0; i < settings->route_count; i++) {
		status.route = settings->routes[i].address;
		status.route_length = settings->routes[i].length;
		record(&status.header, context);
	}
}

struct reading {
	const char *name;
	const char *help;
	uint64_t value;
	bool is_drop;
};

static void record_readings(const struct reading *readings, size_t count, enum fp_scope scope,
			    unsigned int index, status_record_fn *record, void *context)
{
	for (const struct reading *it = readings; it < readings + count; it++) {
		struct fp_counter counter = {FP_MESSAGE(fp_counter, FP_COUNTER), .value = it->value,
					     .index = index, .scope = scope,
					     .is_drop = it->is_drop};

		rte_strlcpy(counter.name, it->name, sizeof(counter.name));
		rte_strlcpy(counter.help, it->help, sizeof(counter.help));
		record(&counter.header, context);
	}
}

void status_of_worker_counters(unsigned int worker, status_record_fn *record, void *context)
{
	for (enum counter counter = COUNTER_NONE + 1; counter < COUNTERS; counter++) {
		struct reading reading = {counter_name(counter), counter_help(counter),
					  counter_read(&workers[worker]->counters, counter),
					  counter_is_drop(counter)};

		record_readings(&reading, 1, FP_SCOPE_WORKER, worker, record, context);
	}
}

void status_of_port_counters(unsigned int port, status_record_fn *record, void *context)
{
	struct rte_eth_stats stats = {0};

	rte_eth_stats_get(ports[port].id, &stats);

	const struct reading readings[] = {
		{"port_rx_packets", "Frames that the port received", stats.ipackets, false},
		{"port_tx_packets", "Frames that the port sent", stats.opackets, false},
		{"port_rx_bytes", "Bytes that the port received", stats.ibytes, false},
		{"port_tx_bytes", "Bytes that the port sent", stats.obytes, false},
		{"port_rx_missed", "Frames that found an RX queue full", stats.imissed, true},
		{"port_rx_errors", "Frames that arrived damaged", stats.ierrors, true},
		{"port_rx_no_buffer", "Times that the port found the pool empty", stats.rx_nombuf,
		 true},
		{"port_tx_errors", "Frames that the port failed to send", stats.oerrors, true},
	};

	record_readings(readings, RTE_DIM(readings), FP_SCOPE_PORT, port, record, context);
}

void status_of_process_counters(status_record_fn *record, void *context)
{
	const struct ipc_counters *ipc = ipc_server_counters(api_server);
	const struct reading readings[] = {
		{"api_connections", "Clients that attached", ipc->connections, false},
		{"api_connections_refused", "Clients that were turned away",
		 ipc->connections_refused, false},
		{"api_clients_expelled", "Clients that corrupted their rings",
		 ipc->clients_expelled, false},
		{"api_batches", "Batches of commands", ipc->batches, false},
		{"api_commands", "Commands", ipc->commands, false},
		{"api_commands_failed", "Commands that were refused", ipc->commands_failed, false},
		{"api_events", "Events given to clients", ipc->events, false},
		{"api_events_lost", "Events that a client had no room for", ipc->events_lost,
		 false},
		{"api_wakeups", "Times that a sleeping client was woken", ipc->wakeups, false},
	};

	record_readings(readings, RTE_DIM(readings), FP_SCOPE_PROCESS, 0, record, context);
}
