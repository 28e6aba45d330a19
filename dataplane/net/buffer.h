/* SPDX-License-Identifier: BSD-3-Clause */

/* Packet buffers of one segment, as bytes. */
#pragma once

#include "dataplane/net/port.h"
#include "lib/codec/octets.h"

static inline struct octets buffer_octets(const struct rte_mbuf *mbuf)
{
	return (struct octets){rte_pktmbuf_mtod(mbuf, const uint8_t *), mbuf->data_len};
}

static inline void buffer_resize(struct rte_mbuf *mbuf, size_t length)
{
	mbuf->data_len = length;
	mbuf->pkt_len = length;
}

/* A new buffer with a copy of `bytes`, which must fit; or NULL if the pool is empty. */
static inline struct rte_mbuf *buffer_of(struct octets bytes)
{
	struct rte_mbuf *mbuf = rte_pktmbuf_alloc(packet_pool);

	if (likely(mbuf != NULL)) {
		memcpy(rte_pktmbuf_mtod(mbuf, void *), bytes.data, bytes.length);
		buffer_resize(mbuf, bytes.length);
	}
	return mbuf;
}
