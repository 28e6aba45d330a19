/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's configuration file. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dataplane/config/config.h"

#define WORKER "workers: [{}]\n"
#define PORT "ports: [{name: a, device: net_null0}]\n"
#define INTERFACE "interfaces: [{port: a, address: 192.0.2.3/24}]\n"
#define LEAST WORKER PORT INTERFACE
#define BEARER "tmgi: 00000100f110, cells: 001-01-0000001"

static struct config config;
static char path[32];

static int load(const char *yaml)
{
	int fd = memfd_create("config", 0);

	assert_int_equal(write(fd, yaml, strlen(yaml)), strlen(yaml));
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);

	int result = config_load(&config, path);
	close(fd);
	return result;
}

/* Each refusal has a process of its own, as the log has a rate limit. */
static void assert_refused(const char *yaml, const char *expected)
{
	char logged[1024] = "";
	int ends[2];
	int status;

	assert_int_equal(pipe(ends), 0);
	if (fork() == 0) {
		dup2(ends[1], STDERR_FILENO);
		_exit(load(yaml) != -EINVAL);
	}
	close(ends[1]);
	assert_true(wait(&status) > 0 && read(ends[0], logged, sizeof(logged) - 1) >= 0);
	close(ends[0]);
	if (status != 0 || strstr(logged, "/proc/self/fd/") == NULL ||
	    strstr(logged, expected) == NULL)
		fail_msg("wanted \"%s\", but got \"%s\"", expected, logged);
}

static void the_least_file_gets_the_defaults(void **state __rte_unused)
{
	assert_int_equal(load(LEAST), 0);
	assert_string_equal(config.api.path, FP_DEFAULT_SOCKET);
	assert_ptr_equal(config.api.path, config.socket);
	assert_int_equal(config.metrics.address[0], 127);
	assert_true(config.hugepages && !config.spin && config.ports[0].checksum_offload);
	assert_int_equal(config.cpus[0], CPU_ANY);
	assert_int_equal(config.ports[0].mtu, 1500);
	assert_int_equal(config.interfaces[0].route_count, 0);
	assert_int_equal(config.dscp[CLASS_VOICE], 46);
	assert_int_equal(config.cell_count + config.bearer_count + config.neighbour_count, 0);
	config_free(&config);
}

static void process_settings_are_read(void **state __rte_unused)
{
	assert_int_equal(load(LEAST "api: {socket: /a.sock, read-write: {users: [root, 7]},\n"
				    "      read-only: {groups: 9}}\n"
				    "metrics: {listen: off}\n"
				    "eal: {hugepages: no, memory: 64, args: [--iova-mode, va]}\n"
				    "idle: spin\n"
				    "dscp: {floor: 8}\n"
				    "limits: {media-rate: 70, calls: 5}\n"),
			 0);
	assert_string_equal(config.api.path, "/a.sock");
	assert_int_equal(config.api.read_write.user_count, 2);
	assert_int_equal(config.api.read_write.users[1], 7);
	assert_int_equal(config.api.read_only.groups[0], 9);
	assert_int_equal(config.metrics.family, FP_NO_ADDRESS);
	assert_true(config.spin && !config.hugepages);
	assert_int_equal(config.eal_argument_count, 2);
	assert_string_equal(config.eal_arguments[1], "va");
	assert_int_equal(config.dscp[CLASS_FLOOR], 8);
	assert_int_equal(config.media_rate, 70);
	assert_int_equal(config.max_calls, 5);
	config_free(&config);
}

static void a_gateway_without_routes_is_the_default(void **state __rte_unused)
{
	assert_int_equal(
		load(WORKER
		     "interfaces:\n"
		     "- {port: b, address: '2001:db8::3/64', gateway: 'fe80::1', vlan: 7}\n"
		     "- {port: a, address: 192.0.2.3/24, gateway: 192.0.2.1, routes: 10.0.0.0/8}\n"
		     "ports: [{name: a, device: net_null1}, {name: b, device: net_null10}]\n"
		     "neighbours: {static: {address: 'fe80::1', mac: '02:00:00:00:00:01'}}\n"),
		0);
	assert_int_equal(config.interfaces[0].port, 1);
	assert_int_equal(config.interfaces[0].vlan, 7);
	assert_int_equal(config.interfaces[0].route_count, 1);
	assert_int_equal(config.interfaces[0].routes[0].address.family, FP_IPV6);
	assert_int_equal(config.interfaces[0].routes[0].length, 0);
	assert_int_equal(config.interfaces[1].route_count, 1);
	assert_int_equal(config.interfaces[1].routes[0].length, 8);
	assert_int_equal(config.neighbours[0].mac.addr_bytes[5], 1);
	config_free(&config);
}

static void cells_and_bearers_become_commands(void **state __rte_unused)
{
	assert_int_equal(
		load(PORT INTERFACE
		     "workers: [{cpu: 1, cells: 001-01-0000001}, {cpu: 1, cells: 001-01-0000002}]\n"
		     "cells: [{id: 001-01-0000002, capacity: 9}, {id: 001-01-0000003}]\n"
		     "bearers: {id: 4, group: '239.1.1.1:5000', t15: 2s, secure-floor: yes, " BEARER
		     "}\n"),
		0);
	assert_int_equal(config.cell_count, 3);
	assert_int_equal(config.cells[0].header.type, FP_CELL);
	assert_int_equal(config.cells[0].flags, FP_CELL_PINNED);
	assert_int_equal(config.cells[0].worker, 1);
	assert_int_equal(config.cells[0].capacity, 9);
	assert_int_equal(config.cells[1].flags, 0);
	assert_int_equal(config.bearers[0].header.type, FP_BEARER);
	assert_int_equal(config.bearers[0].flags, FP_BEARER_SECURE_FLOOR);
	assert_int_equal(config.bearers[0].t15_ms, 2000);
	assert_int_equal(config.bearers[0].cell_count, 1);
	assert_int_equal(config.bearers[0].cells[0], config.cells[2].id);
	config_free(&config);
}

