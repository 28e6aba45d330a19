/* SPDX-License-Identifier: BSD-3-Clause */

/* One copy, from its payload outwards. */

#include "dataplane/replicate/single.h"

#include "dataplane/net/address.h"
#include "dataplane/net/frame.h"
#include "dataplane/worker/reports.h"
#include "dataplane/worker/worker.h"

struct envelope {
	struct path path;
	const struct leg *captured; /* or NULL */
	uint16_t local_port;
	uint8_t dscp;
};

enum counter protection_counter(enum protect_result result)
{
	static const uint8_t counters[] = {
		[PROTECT_OK] = COUNTER_NONE,
		[PROTECT_MALFORMED] = DROP_SRTP_MALFORMED,
		[PROTECT_AUTH_FAILED] = DROP_SRTP_AUTHENTICATION,
		[PROTECT_REPLAYED] = DROP_SRTP_REPLAY,
		[PROTECT_UNKNOWN_KEY] = DROP_SRTP_UNKNOWN_KEY,
		[PROTECT_EXHAUSTED] = DROP_SRTP_EXHAUSTED,
	};

	return counters[result];
}

static void send_ip(struct worker *worker, const struct envelope *envelope, struct rte_mbuf *mbuf)
{
	const struct interface *interface = &interfaces[envelope->path.interface];
	uint16_t neighbour = envelope->path.neighbour;

	frame_push_ethernet(mbuf, interface);
	if (unlikely(envelope->captured != NULL)) {
		frame_set_destination(mbuf, &worker->neighbours[neighbour]);
		report_frame(worker, envelope->captured, interface->port, buffer_octets(mbuf),
			     true);
	}
	tx_to_neighbour(worker, interface->port, neighbour, mbuf);
}

static void send_fragments(struct worker *worker, const struct envelope *envelope,
			   const struct ip_fields *fields, struct rte_mbuf *datagram)
{
	uint32_t identification = worker->fragmented++ * WORKERS_MAX + worker->index;

	for (uint16_t offset = 0; offset < datagram->data_len;) {
		struct rte_mbuf *fragment =
			frame_fragment(datagram, fields, identification, &offset);

		if (fragment == NULL) {
			worker_count_one(worker, DROP_NO_BUFFER);
			break;
		}
		send_ip(worker, envelope, fragment);
	}
	rte_pktmbuf_free(datagram);
}

static void send_udp(struct worker *worker, const struct envelope *envelope, struct rte_mbuf *mbuf)
{
	const struct interface *interface = &interfaces[envelope->path.interface];
	const struct fp_endpoint *remote = &envelope->path.remote;
	struct ip_fields fields = {interface, remote, IPPROTO_UDP, envelope->dscp, HOP_LIMIT};
	bool fits = interface_fits(interface, mbuf->data_len);

	frame_push_udp(mbuf, interface, envelope->local_port, remote);
	if (unlikely(!fits)) {
		send_fragments(worker, envelope, &fields, mbuf);
		return;
	}
	frame_push_ip(mbuf, &fields);
	send_ip(worker, envelope, mbuf);
}

static struct rte_mbuf *copy_payload(struct worker *worker, const struct job *job)
{
	struct rte_mbuf *mbuf = buffer_of(buffer_octets(job->payload));

	/* The buffers may all be in this worker's own queues. */
	if (unlikely(mbuf == NULL) && tx_flush(worker))
		mbuf = buffer_of(buffer_octets(job->payload));
	if (unlikely(mbuf == NULL))
		worker_count_one(worker, DROP_NO_BUFFER);
	return mbuf;
}

void single_to_listener(struct worker *worker, const struct job *job,
			const struct interface *interface, const struct listener *listener)
{
	struct rte_mbuf *mbuf = copy_payload(worker, job);
	struct envelope envelope = {
		.path = {address_from(interface->address.family, listener->rest),
			 listener->neighbour, interface->index},
		.local_port = rte_be_to_cpu_16(listener->local_port),
		.dscp = worker->dscp[job->class],
	};

	envelope.path.remote.port = rte_be_to_cpu_16(listener->remote_port);
	if (mbuf != NULL)
		send_udp(worker, &envelope, mbuf);
}

static enum counter protect(const struct worker *worker, const struct tailoring *tailoring,
			    enum channel channel, struct rte_mbuf *mbuf)
{
	bool is_media = channel == CHANNEL_MEDIA;
	struct srtp_channel *key = tailoring->keys[is_media ? FP_KEY_MEDIA_OUT : FP_KEY_FLOOR_OUT];
	uint8_t *data = rte_pktmbuf_mtod(mbuf, uint8_t *);
	size_t length = mbuf->data_len;
	enum protect_result result;

	if (key == NULL)
		return DROP_NO_KEY;
	result = is_media ? srtp_channel_protect_rtp(key, data, &length, worker->floor_env.now)
			  : srtp_channel_protect_rtcp(key, data, &length);
	buffer_resize(mbuf, length);
	return protection_counter(result);
}

/* MB2-U carries the whole IP packet that the bearer is to broadcast. */
static void wrap_for_tunnel(const struct tailoring *tailoring, enum channel channel,
			    struct envelope *envelope, struct rte_mbuf *mbuf)
{
	const struct fp_endpoint *group = &tailoring->inner[channel];
	struct ip_fields fields = {tailoring->inner_interface, group, IPPROTO_UDP, envelope->dscp,
				   HOP_LIMIT};

	frame_push_udp(mbuf, fields.interface, envelope->local_port, group);
	frame_push_ip(mbuf, &fields);
	envelope->local_port = envelope->path.remote.port;
}

static enum counter tailor(struct worker *worker, const struct leg *leg, enum channel channel,
			   struct envelope *envelope, struct rte_mbuf *mbuf)
{
	const struct tailoring *tailoring = leg->tailoring;
	uint32_t ssrc = channel == CHANNEL_FLOOR ? tailoring->floor_ssrc_out : 0;
	enum counter drop = COUNTER_NONE;

	if (ssrc != 0 && mbuf->data_len >= RTCP_SSRC_OFFSET + sizeof(ssrc))
		store_be32(rte_pktmbuf_mtod_offset(mbuf, uint8_t *, RTCP_SSRC_OFFSET), ssrc);
	if (tailoring->secure[channel])
		drop = protect(worker, tailoring, channel, mbuf);
	if (tailoring->inner_interface != NULL)
		wrap_for_tunnel(tailoring, channel, envelope, mbuf);
	if (tailoring->voice_packets != NULL && channel == CHANNEL_MEDIA)
		statistic_add(tailoring->voice_packets, 1);
	if (tailoring->captured)
		envelope->captured = leg;
	return drop;
}

void single_to_leg(struct worker *worker, const struct job *job, const struct leg *leg,
		   enum channel channel, uint16_t port)
{
	struct rte_mbuf *mbuf = copy_payload(worker, job);
	struct envelope envelope = {leg->paths[channel], NULL, leg_local_port(leg, channel),
				    worker->dscp[job->class]};
	enum counter drop;

	if (mbuf == NULL)
		return;
	envelope.path.remote.port = port;
	drop = leg->tailoring != NULL ? tailor(worker, leg, channel, &envelope, mbuf)
				      : COUNTER_NONE;
	if (drop == COUNTER_NONE)
		send_udp(worker, &envelope, mbuf);
	else
		worker_drop(worker, mbuf, drop);
}
