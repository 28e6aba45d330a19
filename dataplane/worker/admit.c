/* SPDX-License-Identifier: BSD-3-Clause */

/* Admitting voice and floor messages. */

#include "dataplane/worker/admit.h"

#include "dataplane/net/address.h"
#include "dataplane/replicate/single.h"
#include "dataplane/worker/dispatch.h"
#include "dataplane/worker/rate.h"
#include "dataplane/worker/reports.h"
#include "dataplane/worker/worker.h"
#include "lib/codec/rtp.h"

/* How long the port that a radio has left stays refused. */
#define FORMER_PORT_S 5

/* Another server may send this many times what one radio may. */
#define SERVER_RATE_FACTOR 64

static void change_port(const struct worker *worker, struct latch *latch, enum channel channel,
			uint16_t port)
{
	if (latch->ports[channel] == port)
		return;
	latch->former[channel] = latch->ports[channel];
	latch->ports[channel] = port;
	latch->changed_s = worker->now_us / US_PER_S;
}

void admit_unlatch(const struct worker *worker, struct participant *participant,
		   enum channel channel)
{
	change_port(worker, &participant->latch, channel,
		    participant->leg->paths[channel].remote.port);
	participant->latched &= ~RTE_BIT32(channel);
}

static bool may_latch(const struct worker *worker, const struct participant *participant,
		      enum channel channel, uint16_t port)
{
	const struct latch *latch = &participant->latch;
	const struct leg *leg = participant->leg;
	/* The server cannot tell such a packet from a replay of it. */
	bool unverifiable = channel == CHANNEL_MEDIA && participant->call->is_end_to_end &&
			    !leg_is_secure(leg, channel);

	if (leg->latching == FP_LATCH_NEVER ||
	    (port == latch->former[channel] &&
	     (uint16_t)(worker->now_us / US_PER_S - latch->changed_s) <= FORMER_PORT_S))
		return false;
	return !(participant->latched & RTE_BIT32(channel)) ||
	       (leg->latching == FP_LATCH_FOLLOW && !unverifiable);
}

static void latch(struct worker *worker, struct participant *participant, enum channel channel,
		  uint16_t port)
{
	struct report report = {
		.kind = REPORT_LATCH,
		.latch = {participant->leg->paths[channel].remote, port, channel},
	};

	/* If the writer cannot be told, the next packet tries again. */
	if (!report_send(worker, participant, &report))
		return;
	change_port(worker, &participant->latch, channel, port);
	participant->latched |= RTE_BIT32(channel);
	worker_count_one(worker, COUNT_LATCHED);
}

static enum counter unprotect(const struct tailoring *tailoring, enum channel channel,
			      struct rte_mbuf *mbuf)
{
	bool is_media = channel == CHANNEL_MEDIA;
	struct srtp_channel *key = tailoring->keys[is_media ? FP_KEY_MEDIA_IN : FP_KEY_FLOOR_IN];
	uint8_t *data = rte_pktmbuf_mtod(mbuf, uint8_t *);
	size_t length = mbuf->data_len;
	enum protect_result result;

	if (key == NULL)
		return DROP_NO_KEY;
	result = is_media ? srtp_channel_unprotect_rtp(key, data, &length)
			  : srtp_channel_unprotect_rtcp(key, data, &length);
	buffer_resize(mbuf, length);
	return protection_counter(result);
}

static enum counter check_floor_datagram(struct octets rest)
{
	struct mcpt_message message;
	struct rtcp_packet packet;

	if (!rtcp_is_valid(rest))
		return DROP_FLOOR_MALFORMED;
	while (rtcp_next(&rest, &packet) > 0) {
		if (packet.kind == RTCP_MCPT && mcpt_decode(&packet, &message) != 0)
			return DROP_FLOOR_MALFORMED;
	}
	return COUNTER_NONE;
}

