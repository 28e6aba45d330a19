/* SPDX-License-Identifier: BSD-3-Clause */

/* Resolving and ageing neighbours. */

#include "dataplane/tables/neighbour.h"

#include <floorplane/floorplane.h>

#include "dataplane/net/frame.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/tables/sources.h"
#include "dataplane/worker/crew.h"
#include "lib/base/log.h"

#define QUICK_TRIES 5 /* unanswered, after which a neighbour counts as unreachable */
#define QUICK_RETRY_MS 200
#define SLOW_RETRY_MS 1000
#define QUESTIONS_PER_TICK 256

struct neighbour {
	struct cds_lfht_node node;
	struct fp_endpoint address;
	struct rte_ether_addr mac; /* zero until known */
	const struct interface *interface;
	uint64_t ask_at_ms; /* UINT64_MAX for one that is never asked */
	uint32_t holders;
	uint32_t unanswered;
	uint16_t number;
};

static struct {
	struct table table;
	struct neighbour *by_number[NEIGHBOURS_MAX];
	uint16_t spare_numbers[NEIGHBOURS_MAX];
	unsigned int spare_count;
	const struct config *config;
} neighbours;

static int matches(struct cds_lfht_node *node, const void *wanted)
{
	const struct neighbour *neighbour = container_of(node, struct neighbour, node);
	const struct neighbour *key = wanted;

	return address_equal(&neighbour->address, &key->address) &&
	       neighbour->interface->port == key->interface->port &&
	       neighbour->interface->vlan == key->interface->vlan;
}

static struct neighbour *find(const struct interface *interface, const struct fp_endpoint *address)
{
	struct neighbour key = {.address = *address, .interface = interface};
	struct cds_lfht_iter found;

	cds_lfht_lookup(neighbours.table.lfht, source_hash(address, 0), matches, &key, &found);
	return found.node != NULL ? container_of(found.node, struct neighbour, node) : NULL;
}

static void set_mac(struct neighbour *neighbour, const struct rte_ether_addr *mac)
{
	struct rte_ether_hdr ethernet = {*mac, neighbour->interface->mac, 0};
	struct order order = {ORDER_NEIGHBOUR, .neighbour = {.number = neighbour->number}};

	neighbour->mac = *mac;
	if (!rte_is_zero_ether_addr(mac))
		memcpy(&order.neighbour.prefix, &ethernet, sizeof(order.neighbour.prefix));
	for (unsigned int worker = 0; worker < worker_count; worker++)
		order_give(worker, &order);
}

static void solicit(const struct interface *interface, const struct fp_endpoint *address)
{
	order_give(0, &(struct order){ORDER_SOLICIT, .interface = interface,
				      .target = order_attach(address, sizeof(*address))});
}

static void ask(struct neighbour *neighbour, uint64_t now_ms)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (neighbour->unanswered == QUICK_TRIES)
		log_warning("neighbour %s does not answer",
			    fp_endpoint_format(&neighbour->address, text));
	solicit(neighbour->interface, &neighbour->address);
	neighbour->ask_at_ms =
		now_ms + (++neighbour->unanswered <= QUICK_TRIES ? QUICK_RETRY_MS : SLOW_RETRY_MS);
}

/* Returns whether the address of `next_hop` needs no asking, and if so sets *mac. */
static bool is_fixed(const struct fp_endpoint *next_hop, struct rte_ether_addr *mac)
{
	const struct config *config = neighbours.config;

	*mac = frame_multicast_mac(next_hop);
	for (unsigned int i = 0; i < config->neighbour_count; i++) {
		if (address_equal(&config->neighbours[i].address, next_hop)) {
			*mac = config->neighbours[i].mac;
			return true;
		}
	}
	return address_is_multicast(next_hop);
}

static struct neighbour *create(const struct interface *interface,
				const struct fp_endpoint *address)
{
	struct neighbour *neighbour = heap_new(sizeof(*neighbour));
	struct rte_ether_addr mac;

	neighbour->address = *address;
	neighbour->interface = interface;
	neighbour->number = neighbours.spare_numbers[--neighbours.spare_count];
	neighbour->ask_at_ms = UINT64_MAX;
	neighbours.by_number[neighbour->number] = neighbour;
	table_add(&neighbours.table, source_hash(address, 0), &neighbour->node);
	if (is_fixed(address, &mac))
		set_mac(neighbour, &mac);
	else
		ask(neighbour, uptime_ms());
	return neighbour;
}

