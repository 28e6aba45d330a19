/* SPDX-License-Identifier: BSD-3-Clause */

/* Opening the dataplane on a null port. */

#include "bench/rig/rig.h"

#include <floorplane/floorplane.h>
#include <rte_ethdev.h>
#include <rte_malloc.h>
#include <unistd.h>

#include "dataplane/api/events.h"
#include "dataplane/eal.h"
#include "dataplane/stats/uptime.h"
#include "lib/base/log.h"

#define HUGEPAGES_NEEDED 64
#define NO_RATE_LIMIT (2 * US_PER_S)

struct config rig_config;

static struct {
	rig_feed_fn *feed;
	void *feed_context;
	rig_tap_fn *tap;
	void *tap_context;
	const struct rte_eth_rxtx_callback *callbacks[WORKERS_MAX][2];
} hooks;

void rig_fail(const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vfprintf(stderr, format, arguments);
	va_end(arguments);
	fputc('\n', stderr);
	unlink(rig_config.socket);
	_exit(EXIT_FAILURE);
}

static bool has_hugepages(void)
{
	FILE *file = fopen("/sys/kernel/mm/hugepages/hugepages-2048kB/free_hugepages", "r");
	char text[32] = "";

	if (file == NULL)
		return false;
	if (fgets(text, sizeof(text), file) == NULL)
		text[0] = '\0';
	fclose(file);
	return strtol(text, NULL, 10) >= HUGEPAGES_NEEDED;
}

static void add_interface(const char *address, const char *gateway)
{
	static struct neighbour_config gateways[2];
	struct interface_config *interface = &rig_config.interfaces[rig_config.interface_count++];

	prefix_parse(&interface->address, address);
	fp_endpoint_parse(&interface->gateway, gateway);
	interface->routes[interface->route_count++].address.family = interface->gateway.family;
	gateways[rig_config.neighbour_count++] =
		(struct neighbour_config){interface->gateway, {{2, 0, 0, 0, 0, 1}}};
	rig_config.neighbours = gateways;
}

static void configure(struct rig_options options)
{
	config_init(&rig_config);
	rig_config.path = "rig";
	snprintf(rig_config.socket, sizeof(rig_config.socket), P_tmpdir "/floorplane-rig-%d.sock",
		 getpid());
	rig_config.memory_mib = 256;
	rig_config.buffers = options.buffers ?: 8191;
	rig_config.worker_count = options.workers ?: 1;
	rig_config.spin = true;
	rig_config.max_participants = 2000000;
	if (!options.rate_limits)
		rig_config.media_rate = rig_config.floor_rate = NO_RATE_LIMIT;
	rig_config.ports[rig_config.port_count++] = (struct port_config){
		"null", "net_null0,no-rx=1", {{2, 0, 0, 0, 0, 3}}, .mtu = 1500, .descriptors = 512};
	add_interface("198.18.0.3/24", "198.18.0.1");
	add_interface("2001:2::3/64", "2001:2::1");
}

/* The EAL starts once in a process, and chooses the CPUs of two workers. */
static void start_eal(struct rig_options options)
{
	static struct config first;

	if (first.worker_count == 0) {
		first = rig_config;
		first.worker_count = 2;
		first.hugepages = options.hugepages && has_hugepages();
		strcpy(first.eal_arguments[first.eal_argument_count++], "--no-telemetry");
		log_set_level(LOG_LEVEL_WARNING);
		if (eal_start(&first) != 0)
			rig_fail("the EAL cannot start");
	}
	rig_config.hugepages = first.hugepages;
	for (unsigned int i = 0; i < WORKERS_MAX; i++)
		rig_config.cpus[i] = first.cpus[i % 2];
}

static uint16_t on_rx(uint16_t port __rte_unused, uint16_t queue, struct rte_mbuf **frames,
		      uint16_t count __rte_unused, uint16_t room, void *context __rte_unused)
{
	return hooks.feed != NULL ? hooks.feed(queue, frames, room, hooks.feed_context) : 0;
}

static uint16_t on_tx(uint16_t port __rte_unused, uint16_t queue, struct rte_mbuf **frames,
		      uint16_t count, void *context __rte_unused)
{
	return hooks.tap != NULL ? hooks.tap(queue, frames, count, hooks.tap_context) : count;
}

