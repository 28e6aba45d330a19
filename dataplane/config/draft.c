/* SPDX-License-Identifier: BSD-3-Clause */

/* The keys of the configuration file, and what can be said of one value alone. */
#include "dataplane/config/draft.h"

#include <grp.h>
#include <pwd.h>
#include <sched.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>

#define AT(member) CONF_AT(struct draft, config.member)
#define LIST(member, count) CONF_LIST(struct draft, member, count)
#define BEARER_AT(member) CONF_AT(struct draft_bearer, settings.member)
#define BEARER_TIMER CONF_DURATION(1, IPC_TIMER_MAX_MS)
#define DSCP CONF_NUMBER(0, 63)

#define MTU_MIN 1280 /* what IPv6 demands */
#define MTU_MAX 2304 /* a frame must fit one buffer */
#define CELLS_MAX 65536
#define NEIGHBOURS_MAX 4096
#define BEARERS_MAX 4096

static bool is_digits(const char *text)
{
	return *text != '\0' && text[strspn(text, "0123456789")] == '\0';
}

static int parse_user(struct conf *conf, const struct conf_field *field, const char *text,
		      void *value)
{
	if (is_digits(text))
		return conf_parse_number(conf, field, text, value);

	const struct passwd *user = getpwnam(text);
	if (user == NULL)
		return conf_fail(conf, "there is no user \"%.64s\"", text);
	*(uid_t *)value = user->pw_uid;
	return 0;
}

static int parse_group(struct conf *conf, const struct conf_field *field, const char *text,
		       void *value)
{
	if (is_digits(text))
		return conf_parse_number(conf, field, text, value);

	const struct group *group = getgrnam(text);
	if (group == NULL)
		return conf_fail(conf, "there is no group \"%.64s\"", text);
	*(gid_t *)value = group->gr_gid;
	return 0;
}

static int parse_listen(struct conf *conf, const struct conf_field *field, const char *text,
			void *value)
{
	if (strcasecmp(text, "off") != 0)
		return conf_parse_endpoint(conf, field, text, value);
	*(struct fp_endpoint *)value = (struct fp_endpoint){0};
	return 0;
}

static int check_socket(struct conf *conf, void *value)
{
	const char *const *path = value;
	size_t limit = CONF_SIZEOF(struct sockaddr_un, sun_path) - 1;

	if (strlen(*path) > limit)
		return conf_fail(conf, "the path of a socket may have at most %zu bytes", limit);
	return 0;
}

static int check_mac(struct conf *conf, void *value)
{
	if (!rte_is_valid_assigned_ether_addr(value))
		return conf_fail(conf, "a multicast or all-zero address cannot be a host's");
	return 0;
}

static int check_host(struct conf *conf, void *value)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (!ipc_is_unicast(value))
		return conf_fail(conf, "%s cannot be a host's address on a network",
				 fp_endpoint_format(value, text));
	return 0;
}

static int check_own_address(struct conf *conf, void *value)
{
	struct prefix *prefix = value;

	if (prefix->length == (prefix->address.family == FP_IPV4 ? 32 : 128))
		return conf_fail(conf, "needs the length of its network, as in 192.0.2.3/24");
	return check_host(conf, &prefix->address);
}

static bool is_link_local(const struct fp_endpoint *address)
{
	static const struct prefix link_local = {{{0xfe, 0x80}, .family = FP_IPV6}, 10};

	return prefix_contains(&link_local, address);
}

static int check_gateway(struct conf *conf, const struct interface_config *interface)
{
	const struct fp_endpoint *own = &interface->address.address;
	char network[PREFIX_TEXT_SIZE];
	char gateway[FP_ENDPOINT_TEXT_SIZE];

	fp_endpoint_format(&interface->gateway, gateway);
	if (memcmp(&interface->gateway, own, sizeof(*own)) == 0)
		return conf_fail(conf, "the gateway %s is the interface's own address", gateway);
	if (!prefix_contains(&interface->address, &interface->gateway) &&
	    !(own->family == FP_IPV6 && is_link_local(&interface->gateway)))
		return conf_fail(conf, "the gateway %s is outside %s", gateway,
				 prefix_format(&interface->address, network));
	return 0;
}

static int finish_interface(struct conf *conf, void *value)
{
	struct draft_interface *draft = value;
	struct interface_config *interface = &draft->settings;
	uint8_t family = interface->address.address.family;
	char text[PREFIX_TEXT_SIZE];

	if (interface->gateway.family == FP_NO_ADDRESS)
		return draft->route_count > 0 ? conf_fail(conf, "routes need a gateway") : 0;
	for (size_t i = 0; i < draft->route_count; i++) {
		if (draft->routes[i].address.family != family)
			return conf_fail(conf, "the route %s is not IPv%u, as the address is",
					 prefix_format(&draft->routes[i], text), family);
		interface->routes[interface->route_count++] = draft->routes[i];
	}
	if (interface->route_count == 0)
		interface->routes[interface->route_count++].address.family = family;
	return check_gateway(conf, interface);
}

