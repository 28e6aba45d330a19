/* SPDX-License-Identifier: BSD-3-Clause */

/* Starting and stopping ports, with the offloads that each can do. */
#include "dataplane/net/port.h"

#include <rte_errno.h>
#include <rte_ethdev.h>

#include "lib/base/log.h"

#define CHECKSUM_OFFLOADS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM)

struct port ports[PORTS_MAX];
unsigned int port_count;
struct rte_mempool *packet_pool;

static const char *config_path;

static int port_fail(const struct port *port, int error, const char *what)
{
	log_error("%s:%u: port %s: %s: %s", config_path, port->config->line, port->config->name,
		  what, rte_strerror(-error));
	return error;
}

static bool port_find(struct port *port)
{
	char name[CONFIG_TEXT_SIZE];
	struct rte_dev_iterator iterator;
	uint16_t id;

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(port->config->device, ","),
		 port->config->device);
	if (rte_eth_dev_get_port_by_name(name, &port->id) == 0)
		return true;
	RTE_ETH_FOREACH_MATCHING_DEV(id, port->config->device, &iterator) {
		rte_eth_iterator_cleanup(&iterator);
		port->id = id;
		return true;
	}
	return false;
}

static int port_probe(struct port *port)
{
	/* The EAL has probed the PCI devices already. */
	if (port_find(port) || (rte_dev_probe(port->config->device) == 0 && port_find(port)))
		return 0;
	return port_fail(port, -ENODEV, "no driver could open the device");
}

static int port_choose_queues(struct port *port, const struct rte_eth_dev_info *info,
			      unsigned int workers)
{
	if (info->max_tx_queues < workers) {
		log_error("%s:%u: port %s: %u workers need a TX queue each, but the device has %u",
			  config_path, port->config->line, port->config->name, workers,
			  info->max_tx_queues);
		return -EINVAL;
	}
	port->tx_queues = workers;
	port->rx_queues = RTE_MIN(workers, info->max_rx_queues);
	if (port->config->rx_queues != 0)
		port->rx_queues = RTE_MIN(port->rx_queues, port->config->rx_queues);
	return 0;
}

static int port_configure(struct port *port, const struct rte_eth_dev_info *info)
{
	struct rte_eth_conf conf = {.rxmode.mtu = port->config->mtu};
	uint64_t by_address = info->flow_type_rss_offloads & RTE_ETH_RSS_IP;

	/* Hashing addresses alone keeps all of a radio's packets and fragments in order. */
	if (port->rx_queues > 1 && by_address != 0) {
		conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
		conf.rx_adv_conf.rss_conf.rss_hf = by_address;
	}
	/* TAP claims RSS, but the kernel spreads its flows by port too. */
	port->splits_flows = port->rx_queues > 1 &&
			     (by_address == 0 || strcmp(info->driver_name, "net_tap") == 0);
	port->checksum_offload = port->config->checksum_offload &&
				 (info->tx_offload_capa & CHECKSUM_OFFLOADS) == CHECKSUM_OFFLOADS;
	conf.rxmode.offloads = info->rx_offload_capa &
			       (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM);
	/* Safe, because whatever is sent is an unshared buffer of the one pool. */
	conf.txmode.offloads = info->tx_offload_capa & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE;
	if (port->checksum_offload)
		conf.txmode.offloads |= CHECKSUM_OFFLOADS;
	return rte_eth_dev_configure(port->id, port->rx_queues, port->tx_queues, &conf);
}

static int port_set_up_queues(const struct port *port)
{
	unsigned int socket = (unsigned int)rte_eth_dev_socket_id(port->id);
	uint16_t rx_size = port->config->descriptors;
	uint16_t tx_size = port->config->descriptors;
	int error = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &rx_size, &tx_size);

	for (uint16_t queue = 0; error == 0 && queue < port->rx_queues; queue++)
		error = rte_eth_rx_queue_setup(port->id, queue, rx_size, socket, NULL, packet_pool);
	for (uint16_t queue = 0; error == 0 && queue < port->tx_queues; queue++)
		error = rte_eth_tx_queue_setup(port->id, queue, tx_size, socket, NULL);
	return error;
}

static int port_set_mac(struct port *port)
{
	int error;

	if (rte_is_zero_ether_addr(&port->config->mac))
		return rte_eth_macaddr_get(port->id, &port->mac);
	port->mac = port->config->mac;
	error = rte_eth_dev_default_mac_addr_set(port->id, &port->mac);
	return error == -ENOTSUP ? rte_eth_promiscuous_enable(port->id) : error;
}

