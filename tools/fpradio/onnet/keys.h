/* SPDX-License-Identifier: BSD-3-Clause */
/* The SRTP or SRTCP of one media line, keyed by SDES or by a key that the user gave. */
#pragma once

#include "lib/bodies/sdp.h"
#include "lib/protect/protect.h"
#include "tools/fpradio/udp.h"

/* Zeroed keys leave packets in clear. */
struct keys {
	struct protect *out;
	struct protect *in;
	struct protect *former_in; /* for packets that a re-keying overtook */
	struct body_crypto ours;
	struct body_crypto theirs;
	bool sdes; /* `ours` goes in the SDP */
	bool renewed; /* and is not in use yet */
};

/* Each returns 0 or a negative errno. */

/* Uses one key in both directions. */
int keys_share(struct keys *keys, const struct body_crypto *key);

/* Makes a key of our own for an SDES offer. */
int keys_offer(struct keys *keys, enum fp_suite suite, uint32_t tag);

/* Draws another key to offer. The old one is used until keys_accept() has the answer. */
void keys_renew(struct keys *keys);

/* Takes the peer's key from its offer or answer, if it has one, and makes ours to match. */
int keys_accept(struct keys *keys, const struct body_media *line);

/* These work in place. PROTECT_TRAILER_MAX bytes must follow a packet that is to be sealed. */
bool keys_seal(struct keys *keys, uint8_t *packet, size_t *length);
bool keys_open(struct keys *keys, struct datagram *datagram);

void keys_clear(struct keys *keys);
