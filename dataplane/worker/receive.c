/* SPDX-License-Identifier: BSD-3-Clause */

/* The receive path, up to a packet's participant. */

#include "dataplane/worker/receive.h"

#include <rte_ethdev.h>

#include "dataplane/worker/admit.h"
#include "dataplane/worker/crew.h"
#include "dataplane/worker/obey.h"
#include "dataplane/worker/rate.h"
#include "dataplane/worker/reports.h"

#define HOST_REPLY_INTERVAL_US 1000

struct burst {
	unsigned int count;
	struct arrival arrivals[RX_BURST];
	const struct leg *legs[RX_BURST];
};

static void prefetch_two_lines(const void *start)
{
	rte_prefetch0(start);
	rte_prefetch0(RTE_PTR_ADD(start, RTE_CACHE_LINE_SIZE));
}

/*
 * With many calls, each step from a packet to its listeners misses the cache and the TLB. So the
 * whole burst takes each step together. Page walks overlap only in loops as tight as these.
 */
static void find_senders(struct burst *burst)
{
	uint32_t hashes[RX_BURST];

	for (unsigned int i = 0; i < burst->count; i++)
		hashes[i] = source_hash(&burst->arrivals[i].remote, burst->arrivals[i].local_port);
	for (unsigned int i = 0; i < burst->count; i++)
		rte_prefetch0(table_bucket(&sources, hashes[i]));
	for (unsigned int i = 0; i < burst->count; i++)
		prefetch_two_lines(table_first_node(&sources, hashes[i]));
	for (unsigned int i = 0; i < burst->count; i++)
		prefetch_two_lines(table_likely_node(&sources, hashes[i]));
	for (unsigned int i = 0; i < burst->count; i++)
		burst->legs[i] = sources_find(&burst->arrivals[i], hashes[i]);
	for (unsigned int i = 0; i < burst->count; i++) {
		if (likely(burst->legs[i] != NULL))
			rte_prefetch0(burst->legs[i]->participant);
	}
}

/* Leaves in the burst only the packets that are this worker's to judge. */
static void keep_own(struct worker *worker, struct burst *burst)
{
	unsigned int kept = 0;

	for (unsigned int i = 0; i < burst->count; i++) {
		const struct leg *leg = burst->legs[i];

		if (unlikely(leg == NULL)) {
			worker_drop(worker, burst->arrivals[i].mbuf, DROP_STRANGER);
		} else if (leg->home != worker->index) {
			peer_send_arrival(worker, leg->home, &burst->arrivals[i]);
		} else {
			rte_prefetch0(leg->participant->call);
			burst->arrivals[kept] = burst->arrivals[i];
			burst->legs[kept++] = leg;
		}
	}
	burst->count = kept;
}

static void prefetch_listeners(const struct burst *burst)
{
	const struct plan *plans[RX_BURST];

	for (unsigned int i = 0; i < burst->count; i++) {
		plans[i] = burst->legs[i]->participant->call->plan;
		rte_prefetch0(plans[i]);
	}
	for (unsigned int i = 0; i < burst->count; i++) {
		if (plans[i]->first[AUDIENCE_MEDIA + 1] > 0)
			rte_prefetch0(plans[i]->shares[0].blocks[0]);
	}
}

static void judge(struct worker *worker, struct burst *burst, bool may_defer)
{
	/* Whoever was told that a command is done may have sent one of these packets since. */
	worker_obey(worker);
	find_senders(burst);
	keep_own(worker, burst);
	prefetch_listeners(burst);
	for (unsigned int i = 0; i < burst->count; i++) {
		struct participant *participant = burst->legs[i]->participant;
		const struct arrival *arrival = &burst->arrivals[i];

		if (likely(arrival_channel(arrival) == CHANNEL_MEDIA) || !may_defer ||
		    !deferral_add(worker, participant, arrival))
			admit(worker, participant, arrival);
	}
}