static int finish_bearer(struct conf *conf, void *value)
{
	struct draft_bearer *draft = value;
	struct fp_bearer *bearer = &draft->settings;
	struct ipc_error error;

	bearer->header = (struct fp_header){.size = sizeof(*bearer), .type = FP_BEARER};
	bearer->flags = draft->secure_floor ? FP_BEARER_SECURE_FLOOR : 0;
	bearer->cell_count = draft->cell_count;
	memcpy(bearer->cells, draft->cells, draft->cell_count * sizeof(*draft->cells));
	return ipc_validate(&bearer->header, &error) < 0 ? conf_fail(conf, "%s", error.text) : 0;
}

static const struct conf_field access_fields[] = {
	{"users", CONF_LIST(struct draft_access, users, user_count), .parse = parse_user,
	 .max = UINT32_MAX - 1, .max_items = IPC_ACCESS_MAX},
	{"groups", CONF_LIST(struct draft_access, groups, group_count), .parse = parse_group,
	 .max = UINT32_MAX - 1, .max_items = IPC_ACCESS_MAX},
	{0},
};

static const struct conf_field api_fields[] = {
	{"socket", CONF_AT(struct draft, socket), CONF_PATH, .check = check_socket},
	{"read-write", CONF_AT(struct draft, read_write), CONF_MAP(access_fields)},
	{"read-only", CONF_AT(struct draft, read_only), CONF_MAP(access_fields)},
	{0},
};

static const struct conf_field metrics_fields[] = {
	{"listen", AT(metrics), .parse = parse_listen},
	{0},
};

static const struct conf_field eal_fields[] = {
	{"hugepages", AT(hugepages), CONF_BOOL},
	{"memory", AT(memory_mib), CONF_NUMBER(16, 1 << 20)},
	{"args", LIST(eal_arguments, eal_argument_count), CONF_CHARS,
	 .max_items = EAL_ARGUMENTS_MAX},
	{0},
};

static const struct conf_field worker_fields[] = {
	{CONF_LINE(struct draft_worker, line)},
	{"cpu", CONF_AT(struct draft_worker, cpu), CONF_NUMBER(0, CPU_SETSIZE - 1)},
	{"cells", CONF_LIST(struct draft_worker, cells, cell_count), CONF_CELL,
	 .max_items = CELLS_MAX},
	{0},
};

static const struct conf_field cell_fields[] = {
	{CONF_LINE(struct draft_cell, line)},
	{"id", CONF_AT(struct draft_cell, id), CONF_CELL, .required = true},
	{"capacity", CONF_AT(struct draft_cell, capacity), CONF_NUMBER(0, UINT32_MAX)},
	{0},
};

static const struct port_config port_defaults = {
	.mtu = RTE_ETHER_MTU,
	.descriptors = 1024,
	.checksum_offload = true,
};

static const struct conf_field port_fields[] = {
	{CONF_LINE(struct port_config, line)},
	{"name", CONF_AT(struct port_config, name), CONF_CHARS, .required = true},
	{"device", CONF_AT(struct port_config, device), CONF_CHARS, .required = true},
	{"mac", CONF_AT(struct port_config, mac), CONF_MAC, .check = check_mac},
	{"mtu", CONF_AT(struct port_config, mtu), CONF_NUMBER(MTU_MIN, MTU_MAX)},
	{"rx-queues", CONF_AT(struct port_config, rx_queues), CONF_NUMBER(1, WORKERS_MAX)},
	{"descriptors", CONF_AT(struct port_config, descriptors), CONF_NUMBER(64, 32768)},
	{"checksum-offload", CONF_AT(struct port_config, checksum_offload), CONF_BOOL},
	{0},
};

static const struct conf_field interface_fields[] = {
	{CONF_LINE(struct draft_interface, line)},
	{"port", CONF_AT(struct draft_interface, port), CONF_STRING, .required = true},
	{"address", CONF_AT(struct draft_interface, settings.address), CONF_PREFIX,
	 .required = true, .check = check_own_address},
	{"gateway", CONF_AT(struct draft_interface, settings.gateway), CONF_ADDRESS},
	{"vlan", CONF_AT(struct draft_interface, settings.vlan), CONF_NUMBER(1, 4094)},
	{"routes", CONF_LIST(struct draft_interface, routes, route_count), CONF_PREFIX,
	 .max_items = ROUTES_MAX},
	{0},
};

