/* SPDX-License-Identifier: BSD-3-Clause */

/* DPDK ports, and the pool of buffers that they share. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/config/config.h"

/* The longest datagram, with the headers of a tunnel and the trailer of SRTP. */
#define BUFFER_ROOM (RTE_PKTMBUF_HEADROOM + FP_DATAGRAM_MAX + 320)
#define POOL_CACHE_SIZE 256

struct port {
	const struct port_config *config;
	struct rte_ether_addr mac;
	uint16_t id; /* DPDK's */
	uint16_t rx_queues; /* worker n polls queue n */
	uint16_t tx_queues; /* and sends on queue n */
	bool checksum_offload;
	bool splits_flows; /* one radio's voice and floor packets may land on different queues */
	bool link_up;
};

extern struct port ports[PORTS_MAX];
extern unsigned int port_count;
extern struct rte_mempool *packet_pool;

/*
 * Makes the pool and starts every port. Each worker may hold up to `worker_buffers` buffers of its
 * own. On failure it logs the cause and returns a negative errno.
 */
int ports_start(const struct config *config, unsigned int worker_buffers);

/* Returns how many buffers had not come back to the pool. */
unsigned int ports_stop(void);

/* Has a port take frames for a multicast address. */
void port_join(const struct port *port, const struct rte_ether_addr *group);

/* Reads and logs changes of the links. Returns whether one came up. */
bool ports_check_links(void);
