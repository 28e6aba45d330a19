/* SPDX-License-Identifier: BSD-3-Clause */

/* IP reassembly, on DPDK's fragment table. */
#include "dataplane/net/reassembly.h"

#include <rte_cycles.h>

#include "dataplane/net/checksum.h"

#define BUCKET_ENTRIES 4

int reassembly_init(struct reassembly *reassembly, struct counters *counters)
{
	reassembly->counters = counters;
	reassembly->table =
		rte_ip_frag_table_create(REASSEMBLY_DATAGRAMS, BUCKET_ENTRIES, REASSEMBLY_DATAGRAMS,
					 rte_get_timer_hz(), SOCKET_ID_ANY);
	return reassembly->table != NULL ? 0 : -ENOMEM;
}

void reassembly_free(struct reassembly *reassembly)
{
	if (reassembly->table != NULL)
		rte_ip_frag_table_destroy(reassembly->table);
}

static void bury(struct reassembly *reassembly)
{
	counter_add(reassembly->counters, DROP_FRAGMENT, reassembly->dead.cnt);
	rte_ip_frag_free_death_row(&reassembly->dead, 0);
}

/* DPDK leaves the header checksum to the caller. */
static struct rte_mbuf *add_ipv4(struct reassembly *reassembly, struct rte_mbuf *mbuf)
{
	struct rte_ipv4_hdr *ip = rte_pktmbuf_mtod_offset(mbuf, void *, mbuf->l2_len);
	struct rte_mbuf *whole = rte_ipv4_frag_reassemble_packet(
		reassembly->table, &reassembly->dead, mbuf, rte_get_timer_cycles(), ip);

	if (whole != NULL) {
		ip = rte_pktmbuf_mtod_offset(whole, void *, whole->l2_len);
		ip->hdr_checksum = 0;
		ip->hdr_checksum = (uint16_t)~checksum_of(ip, whole->l3_len);
	}
	return whole;
}

static struct rte_mbuf *add_ipv6(struct reassembly *reassembly, struct rte_mbuf *mbuf)
{
	struct rte_ipv6_hdr *ip = rte_pktmbuf_mtod_offset(mbuf, void *, mbuf->l2_len);

	return rte_ipv6_frag_reassemble_packet(reassembly->table, &reassembly->dead, mbuf,
					       rte_get_timer_cycles(), ip, (void *)(ip + 1));
}

struct rte_mbuf *reassembly_add(struct reassembly *reassembly, const struct packet *packet)
{
	struct rte_mbuf *whole = packet->source.family == FP_IPV4
					 ? add_ipv4(reassembly, packet->mbuf)
					 : add_ipv6(reassembly, packet->mbuf);

	bury(reassembly);
	if (whole == NULL)
		return NULL;
	if (rte_pktmbuf_linearize(whole) != 0) {
		counter_add(reassembly->counters, DROP_TOO_LONG, 1);
		rte_pktmbuf_free(whole);
		return NULL;
	}
	/* What the port said of one fragment's checksum does not hold for the datagram. */
	whole->ol_flags &= ~RTE_MBUF_F_RX_L4_CKSUM_MASK;
	counter_add(reassembly->counters, COUNT_REASSEMBLED, 1);
	return whole;
}

void reassembly_expire(struct reassembly *reassembly)
{
	rte_ip_frag_table_del_expired_entries(reassembly->table, &reassembly->dead,
					      rte_get_timer_cycles());
	bury(reassembly);
}
