/* SPDX-License-Identifier: BSD-3-Clause */

/* A session description, as far as MCPTT uses one (TS 24.379 clause 6, TS 24.380 clause 14). */
#pragma once

#include <floorplane/commands.h>
#include <stdbool.h>
#include <stddef.h>

#define BODY_MEDIA_MAX 32 /* media lines in one description */
#define BODY_CODECS_MAX 32 /* kept from one line; later ones are ignored */
#define BODY_CRYPTO_MAX 8 /* likewise */

struct body_codec {
	uint32_t rate;
	uint8_t payload_type;
	char name[19]; /* "AMR-WB"; compare without case */
	char fmtp[104]; /* "octet-align=1", or empty */
};

/* An a=crypto attribute (RFC 4568), with its first key. */
struct body_crypto {
	uint32_t tag;
	uint8_t suite; /* enum fp_suite, which gives the lengths of key and salt */
	uint8_t mki_length;
	uint8_t mki[16];
	uint8_t key[32];
	uint8_t salt[16];
};

/* a=fmtp:MCPTT. Zero is absent. */
struct body_floor_options {
	bool queueing;
	bool granted;
	bool implicit_request;
	bool no_floor_control;
	uint8_t priority;
	uint32_t ssrc;
	uint32_t floor_ssrc; /* calls that share a port are told apart by this */
};

enum body_media_kind {
	BODY_AUDIO,
	BODY_FLOOR, /* m=application ... udp MCPTT */
	BODY_OTHER_MEDIA, /* an answer repeats it with port 0 */
};

enum body_direction {
	BODY_SENDRECV,
	BODY_SENDONLY,
	BODY_RECVONLY,
	BODY_INACTIVE,
};

struct body_media {
	enum body_media_kind kind;
	enum body_direction direction;
	struct fp_endpoint endpoint; /* port 0: refused. FP_NO_ADDRESS: a host name, or none */
	bool secure; /* RTP/SAVP */
	struct body_floor_options floor;
	const struct body_codec *codecs;
	size_t codec_count;
	const struct body_crypto *crypto; /* only the usable ones */
	size_t crypto_count;
	const char *key_mgmt; /* the value of a=key-mgmt, or NULL */
	const char *other; /* BODY_OTHER_MEDIA: the line without its port, "video RTP/AVP 96" */
};

struct body_sdp {
	uint64_t session_id;
	uint64_t version;
	struct fp_endpoint origin; /* when writing, FP_NO_ADDRESS takes the first line's */
	const char *key_mgmt; /* at session level, or NULL */
	const struct body_media *media;
	size_t media_count;
};

/*
 * Finds the index-th line of a kind, counted from 0, or NULL. Where one dialog carries several
 * calls, the n-th audio line and the n-th floor line belong together. `sdp` may be NULL.
 */
const struct body_media *body_sdp_find(const struct body_sdp *sdp, enum body_media_kind kind,
				       size_t index);

/* Finds a line's first codec of that name, or NULL. */
const struct body_codec *body_media_codec(const struct body_media *media, const char *name);

/* Reads "SUITE inline:BASE64[|lifetime][|MKI:length]". Returns 0, -ENOTSUP or -EINVAL. */
int body_crypto_parse(struct body_crypto *crypto, const char *text);