uint16_t neighbour_hold(const struct interface *interface, const struct fp_endpoint *address)
{
	struct neighbour *neighbour = find(interface, address) ?: create(interface, address);

	neighbour->holders++;
	return neighbour->number;
}

static void neighbour_release(void *object)
{
	struct neighbour *neighbour = object;

	neighbours.spare_numbers[neighbours.spare_count++] = neighbour->number;
	free(neighbour);
}

/* The number is used again only when every worker has forgotten its address. */
static void destroy(struct neighbour *neighbour)
{
	set_mac(neighbour, &(struct rte_ether_addr){0});
	table_remove(&neighbours.table, &neighbour->node);
	reclaim_later(neighbour, neighbour_release);
}

void neighbour_drop(uint16_t number)
{
	if (--neighbours.by_number[number]->holders == 0)
		destroy(neighbours.by_number[number]);
}

unsigned int neighbours_room(void)
{
	return neighbours.spare_count;
}

static bool is_reachable(const struct neighbour *neighbour)
{
	return neighbour != NULL && !rte_is_zero_ether_addr(&neighbour->mac) &&
	       neighbour->unanswered <= QUICK_TRIES;
}

bool neighbour_is_reachable(uint16_t number)
{
	return is_reachable(neighbours.by_number[number]);
}

bool neighbour_gateway_is_reachable(const struct interface *interface)
{
	return is_reachable(find(interface, &interface->config->gateway));
}

void neighbour_sighted(const struct sighting *sighting)
{
	struct neighbour *neighbour = find(&interfaces[sighting->interface], &sighting->address);

	if (neighbour == NULL || neighbour->ask_at_ms == UINT64_MAX)
		return;
	neighbour->unanswered = 0;
	neighbour->ask_at_ms = uptime_ms() + neighbours.config->neighbour_refresh_ms;
	if (!rte_is_same_ether_addr(&neighbour->mac, &sighting->mac))
		set_mac(neighbour, &sighting->mac);
}

void neighbours_tick(uint64_t now_ms)
{
	struct neighbour *neighbour;
	unsigned int asked = 0;

	TABLE_FOR_EACH(&neighbours.table, neighbour, node) {
		if (neighbour->ask_at_ms <= now_ms && asked++ < QUESTIONS_PER_TICK)
			ask(neighbour, now_ms);
	}
}

void neighbours_restart(void)
{
	struct neighbour *neighbour;

	for (unsigned int i = 0; i < interface_count; i++)
		solicit(&interfaces[i], &interfaces[i].address);
	TABLE_FOR_EACH(&neighbours.table, neighbour, node) {
		if (neighbour->ask_at_ms != UINT64_MAX)
			neighbour->ask_at_ms = 0;
	}
}

static void attach(const struct interface *interface)
{
	if (interface->address.family == FP_IPV6) {
		struct fp_endpoint group = icmp_solicited_node(&interface->address);
		struct rte_ether_addr mac = frame_multicast_mac(&group);

		port_join(&ports[interface->port], &mac);
	}
	if (interface->config->gateway.family != FP_NO_ADDRESS)
		neighbour_hold(interface, &interface->config->gateway);
}

void neighbours_init(const struct config *config)
{
	table_init(&neighbours.table);
	neighbours.config = config;
	neighbours.spare_count = NEIGHBOURS_MAX;
	for (unsigned int i = 0; i < NEIGHBOURS_MAX; i++)
		neighbours.spare_numbers[i] = NEIGHBOURS_MAX - 1 - i;
	neighbours_restart();
	for (unsigned int i = 0; i < interface_count; i++)
		attach(&interfaces[i]);
}

void neighbours_free(void)
{
	struct neighbour *neighbour;

	TABLE_FOR_EACH(&neighbours.table, neighbour, node)
		destroy(neighbour);
	table_free(&neighbours.table);
}