static const struct {
	const char *yaml;
	const char *expected;
} mistakes[] = {
	{PORT INTERFACE, ":1: \"workers\" is missing"},
	{LEAST "dscp: {voice: 64}", ":4: voice:"},
	{LEAST "api: {read-only: {users: no-such-user}}", ":4: users: there is no user"},
	{LEAST "api: {read-only: {groups: no-such-group}}", ":4: groups: there is no group"},
	{LEAST "cells:\n- id: 001-01-0000001\n- id: 001-01-0000001",
	 ":6: cells: 001-01-0000001 is listed twice"},
	{PORT INTERFACE "workers:\n- cells: 001-01-0000001\n- cells: 001-01-0000001",
	 ":5: workers: cell 001-01-0000001 already belongs to the worker on line 4"},
	{WORKER INTERFACE "ports:\n- {name: a, device: x}\n- {name: a, device: y}",
	 ":5: ports: line 4 has the name"},
	{WORKER INTERFACE "ports:\n- {name: a, device: 'x,i=1'}\n- {name: b, device: x}",
	 ":5: ports: line 4 has the same device"},
	{WORKER INTERFACE "ports: {name: a, device: x, rx-queues: 2}", ":3: ports: 2 RX queues"},
	{WORKER INTERFACE "ports: {name: a, device: ''}", ":3: "},
	{WORKER INTERFACE "ports: {name: a, device: x, mac: '01:00:00:00:00:01'}",
	 ":3: mac: a multicast"},
	{WORKER PORT "interfaces: {port: b, address: 192.0.2.3/24}", ":3: interfaces: no port"},
	{WORKER PORT "interfaces: {port: a, address: 192.0.2.3}", ":3: address: needs the length"},
	{WORKER PORT "interfaces: {port: a, address: 224.0.0.1/8}",
	 ":3: address: 224.0.0.1 cannot"},
	{WORKER PORT "interfaces: {port: a, address: 192.0.2.3/24, gateway: 10.0.0.1}",
	 ":3: interfaces: the gateway 10.0.0.1 is outside 192.0.2.3/24"},
	{WORKER PORT "interfaces: {port: a, address: 192.0.2.3/24, gateway: 192.0.2.3}",
	 "own address"},
	{WORKER PORT "interfaces: {port: a, address: 192.0.2.3/24, routes: 10.0.0.0/8}",
	 "routes need a gateway"},
	{WORKER PORT
	 "interfaces: {port: a, address: 10.0.0.3/8, gateway: 10.0.0.1, routes: '::/0'}",
	 "the route ::/0 is not IPv4"},
	{WORKER PORT "interfaces:\n- {port: a, address: 10.0.0.3/8}\n"
		     "- {port: a, address: 10.0.0.3/9}",
	 ":5: interfaces: line 4 has the same address"},
	{WORKER PORT "interfaces:\n- {port: a, address: 10.0.0.3/24, gateway: 10.0.0.1}\n"
		     "- {port: a, address: 10.0.1.3/24, gateway: 10.0.1.1}",
	 ":5: interfaces: line 4 has the route to 0.0.0.0/0 too"},
	{LEAST "neighbours: {static: {address: 10.0.0.1, mac: '02:00:00:00:00:01'}}",
	 ":4: static: 10.0.0.1 is on no interface's network"},
	{LEAST "neighbours:\n static:\n - {address: 192.0.2.1, mac: '02:00:00:00:00:01'}\n"
	       " - {address: 192.0.2.1, mac: '02:00:00:00:00:02'}",
	 ":7: static: line 6 has the same address"},
	{LEAST "bearers: {id: 1, group: '10.0.0.1:5000', " BEARER "}",
	 ":4: bearers: group 10.0.0.1:5000 is not a multicast address"},
	{LEAST "bearers: {id: 1, group: '[ff3e::1]:5000', " BEARER "}", "needs an IPv6 interface"},
	{LEAST "bearers: {id: 1, group: '239.0.0.1:5000', tunnel: '10.0.0.1:9', " BEARER "}",
	 "no interface leads to the tunnel 10.0.0.1:9"},
	{LEAST "bearers:\n- {id: 1, group: '239.0.0.1:5000', " BEARER "}\n"
	       "- {id: 1, group: '239.0.0.2:5000', " BEARER "}",
	 ":6: bearers: line 5 has the ID 1 too"},
};

static void a_mistake_is_named_with_its_line(void **state __rte_unused)
{
	for (size_t i = 0; i < RTE_DIM(mistakes); i++)
		assert_refused(mistakes[i].yaml, mistakes[i].expected);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_least_file_gets_the_defaults),
		cmocka_unit_test(process_settings_are_read),
		cmocka_unit_test(a_gateway_without_routes_is_the_default),
		cmocka_unit_test(cells_and_bearers_become_commands),
		cmocka_unit_test(a_mistake_is_named_with_its_line),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
