/* SPDX-License-Identifier: BSD-3-Clause */
/* Hop-by-hop protection of one direction of one channel of a participant or bearer. */
#include "dataplane/srtp/channel.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define RTCP_SSRC 4
#define RTP_MARKER 0x80

/* Packets under a new key after which nothing sent under the old one can still be on its way. */
#define KEY_OVERLAP 32

#define LANES PROTECT_STREAMS
#define LANE_IDLE_MS 200
#define REORDER_MAX 64
#define DROPOUT_MAX 3000 /* as in RFC 3550, A.1 */
#define TICKS_PER_MS 16 /* AMR-WB's clock */
#define FRAME_MS 20

struct rtp_fixed {
	uint8_t flags;
	uint8_t type;
	uint16_t sequence;
	uint32_t timestamp;
	uint32_t ssrc;
} __attribute__((packed, may_alias));

/*
 * One outgoing stream. It carries one talker at a time, shifted so that its own sequence numbers
 * and timestamps go on rising; gaps and reordering within a burst show through.
 */
struct lane {
	uint32_t talker; /* SSRC, in network order */
	uint32_t used_ms;
	uint32_t timestamp; /* the latest sent */
	uint32_t timestamp_shift;
	uint16_t sequence; /* the highest sent */
	uint16_t sequence_shift;
};

/* An incoming key with its replay state, which successive channels share. */
struct receiver {
	struct protect *context;
	unsigned int references; /* the table writer's alone */
	struct fp_key key;
};

struct srtp_channel {
	/* Outgoing. Lane n sends as SSRC `ssrc` + n. */
	struct protect *sender;
	uint32_t ssrc;
	uint32_t lane_count;
	struct lane lanes[LANES];

	/* Incoming. */
	struct receiver *current;
	struct receiver *previous;
	unsigned int accepted; /* under the current key, up to KEY_OVERLAP */

	struct fp_key key;
};

/* Within a process SSRCs do not repeat for 2^29 keys; between processes, only by chance. */
static uint32_t take_ssrcs(void)
{
	static uint32_t next;

	if (next == 0)
		protect_random(&next, sizeof(next));
	next += LANES;
	return next;
}

static int open_outgoing(struct srtp_channel *channel)
{
	struct {
		uint32_t index;
		uint32_t timestamp;
		uint16_t sequence;
	} start;

	protect_random(&start, sizeof(start));
	channel->ssrc = take_ssrcs();
	for (size_t i = 0; i < LANES; i++) {
		channel->lanes[i].timestamp = start.timestamp;
		/* Far from the wrap, so that losing the first packets cannot hide a rollover. */
		channel->lanes[i].sequence = start.sequence / 2 + REORDER_MAX;
	}
	/* A long-lived key meets many processes, so make the SRTCP index a matter of chance too. */
	return protect_create_sender_at(&channel->sender, &channel->key, channel->ssrc,
					start.index / 4 + 1);
}

static struct receiver *receiver_hold(struct receiver *receiver)
{
	receiver->references++;
	return receiver;
}

static void receiver_release(struct receiver *receiver)
{
	if (!receiver || --receiver->references > 0)
		return;
	protect_destroy(receiver->context);
	explicit_bzero(receiver, sizeof(*receiver));
	free(receiver);
}

static bool receiver_has_key(const struct receiver *receiver, const struct fp_key *key)
{
	return receiver && protect_key_equal(&receiver->key, key);
}

static int open_incoming(struct srtp_channel *channel, const struct srtp_channel *before)
{
	if (before && receiver_has_key(before->current, &channel->key)) {
		channel->current = receiver_hold(before->current);
		return 0;
	}
	if (before && before->current)
		channel->previous = receiver_hold(before->current);

	/* A key that returns brings its replay state along. */
	if (before && receiver_has_key(before->previous, &channel->key)) {
		channel->current = receiver_hold(before->previous);
		return 0;
	}
	channel->current = calloc(1, sizeof(*channel->current));
	if (!channel->current)
		return -ENOMEM;
	receiver_hold(channel->current)->key = channel->key;
	return protect_create_receiver(&channel->current->context, &channel->key);
}

int srtp_channel_create(struct srtp_channel **result, const struct fp_key *key,
			const struct srtp_channel *previous)
{
	if (key->use > FP_KEY_BEARER)
		return -EINVAL;

	struct srtp_channel *channel = calloc(1, sizeof(*channel));

	if (!channel)
		return -ENOMEM;
	channel->key = *key;

	bool incoming = key->use == FP_KEY_MEDIA_IN || key->use == FP_KEY_FLOOR_IN;
	int error = incoming ? open_incoming(channel, previous) : open_outgoing(channel);

	if (error) {
		srtp_channel_destroy(channel);
		return error;
	}
	*result = channel;
	return 0;
}

int srtp_channel_renew(struct srtp_channel **channel, const struct srtp_channel *previous)
{
	return srtp_channel_create(channel, &previous->key, previous);
}

void srtp_channel_destroy(struct srtp_channel *channel)
{
	if (!channel)
		return;
	protect_destroy(channel->sender);
	receiver_release(channel->current);
	receiver_release(channel->previous);
	explicit_bzero(channel, sizeof(*channel));
	free(channel);
}