static const struct conf_field neighbour_fields[] = {
	{CONF_LINE(struct draft_neighbour, line)},
	{"address", CONF_AT(struct draft_neighbour, settings.address), CONF_ADDRESS,
	 .required = true, .check = check_host},
	{"mac", CONF_AT(struct draft_neighbour, settings.mac), CONF_MAC, .required = true,
	 .check = check_mac},
	{0},
};

static const struct conf_field neighbours_fields[] = {
	{"refresh", AT(neighbour_refresh_ms), CONF_DURATION(100, IPC_TIMER_MAX_MS)},
	{"static", LIST(neighbours, neighbour_count), CONF_MAP(neighbour_fields),
	 .max_items = NEIGHBOURS_MAX},
	{0},
};

static const struct conf_field dscp_fields[] = {
	{"voice", AT(dscp[CLASS_VOICE]), DSCP},
	{"imminent-peril", AT(dscp[CLASS_IMMINENT_PERIL]), DSCP},
	{"emergency", AT(dscp[CLASS_EMERGENCY]), DSCP},
	{"floor", AT(dscp[CLASS_FLOOR]), DSCP},
	{0},
};

static const struct conf_field limit_fields[] = {
	{"media-rate", AT(media_rate), CONF_NUMBER(1, 1000000000)},
	{"floor-rate", AT(floor_rate), CONF_NUMBER(1, 1000000000)},
	{"calls", AT(max_calls), CONF_NUMBER(1, 1 << 24)},
	{"participants", AT(max_participants), CONF_NUMBER(1, 1 << 24)},
	{0},
};

static const struct conf_field bearer_fields[] = {
	{CONF_LINE(struct draft_bearer, line)},
	{"id", BEARER_AT(id), CONF_NUMBER(1, INT64_MAX), .required = true},
	{"tmgi", BEARER_AT(tmgi), CONF_HEX, .required = true},
	{"group", BEARER_AT(group), CONF_ENDPOINT, .required = true},
	{"tunnel", BEARER_AT(tunnel), CONF_ENDPOINT},
	{"cells", CONF_LIST(struct draft_bearer, cells, cell_count), CONF_CELL, .required = true,
	 .max_items = FP_BEARER_CELLS_MAX},
	{"capacity", BEARER_AT(capacity), CONF_NUMBER(1, IPC_SUBCHANNELS_MAX)},
	{"start-listeners", BEARER_AT(start_listeners), CONF_NUMBER(1, UINT32_MAX)},
	{"stop-listeners", BEARER_AT(stop_listeners), CONF_NUMBER(1, UINT32_MAX)},
	{"overlap", BEARER_AT(overlap_ms), BEARER_TIMER},
	{"t15", BEARER_AT(t15_ms), BEARER_TIMER},
	{"t16", BEARER_AT(t16_ms), BEARER_TIMER},
	{"t17", BEARER_AT(t17_ms), BEARER_TIMER},
	{"c17", BEARER_AT(c17), CONF_NUMBER(1, UINT16_MAX)},
	{"secure-floor", CONF_AT(struct draft_bearer, secure_floor), CONF_BOOL},
	{0},
};

static const char *const idle_names[] = {[false] = "sleep", [true] = "spin", NULL};

const struct conf_field draft_fields[] = {
	{"api", CONF_HERE, CONF_MAP(api_fields)},
	{"metrics", CONF_HERE, CONF_MAP(metrics_fields)},
	{"eal", CONF_HERE, CONF_MAP(eal_fields)},
	{"buffers", AT(buffers), CONF_NUMBER(1023, 1 << 24)},
	{"idle", AT(spin), CONF_ENUM(idle_names)},
	{"workers", LIST(workers, worker_count), CONF_MAP(worker_fields), .required = true,
	 .max_items = WORKERS_MAX, .defaults = &(const struct draft_worker){.cpu = CPU_ANY}},
	{"cells", LIST(cells, cell_count), CONF_MAP(cell_fields), .max_items = CELLS_MAX},
	{"ports", LIST(ports, port_count), CONF_MAP(port_fields), .required = true,
	 .max_items = PORTS_MAX, .defaults = &port_defaults},
	{"interfaces", LIST(interfaces, interface_count), CONF_MAP(interface_fields),
	 .required = true, .max_items = INTERFACES_MAX, .check = finish_interface},
	{"neighbours", CONF_HERE, CONF_MAP(neighbours_fields)},
	{"dscp", CONF_HERE, CONF_MAP(dscp_fields)},
	{"limits", CONF_HERE, CONF_MAP(limit_fields)},
	{"bearers", LIST(bearers, bearer_count), CONF_MAP(bearer_fields), .max_items = BEARERS_MAX,
	 .check = finish_bearer},
	{0},
};
