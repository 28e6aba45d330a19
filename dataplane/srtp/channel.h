/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Hop-by-hop protection of one direction of one channel of a participant or bearer.
 *
 * An outgoing channel sends under random SSRCs and indices of its own, drawn anew for every key
 * that is set. So no talker, re-key or restart can make it repeat a nonce, and every listener's
 * rollover counter starts at 0. The SSRC field of Floor Taken still names the talker as the
 * talker knows itself, and a protected floor channel cannot honour floor_ssrc_out.
 *
 * The table writer creates and destroys. One worker at a time uses a channel and its successors,
 * with no lock, allocation or system call. Call protect_init() first.
 */
#pragma once

#include "lib/protect/protect.h"

struct srtp_channel;

/*
 * Makes the channel for `key`, whose `use` gives the direction. `previous` is the channel that it
 * replaces, or NULL; a worker may still be using that, and it is destroyed separately. Returns 0,
 * -EINVAL for an unknown use or suite or too long an MKI, or -ENOMEM.
 */
int srtp_channel_create(struct srtp_channel **result, const struct fp_key *key,
			const struct srtp_channel *previous);

/* Like srtp_channel_create(), under the key of `previous`: for a leg that changes its worker. */
int srtp_channel_renew(struct srtp_channel **channel, const struct srtp_channel *previous);

/* Wipes and frees. NULL is allowed. */
void srtp_channel_destroy(struct srtp_channel *channel);

/* Whether `key` is the one in force, so that setting it again should change nothing. */
bool srtp_channel_has_key(const struct srtp_channel *channel, const struct fp_key *key);

/*
 * Incoming channels. These work in place and update `length`; a refused packet changes nothing.
 * The key before the present one stays valid until the sender has clearly moved on.
 */
enum protect_result srtp_channel_unprotect_rtp(struct srtp_channel *channel, uint8_t *packet,
					       size_t *length);
enum protect_result srtp_channel_unprotect_rtcp(struct srtp_channel *channel, uint8_t *packet,
						size_t *length);

/* Starts to fetch what protecting a packet on an outgoing channel will read. */
void srtp_channel_prefetch(const struct srtp_channel *channel);

/*
 * Outgoing channels. These rewrite the header, protect in place and update `length`.
 * PROTECT_TRAILER_MAX bytes must follow the packet. `now_ms` is any monotonic clock, and may wrap.
 * A duplicate of a packet already sent is PROTECT_REPLAYED.
 */
enum protect_result srtp_channel_protect_rtp(struct srtp_channel *channel, uint8_t *packet,
					     size_t *length, uint32_t now_ms);
enum protect_result srtp_channel_protect_rtcp(struct srtp_channel *channel, uint8_t *packet,
					      size_t *length);
