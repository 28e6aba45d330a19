/* SPDX-License-Identifier: BSD-3-Clause */
/* SRTP and SRTCP under one master key: libsrtp2, with fast ciphers and bounded memory. */
#pragma once

#include <floorplane/commands.h>
#include <stdbool.h>
#include <stddef.h>

/* The most that protection adds to a packet: tag, SRTCP index and MKI. */
#define PROTECT_TRAILER_MAX 36

/* The SSRCs that a context remembers. One more displaces the least recently used. */
#define PROTECT_STREAMS 8

enum protect_ciphers {
	PROTECT_CIPHERS_FASTEST, /* intel-ipsec-mb's where the CPU has AES-NI, else stock */
	PROTECT_CIPHERS_STOCK,
};

enum protect_result {
	PROTECT_OK = 0,
	PROTECT_MALFORMED, /* too short or too long for what it claims to be */
	PROTECT_AUTH_FAILED,
	PROTECT_REPLAYED, /* this index was used already, or is too old to tell */
	PROTECT_UNKNOWN_KEY, /* it names another MKI */
	PROTECT_EXHAUSTED, /* the key has protected all that it may */
};

/*
 * Chooses the ciphers of the contexts made from now on, and runs their self-tests. Call it before
 * anything else here, and never while another thread makes a context. Returns 0 or -EIO.
 */
int protect_init(enum protect_ciphers ciphers);

/* "intel-ipsec-mb" or "stock". */
const char *protect_ciphers_name(void);

struct protect_suite {
	const char *name; /* as in SDP */
	uint8_t key_length;
	uint8_t salt_length;
	uint8_t tag_length;
};

/* Describes an enum fp_suite; NULL if there is no such suite. */
const struct protect_suite *protect_suite(unsigned int suite);

/* Returns the enum fp_suite of that name, in any letter case, or -ENOENT. */
int protect_suite_find(const char *name);

/* Fills a buffer from the kernel's generator, as for a key. It cannot fail. */
void protect_random(void *buffer, size_t size);

/* Whether suite, MKI, key and salt are the same. Takes constant time. */
bool protect_key_equal(const struct fp_key *a, const struct fp_key *b);

/*
 * One direction under one key. It belongs to one thread at a time, and with the fast ciphers the
 * packet functions take no lock and make no allocation or system call.
 */
struct protect;

/*
 * Both use the suite, MKI, key and salt of `key`, and return 0, -EINVAL or -ENOMEM.
 *
 * A sender must keep to PROTECT_STREAMS SSRCs, since forgetting one could repeat a nonce; packets
 * of any more are PROTECT_EXHAUSTED.
 */
int protect_create_sender(struct protect **context, const struct fp_key *key);
int protect_create_receiver(struct protect **context, const struct fp_key *key);

/* Makes a sender whose SRTCP indices for `ssrc` start near `index`, which is below 2^31. */
int protect_create_sender_at(struct protect **context, const struct fp_key *key, uint32_t ssrc,
			     uint32_t index);

/* Wipes and frees. NULL is allowed. */
void protect_destroy(struct protect *context);

/* Starts to fetch the context's memory, for a packet that is about to come. */
void protect_prefetch(const struct protect *context);

/* These work in place and update `length`. PROTECT_TRAILER_MAX bytes must follow the packet. */
enum protect_result protect_rtp(struct protect *sender, uint8_t *packet, size_t *length);
enum protect_result protect_rtcp(struct protect *sender, uint8_t *packet, size_t *length);

/*
 * These work in place and update `length`; a refused packet is left as it was. A sender that is
 * met in mid-stream is followed although its rollover counter is unknown.
 */
enum protect_result unprotect_rtp(struct protect *receiver, uint8_t *packet, size_t *length);
enum protect_result unprotect_rtcp(struct protect *receiver, uint8_t *packet, size_t *length);