void rig_open(struct rig_options options)
{
	configure(options);
	start_eal(options);
	if (options.still_clock)
		uptime.us_per_cycle = 0;
	if (protect_init(options.stock_ciphers ? PROTECT_CIPHERS_STOCK : PROTECT_CIPHERS_FASTEST) !=
		    0 ||
	    dataplane_open(&rig_config) != 0)
		rig_fail("the dataplane cannot open");
	for (unsigned int i = 0; i < worker_count; i++) {
		hooks.callbacks[i][0] = rte_eth_add_rx_callback(ports[0].id, i, on_rx, NULL);
		hooks.callbacks[i][1] = rte_eth_add_tx_callback(ports[0].id, i, on_tx, NULL);
	}
	for (unsigned int i = 0; i < RIG_CELLS; i++)
		rig_apply(&(struct fp_cell){FP_MESSAGE(fp_cell, FP_CELL), .id = i + 1,
					    .flags = FP_CELL_PINNED,
					    .worker = i % rig_config.worker_count}
				   .header);
	rig_settle();
}

void rig_close(void)
{
	crew_stop();
	rig_feed(NULL, NULL);
	rig_tap(NULL, NULL);
	rig_settle();
	for (unsigned int i = 0; i < worker_count; i++) {
		rte_eth_remove_rx_callback(ports[0].id, i, hooks.callbacks[i][0]);
		rte_eth_remove_tx_callback(ports[0].id, i, hooks.callbacks[i][1]);
		rte_free((void *)hooks.callbacks[i][0]);
		rte_free((void *)hooks.callbacks[i][1]);
	}
	if (dataplane_close() != 0)
		rig_fail("some buffers never came back");
}

void rig_pin(unsigned int worker)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(rig_config.cpus[worker], &cpus);
	sched_setaffinity(0, sizeof(cpus), &cpus);
}

int rig_try(const struct fp_header *command)
{
	struct ipc_error error;

	return ipc_validate(command, &error) ?: api_apply(NULL, &command, 1, &error);
}

void rig_apply(const struct fp_header *command)
{
	struct ipc_error error;

	if (ipc_validate(command, &error) != 0 || api_apply(NULL, &command, 1, &error) != 0)
		rig_fail("a command is refused: %s", error.text);
}

void rig_settle(void)
{
	bool worked;

	do {
		worked = events_take_reports() > 0;
		api_commit();
		for (unsigned int i = 0; i < worker_count; i++)
			worked |= worker_poll(workers[i]) || workers[i]->backlog.length > 0 ||
				  workers[i]->deferral.count > 0 || workers[i]->tx_blocked;
		rcu_quiescent_state();
	} while (worked);
}

void rig_advance(unsigned int ms)
{
	uptime.start_us += 1000ULL * ms;
}

struct fp_call rig_call(uint64_t id)
{
	return (struct fp_call){
		FP_MESSAGE(fp_call, FP_CALL),
		.id = id,
		.timers = {.t1_ms = IPC_TIMER_MAX_MS,
			   .t2_ms = IPC_TIMER_MAX_MS,
			   .t4_ms = IPC_TIMER_MAX_MS,
			   .c7 = 1,
			   .c20 = 1},
		.group = "sip:group@example.org",
	};
}

struct fp_participant rig_radio(uint64_t id, uint64_t call, enum fp_family family)
{
	struct fp_participant radio = {
		FP_MESSAGE(fp_participant, FP_PARTICIPANT),
		.id = id,
		.call = call,
		.cell = 1,
		.local_port = 20000 + call % 10000 * FP_PORT_STRIDE,
	};

	fp_endpoint_parse(&radio.media, family == FP_IPV4 ? "10.0.0.0" : "2001:db8::");
	for (unsigned int i = 1; i <= 3; i++)
		radio.media.address[address_size(family) - i] = id >> (8 * (i - 1));
	radio.media.port = 4000 + id % 1000 * FP_PORT_STRIDE;
	radio.floor = radio.media;
	radio.floor.port += FP_PORT_FLOOR;
	snprintf(radio.identity, sizeof(radio.identity), "sip:user%07" PRIu64 "@example.org", id);
	return radio;
}

void rig_grant(uint64_t participant)
{
	rig_apply(&(struct fp_floor_request){FP_MESSAGE(fp_floor_request, FP_FLOOR_REQUEST),
					     participant}
			   .header);
}

void rig_feed(rig_feed_fn *feed, void *context)
{
	hooks.feed_context = context;
	hooks.feed = feed;
}

void rig_tap(rig_tap_fn *tap, void *context)
{
	hooks.tap_context = context;
	hooks.tap = tap;
}

uint64_t rig_count(enum counter counter)
{
	uint64_t sum = 0;

	for (unsigned int i = 0; i < worker_count; i++)
		sum += counter_read(&workers[i]->counters, counter);
	return sum;
}

uint64_t rig_drops(void)
{
	uint64_t sum = 0;

	for (unsigned int i = 0; i < worker_count; i++)
		sum += counters_dropped(&workers[i]->counters);
	return sum;
}