static int port_start(struct port *port, unsigned int workers)
{
	struct rte_eth_dev_info info;
	int error = rte_eth_dev_info_get(port->id, &info);

	if (error != 0)
		return port_fail(port, error, "cannot read its capabilities");
	error = port_choose_queues(port, &info, workers);
	if (error != 0)
		return error;
	error = port_configure(port, &info);
	if (error != 0)
		return port_fail(port, error, "the device refuses its settings");
	error = port_set_up_queues(port);
	if (error != 0)
		return port_fail(port, error, "cannot set up its queues");
	error = port_set_mac(port);
	if (error != 0)
		return port_fail(port, error, "cannot set its MAC address");
	error = rte_eth_dev_start(port->id);
	if (error != 0)
		return port_fail(port, error, "cannot start");
	port->link_up = true;
	log_info("port %s: %s, " RTE_ETHER_ADDR_PRT_FMT ", %u RX and %u TX queues, checksums in %s",
		 port->config->name, info.driver_name, RTE_ETHER_ADDR_BYTES(&port->mac),
		 port->rx_queues, port->tx_queues,
		 port->checksum_offload ? "the port" : "software");
	return 0;
}

/* Enough that the pool cannot run dry with every ring and backlog full. */
static unsigned int buffers_needed(const struct config *config, unsigned int worker_buffers)
{
	unsigned int each = worker_buffers + 2 * POOL_CACHE_SIZE;

	for (unsigned int i = 0; i < config->port_count; i++)
		each += 2 * config->ports[i].descriptors;
	return each * config->worker_count + 2 * POOL_CACHE_SIZE;
}

static int pool_create(const struct config *config, unsigned int worker_buffers)
{
	unsigned int count = config->buffers ?: buffers_needed(config, worker_buffers);

	packet_pool = rte_pktmbuf_pool_create("packets", count, POOL_CACHE_SIZE, 0, BUFFER_ROOM,
					      rte_eth_dev_socket_id(ports[0].id));
	if (packet_pool != NULL)
		return 0;
	log_error("%s: no room for %u packet buffers (%u MiB): %s", config->path, count,
		  count / 384 + 1,
		  config->hugepages ? "reserve more hugepages" : "raise eal.memory");
	return -ENOMEM;
}

int ports_start(const struct config *config, unsigned int worker_buffers)
{
	int error = 0;

	config_path = config->path;
	for (port_count = 0; port_count < config->port_count; port_count++) {
		ports[port_count] = (struct port){.config = &config->ports[port_count]};
		error = port_probe(&ports[port_count]);
		if (error != 0)
			return error;
	}
	error = pool_create(config, worker_buffers);
	for (unsigned int i = 0; error == 0 && i < port_count; i++)
		error = port_start(&ports[i], config->worker_count);
	return error;
}

unsigned int ports_stop(void)
{
	unsigned int leaked;

	for (unsigned int i = 0; i < port_count; i++) {
		struct rte_eth_dev_info info;
		bool known = rte_eth_dev_info_get(ports[i].id, &info) == 0;

		if (ports[i].rx_queues > 0)
			rte_eth_dev_stop(ports[i].id);
		rte_eth_dev_close(ports[i].id);
		if (known)
			rte_dev_remove(info.device);
	}
	port_count = 0;
	leaked = packet_pool != NULL ? rte_mempool_in_use_count(packet_pool) : 0;
	rte_mempool_free(packet_pool);
	packet_pool = NULL;
	return leaked;
}

void port_join(const struct port *port, const struct rte_ether_addr *group)
{
	struct rte_ether_addr address = *group;

	/* A port without a filter passes multicast anyway. */
	if (rte_eth_allmulticast_enable(port->id) != 0)
		rte_eth_dev_mac_addr_add(port->id, &address, 0);
}

bool ports_check_links(void)
{
	bool came_up = false;

	for (struct port *port = ports; port < ports + port_count; port++) {
		struct rte_eth_link link;

		if (rte_eth_link_get_nowait(port->id, &link) != 0 ||
		    link.link_status == port->link_up)
			continue;
		port->link_up = link.link_status;
		came_up |= port->link_up;
		log_warning("port %s: the link is %s", port->config->name,
			    port->link_up ? "up" : "down");
	}
	return came_up;
}