static void answer_as_host(struct worker *worker, const struct packet *packet)
{
	struct host_outcome outcome = {0};
	enum counter counter = packet->kind == PACKET_ARP ? arp_receive(packet, &outcome)
							  : icmp_receive(packet, &outcome);
	/* A flood of pings must not silence ARP. */
	uint64_t *due_us =
		counter == COUNT_ECHO_REPLIES ? &worker->echo_due_us : &worker->neighbour_due_us;

	if (outcome.sighted)
		report_send(
			worker, NULL,
			&(struct report){.kind = REPORT_SIGHTING, .sighting = outcome.sighting});
	if (outcome.replied && !rate_allows(due_us, HOST_REPLY_INTERVAL_US, worker->now_us)) {
		worker_drop(worker, packet->mbuf, DROP_ICMP_RATE);
		return;
	}
	worker_count_one(worker, counter);
	if (outcome.replied)
		tx_frame(worker, packet->interface->port, packet->mbuf);
	else
		rte_pktmbuf_free(packet->mbuf);
}

static void unwrap(struct worker *worker, unsigned int port, struct rte_mbuf *mbuf,
		   struct burst *burst)
{
	struct packet packet = {.mbuf = mbuf};
	enum counter drop = packet_parse(&packet, port);

	if (unlikely(drop == COUNTER_NONE && packet.kind == PACKET_FRAGMENT)) {
		packet.mbuf = reassembly_add(&worker->reassembly, &packet);
		if (packet.mbuf == NULL)
			return;
		drop = packet_parse(&packet, port);
		if (drop == COUNTER_NONE && packet.kind == PACKET_FRAGMENT)
			drop = DROP_IP_MALFORMED;
	}
	if (unlikely(drop != COUNTER_NONE))
		worker_drop(worker, packet.mbuf, drop);
	else if (unlikely(packet.kind != PACKET_UDP))
		answer_as_host(worker, &packet);
	else
		burst->arrivals[burst->count++] =
			(struct arrival){packet.mbuf, packet.source, packet.destination.port,
					 packet.interface->index, packet.header_length};
}

static unsigned int receive_from_port(struct worker *worker, unsigned int port)
{
	struct rte_mbuf *frames[RX_BURST];
	unsigned int count;
	struct burst burst;

	if (worker->index >= ports[port].rx_queues)
		return 0;
	count = rte_eth_rx_burst(ports[port].id, worker->index, frames, RX_BURST);
	if (count == 0)
		return 0;
	counter_add(&worker->counters, COUNT_RX_PACKETS, count);
	for (unsigned int i = 0; i < count; i++)
		prefetch_two_lines(rte_pktmbuf_mtod(frames[i], void *));
	burst.count = 0;
	for (unsigned int i = 0; i < count; i++)
		unwrap(worker, port, frames[i], &burst);
	judge(worker, &burst, true);
	return count;
}

/* The sender is looked up again, so that nothing in a ring points into the tables. */
static unsigned int receive_from_peer(struct worker *worker, struct peer *peer)
{
	struct burst burst;
	unsigned int count = rte_ring_sc_dequeue_burst_elem(peer->arrivals_in, burst.arrivals,
							    sizeof(struct arrival), RX_BURST, NULL);

	if (count == 0)
		return 0;
	for (burst.count = 0; burst.count < count; burst.count++)
		rte_prefetch0(burst.arrivals[burst.count].mbuf);
	judge(worker, &burst, true);
	return count;
}

static void receive_deferred(struct worker *worker)
{
	struct burst burst;

	while ((burst.count = deferral_take(worker, burst.arrivals, RX_BURST)) > 0)
		judge(worker, &burst, false);
}

unsigned int worker_receive(struct worker *worker)
{
	bool peers_drained = deferral_peers_have_drained(worker);
	unsigned int total = 0;
	unsigned int most = 0;

	for (unsigned int i = 0; i < port_count + worker_count; i++) {
		unsigned int count = 0;

		if (i < port_count)
			count = receive_from_port(worker, i);
		else if (i - port_count != worker->index)
			count = receive_from_peer(worker, &worker->peers[i - port_count]);
		total += count;
		most = RTE_MAX(most, count);
	}
	if (most < RX_BURST) {
		peers_flush(worker);
		deferral_drained(worker, peers_drained);
	}
	if (unlikely(worker->deferral.count > 0))
		receive_deferred(worker);
	return total;
}