bool srtp_channel_has_key(const struct srtp_channel *channel, const struct fp_key *key)
{
	return protect_key_equal(&channel->key, key);
}

typedef enum protect_result unprotect_fn(struct protect *, uint8_t *, size_t *);

static enum protect_result unprotect(struct srtp_channel *channel, unprotect_fn *run,
				     uint8_t *packet, size_t *length)
{
	enum protect_result result = run(channel->current->context, packet, length);

	if (!channel->previous || channel->accepted == KEY_OVERLAP)
		return result;
	if (result == PROTECT_OK) {
		channel->accepted++;
		return result;
	}

	enum protect_result earlier = run(channel->previous->context, packet, length);

	return earlier == PROTECT_OK || earlier == PROTECT_REPLAYED || result == PROTECT_UNKNOWN_KEY
		       ? earlier
		       : result;
}

enum protect_result srtp_channel_unprotect_rtp(struct srtp_channel *channel, uint8_t *packet,
					       size_t *length)
{
	return unprotect(channel, unprotect_rtp, packet, length);
}

enum protect_result srtp_channel_unprotect_rtcp(struct srtp_channel *channel, uint8_t *packet,
						size_t *length)
{
	return unprotect(channel, unprotect_rtcp, packet, length);
}

void srtp_channel_prefetch(const struct srtp_channel *channel)
{
	protect_prefetch(channel->sender);
}

static struct lane *find_lane(struct srtp_channel *channel, uint32_t talker)
{
	for (size_t i = 0; i < channel->lane_count; i++)
		if (channel->lanes[i].talker == talker)
			return &channel->lanes[i];
	return NULL;
}

/* The first idle lane, so that a listener meets few SSRCs; or a new one; or the longest silent. */
static struct lane *choose_lane(struct srtp_channel *channel, uint32_t now_ms)
{
	struct lane *oldest = channel->lanes;

	for (struct lane *lane = channel->lanes; lane < channel->lanes + channel->lane_count;
	     lane++) {
		if (now_ms - lane->used_ms >= LANE_IDLE_MS)
			return lane;
		if (now_ms - lane->used_ms > now_ms - oldest->used_ms)
			oldest = lane;
	}
	return channel->lane_count < LANES ? &channel->lanes[channel->lane_count++] : oldest;
}

/* Whether the packet belongs to the run of sequence numbers that the lane is carrying. */
static bool lane_continues(const struct lane *lane, const struct rtp_fixed *rtp, uint32_t now_ms)
{
	int16_t step = (int16_t)(ntohs(rtp->sequence) + lane->sequence_shift - lane->sequence);

	if (step > 0)
		return step <= DROPOUT_MAX;
	/* A new talkspurt may use the numbers of the last one again. */
	return step > -REORDER_MAX && now_ms - lane->used_ms < LANE_IDLE_MS &&
	       !(rtp->type & RTP_MARKER);
}

/* Makes this packet the lane's next, and the start of a talkspurt. */
static void lane_restart(struct lane *lane, struct rtp_fixed *rtp, uint32_t now_ms)
{
	uint32_t pause = (now_ms - lane->used_ms + FRAME_MS) * TICKS_PER_MS;

	lane->talker = rtp->ssrc;
	lane->sequence_shift = lane->sequence + 1 - ntohs(rtp->sequence);
	lane->timestamp_shift = lane->timestamp + pause - ntohl(rtp->timestamp);
	rtp->type |= RTP_MARKER;
}

enum protect_result srtp_channel_protect_rtp(struct srtp_channel *channel, uint8_t *packet,
					     size_t *length, uint32_t now_ms)
{
	if (*length < sizeof(struct rtp_fixed))
		return PROTECT_MALFORMED;

	struct rtp_fixed *rtp = (struct rtp_fixed *)packet;
	struct lane *lane = find_lane(channel, rtp->ssrc);

	if (!lane || !lane_continues(lane, rtp, now_ms)) {
		lane = lane ? lane : choose_lane(channel, now_ms);
		lane_restart(lane, rtp, now_ms);
	}

	uint16_t sequence = ntohs(rtp->sequence) + lane->sequence_shift;
	uint32_t timestamp = ntohl(rtp->timestamp) + lane->timestamp_shift;

	rtp->sequence = htons(sequence);
	rtp->timestamp = htonl(timestamp);
	rtp->ssrc = htonl(channel->ssrc + (uint32_t)(lane - channel->lanes));
	lane->used_ms = now_ms;
	if ((int16_t)(sequence - lane->sequence) > 0) {
		lane->sequence = sequence;
		lane->timestamp = timestamp;
	}
	/* libsrtp2 has the last word: it refuses an index that it has encrypted before. */
	return protect_rtp(channel->sender, packet, length);
}

enum protect_result srtp_channel_protect_rtcp(struct srtp_channel *channel, uint8_t *packet,
					      size_t *length)
{
	uint32_t ssrc = htonl(channel->ssrc);

	if (*length < RTCP_SSRC + sizeof(ssrc))
		return PROTECT_MALFORMED;
	memcpy(packet + RTCP_SSRC, &ssrc, sizeof(ssrc));
	return protect_rtcp(channel->sender, packet, length);
}