static enum counter check_form(const struct call *call, enum channel channel, struct octets payload)
{
	if (unlikely(call->is_opaque))
		return COUNTER_NONE;
	if (channel == CHANNEL_FLOOR)
		return check_floor_datagram(payload);
	if (call->is_end_to_end ? rtp_check_protected(payload.data, payload.length)
				: rtp_check(payload.data, payload.length))
		return DROP_RTP_MALFORMED;
	return COUNTER_NONE;
}

static bool within_rate(const struct worker *worker, struct participant *participant,
			enum channel channel)
{
	uint32_t interval_us = worker->interval_us[channel];

	if (participant->leg->is_server)
		interval_us /= SERVER_RATE_FACTOR;
	return rate_allows(&participant->due_us[channel], interval_us, worker->now_us);
}

/* The checks that both channels share. A packet that passes them may move the latch. */
static enum counter check(struct worker *worker, struct participant *participant,
			  const struct arrival *arrival, enum channel channel)
{
	const struct leg *leg = participant->leg;
	bool moved = arrival->remote.port != participant->latch.ports[channel];
	enum counter drop = COUNTER_NONE;

	if (unlikely(moved) && !may_latch(worker, participant, channel, arrival->remote.port))
		return DROP_WRONG_PORT;
	if (unlikely(leg_is_secure(leg, channel)))
		drop = unprotect(leg->tailoring, channel, arrival->mbuf);
	drop = drop ?: check_form(participant->call, channel, buffer_octets(arrival->mbuf));
	if (unlikely(drop != COUNTER_NONE))
		return drop;
	if (unlikely(!within_rate(worker, participant, channel)))
		return DROP_RATE_LIMIT;
	if (unlikely(moved))
		latch(worker, participant, channel, arrival->remote.port);
	else
		participant->latched |= RTE_BIT32(channel);
	return COUNTER_NONE;
}

/* Returns COUNTER_NONE if the buffer has gone to the listeners. */
static enum counter forward(struct worker *worker, struct participant *participant,
			    struct rte_mbuf *mbuf, enum channel channel)
{
	struct call *call = participant->call;
	uint32_t ssrc = likely(!call->is_opaque) ? rtp_ssrc(buffer_octets(mbuf).data) : 0;
	struct delivery delivery = {AUDIENCE_MEDIA, AUDIENCE_MEDIA, call->voice_class,
				    participant->serial};
	enum floor_verdict verdict;

	if (unlikely(call->is_lobby))
		return DROP_NOT_IN_CALL;
	verdict = floor_media(&call->floor, &worker->floor_env, &participant->member, ssrc);
	if (unlikely(verdict != FLOOR_FORWARD))
		timers_arm(&worker->timers, call);
	if (unlikely(verdict == FLOOR_DROP))
		return DROP_NOT_TALKER;
	if (unlikely(channel == CHANNEL_FLOOR)) {
		delivery.first = AUDIENCE_FLOOR;
		delivery.last = AUDIENCES - 1;
	}
	statistic_add(&call->packets, 1);
	worker_count_one(worker, COUNT_VOICE_PACKETS);
	dispatch_to_audience(worker, call, mbuf, delivery);
	return COUNTER_NONE;
}

static enum counter receive_floor_message(struct worker *worker, struct participant *participant,
					  const struct rtcp_packet *packet)
{
	struct call *call = participant->call;
	struct mcpt_message message;
	bool expected;

	if (call->is_lobby)
		return DROP_NOT_IN_CALL;
	mcpt_decode(packet, &message);
	expected = floor_receive(&call->floor, &worker->floor_env, &participant->member, &message);
	timers_arm(&worker->timers, call);
	return expected ? COUNT_FLOOR_MESSAGES : DROP_FLOOR_UNEXPECTED;
}

static void count(struct worker *worker, struct participant *participant, enum counter counter)
{
	worker_count_one(worker, counter);
	if (!counter_is_drop(counter))
		return;
	__atomic_store_n(&participant->rx_drops, participant->rx_drops + 1, __ATOMIC_RELAXED);
	__atomic_store_n(&participant->last_drop, counter, __ATOMIC_RELAXED);
}

static void receive_floor_datagram(struct worker *worker, struct participant *participant,
				   struct octets rest)
{
	struct report report = {.kind = REPORT_RECEIVED, .participant = participant->name.id};
	struct rtcp_packet packet;
	unsigned int messages = 0;

	while (rtcp_next(&rest, &packet) > 0) {
		enum counter fate = COUNT_RTCP_PACKETS;

		/* The datagram has paid for one message, and could hold over a hundred. */
		if (packet.kind != RTCP_ORDINARY && messages++ > 0 &&
		    !within_rate(worker, participant, CHANNEL_FLOOR))
			fate = DROP_RATE_LIMIT;
		else if (packet.kind == RTCP_MCPT)
			fate = receive_floor_message(worker, participant, &packet);
		else if (packet.kind != RTCP_ORDINARY)
			report_bytes(worker, &report, packet.whole);
		count(worker, participant, fate);
	}
}

/* Reports about the voice stream end here, so protected ones are not even opened. */
static enum counter receive_rtcp(const struct participant *participant, struct octets payload)
{
	bool is_protected =
		participant->call->is_end_to_end || leg_is_secure(participant->leg, CHANNEL_MEDIA);
	bool is_valid =
		is_protected ? rtp_is_rtcp(payload.data, payload.length) : rtcp_is_valid(payload);

	return is_valid ? COUNT_RTCP_PACKETS : DROP_RTCP_MALFORMED;
}

static bool is_rtcp(const struct call *call, const struct arrival *arrival)
{
	struct octets payload = buffer_octets(arrival->mbuf);

	if (arrival->local_port % FP_PORT_STRIDE != FP_PORT_RTP)
		return arrival->local_port % FP_PORT_STRIDE == FP_PORT_RTCP;
	return rtp_is_rtcp(payload.data, payload.length) && !call->is_opaque;
}

/* The leg that the table gave may have been replaced, or may not be in force yet. */
static bool is_from(const struct participant *participant, const struct arrival *arrival)
{
	const struct leg *leg = participant->leg;
	const struct path *path;

	if (unlikely(!participant->joined))
		return false;
	path = &leg->paths[arrival_channel(arrival)];
	return address_equal(&path->remote, &arrival->remote) &&
	       path->interface == arrival->interface &&
	       (uint16_t)(arrival->local_port - leg->local_port) <= FP_PORT_FLOOR;
}

static void capture(struct worker *worker, const struct leg *leg, const struct arrival *arrival)
{
	struct octets payload = buffer_octets(arrival->mbuf);
	struct octets frame = {payload.data - arrival->header_length,
			       payload.length + arrival->header_length};

	report_frame(worker, leg, interfaces[arrival->interface].port, frame, false);
}

void admit(struct worker *worker, struct participant *participant, const struct arrival *arrival)
{
	enum channel channel = arrival_channel(arrival);
	struct rte_mbuf *mbuf = arrival->mbuf;
	const struct leg *leg = participant->leg;
	enum counter fate;

	if (unlikely(!is_from(participant, arrival))) {
		worker_drop(worker, mbuf, DROP_STRANGER);
		return;
	}
	__atomic_store_n(&participant->rx_packets, participant->rx_packets + 1, __ATOMIC_RELAXED);
	if (unlikely(leg->tailoring != NULL && leg->tailoring->captured))
		capture(worker, leg, arrival);
	if (unlikely(is_rtcp(participant->call, arrival)))
		fate = receive_rtcp(participant, buffer_octets(mbuf));
	else
		fate = check(worker, participant, arrival, channel);
	if (likely(fate == COUNTER_NONE)) {
		if (channel == CHANNEL_FLOOR && !participant->call->is_opaque)
			receive_floor_datagram(worker, participant, buffer_octets(mbuf));
		else if ((fate = forward(worker, participant, mbuf, channel)) == COUNTER_NONE)
			return;
	}
	if (fate != COUNTER_NONE)
		count(worker, participant, fate);
	rte_pktmbuf_free(mbuf);
}
