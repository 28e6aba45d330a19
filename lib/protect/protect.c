/* SPDX-License-Identifier: BSD-3-Clause */
/* SRTP and SRTCP under one master key: libsrtp2, with fast ciphers and bounded memory. */
#include "lib/protect/protect.h"

#include "lib/protect/ciphers.h"
#include "lib/protect/pool.h"

#include <arpa/inet.h>
#include <errno.h>
#include <srtp2/srtp.h>
#include <stdlib.h>
#include <string.h>

#define RTP_HEADER 12
#define RTP_SSRC 8
#define RTCP_HEADER 8
#define RTCP_SSRC 4
#define RTCP_INDEX 4
#define PACKET_MAX (FP_DATAGRAM_MAX + PROTECT_TRAILER_MAX)

#define CACHE_LINE 64
#define HOT_SIZE 1024

/*
 * The search for a rollover counter. Each packet tries the likeliest values and a few of the rest,
 * which bounds what a forged one costs. A value lasts 22 minutes of speech.
 */
#define ROLLOVERS_LIKELY 4
#define ROLLOVERS_PER_PACKET 12
#define ROLLOVERS_MAX 1024

struct stream {
	uint32_t ssrc;
	bool has_rtp; /* so its rollover counter is known */
};

struct protect {
	srtp_t session;
	bool has_mki;
	uint8_t overhead; /* tag and MKI */
	uint8_t stream_count;
	uint16_t rollover_cursor;
	struct stream streams[PROTECT_STREAMS]; /* of a receiver, the latest used comes first */
	struct pool pool;
};

/* A libsrtp2 policy with what it points to. */
struct policy {
	srtp_policy_t srtp;
	srtp_master_key_t master;
	srtp_master_key_t *masters[1];
	uint8_t material[SRTP_MAX_KEY_LEN];
	uint8_t mki[sizeof(((struct fp_key *)0)->mki)];
};

typedef srtp_err_status_t unprotect_fn(srtp_t, void *, int *, unsigned int);

static bool initialised;
static bool accelerated;

int protect_init(enum protect_ciphers ciphers)
{
	if (initialised)
		srtp_shutdown();
	accelerated = false;
	initialised = srtp_init() == srtp_err_status_ok;
	if (!initialised)
		return -EIO;
	/* Every event also shows in a result, and the default handler would log from a worker. */
	srtp_install_event_handler(NULL);
#ifdef HAVE_IPSEC_MB
	if (ciphers == PROTECT_CIPHERS_FASTEST) {
		int error = ciphers_install();

		if (error && error != -ENOTSUP)
			return -EIO;
		accelerated = !error;
	}
#else
	(void)ciphers;
#endif
	return 0;
}

const char *protect_ciphers_name(void)
{
	return accelerated ? "intel-ipsec-mb" : "stock";
}

static void policy_init(struct policy *policy, const struct fp_key *key, srtp_ssrc_type_t direction)
{
	const struct protect_suite *suite = protect_suite(key->suite);

	*policy = (struct policy){
		.srtp = {.ssrc.type = direction, .keys = policy->masters, .num_master_keys = 1},
		.master = {policy->material, policy->mki, key->mki_length},
		.masters = {&policy->master},
	};
	memcpy(policy->material, key->key, suite->key_length);
	memcpy(policy->material + suite->key_length, key->salt, suite->salt_length);
	memcpy(policy->mki, key->mki, key->mki_length);
	if (key->suite == FP_AEAD_AES_128_GCM)
		srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy->srtp.rtp);
	else if (key->suite == FP_AEAD_AES_256_GCM)
		srtp_crypto_policy_set_aes_gcm_256_16_auth(&policy->srtp.rtp);
	else
		srtp_crypto_policy_set_aes_cm_128_hmac_sha1_80(&policy->srtp.rtp);
	policy->srtp.rtcp = policy->srtp.rtp;
}

static uint32_t read_u32(const uint8_t *bytes)
{
	uint32_t value;

	memcpy(&value, bytes, sizeof(value));
	return ntohl(value);
}

/* libsrtp2 opens a stream when it first protects for an SSRC. The result is thrown away. */
static bool open_stream(struct protect *context, uint32_t ssrc)
{
	uint32_t header[(RTP_HEADER + PROTECT_TRAILER_MAX) / 4] = {htonl(2U << 30), 0, htonl(ssrc)};
	int length = RTP_HEADER;
	bool opened = !srtp_protect_mki(context->session, header, &length, context->has_mki, 0);

	explicit_bzero(header, sizeof(header));
	return opened;
}

static void close_stream(struct protect *context, uint32_t ssrc)
{
	srtp_remove_stream(context->session, htonl(ssrc));
}

/* Leaves the memory of `count` streams spare in the pool, using SSRCs from `first` up. */
static bool reserve_streams(struct protect *context, uint32_t first, uint32_t count)
{
	for (uint32_t i = 0; i < count; i++)
		if (!open_stream(context, first + i))
			return false;
	for (uint32_t i = count; i-- > 0;)
		close_stream(context, first + i);
	return true;
}

/*
 * libsrtp2 has no call that sets an SRTCP index. But it follows the index of what it receives, and
 * keeps that when the policy changes: so let it receive one packet under no protection first.
 */
static bool open_session_at(srtp_t *session, const struct policy *policy, uint32_t ssrc,
			    uint32_t index)
{
	uint32_t packet[] = {htonl(0x80c90001), htonl(ssrc), htonl(index)};
	uint8_t no_key[SRTP_MAX_KEY_LEN] = {0};
	srtp_policy_t clear = {.ssrc = policy->srtp.ssrc, .key = no_key};
	int length = sizeof(packet);

	srtp_crypto_policy_set_null_cipher_hmac_null(&clear.rtp);
	clear.rtcp = clear.rtp;
	return !srtp_create(session, &clear) && !srtp_unprotect_rtcp(*session, packet, &length) &&
	       !srtp_update(*session, &policy->srtp);
}

static int create(struct protect **result, const struct fp_key *key, srtp_ssrc_type_t direction,
		  uint32_t ssrc, uint32_t index)
{
	const struct protect_suite *suite = protect_suite(key->suite);
	struct policy policy;

	if (!suite || key->mki_length > sizeof(key->mki) || index > INT32_MAX)
		return -EINVAL;

	struct protect *context = calloc(1, sizeof(*context));

	if (!context)
		return -ENOMEM;
	context->has_mki = key->mki_length > 0;
	context->overhead = suite->tag_length + key->mki_length;
	if (index > 0)
		context->streams[context->stream_count++].ssrc = ssrc;

	policy_init(&policy, key, direction);
	pool_current = &context->pool;

	/* A receiver opens a stream before it closes the oldest. */
	uint32_t spare = PROTECT_STREAMS - context->stream_count + (direction == ssrc_any_inbound);
	bool ready = (index > 0 ? open_session_at(&context->session, &policy, ssrc, index)
				: !srtp_create(&context->session, &policy.srtp)) &&
		     reserve_streams(context, ssrc + 1, spare);

	pool_current = NULL;
	explicit_bzero(&policy, sizeof(policy));
	if (!ready) {
		protect_destroy(context);
		return -ENOMEM;
	}
	*result = context;
	return 0;
}

int protect_create_sender(struct protect **context, const struct fp_key *key)
{
	return create(context, key, ssrc_any_outbound, 0, 0);
}

int protect_create_sender_at(struct protect **context, const struct fp_key *key, uint32_t ssrc,
			     uint32_t index)
{
	return create(context, key, ssrc_any_outbound, ssrc, index);
}

int protect_create_receiver(struct protect **context, const struct fp_key *key)
{
	return create(context, key, ssrc_any_inbound, 0, 0);
}

void protect_destroy(struct protect *context)
{
	if (!context)
		return;
	if (context->session)
		srtp_dealloc(context->session);
	pool_clear(&context->pool);
	free(context);
}

/* The session is the first thing in its pool, and what a packet needs follows it. */
void protect_prefetch(const struct protect *context)
{
	for (size_t offset = 0; offset < HOT_SIZE; offset += CACHE_LINE)
		__builtin_prefetch((const char *)context->session + offset);
}

static enum protect_result result_of(srtp_err_status_t status)
{
	switch (status) {
	case srtp_err_status_ok:
		return PROTECT_OK;
	case srtp_err_status_auth_fail:
		return PROTECT_AUTH_FAILED;
	case srtp_err_status_replay_fail:
	case srtp_err_status_replay_old:
	case srtp_err_status_pkt_idx_old:
		return PROTECT_REPLAYED;
	case srtp_err_status_bad_mki:
		return PROTECT_UNKNOWN_KEY;
	case srtp_err_status_key_expired:
		return PROTECT_EXHAUSTED;
	default:
		return PROTECT_MALFORMED;
	}
}

static struct stream *find_stream(struct protect *context, uint32_t ssrc)
{
	for (size_t i = 0; i < context->stream_count; i++)
		if (context->streams[i].ssrc == ssrc)
			return &context->streams[i];
	return NULL;
}

static enum protect_result protect(struct protect *sender, uint8_t *packet, size_t *length,
				   bool rtcp)
{
	if (*length < (rtcp ? RTCP_HEADER : RTP_HEADER) || *length > FP_DATAGRAM_MAX)
		return PROTECT_MALFORMED;

	uint32_t ssrc = read_u32(packet + (rtcp ? RTCP_SSRC : RTP_SSRC));
	int size = (int)*length;

	if (!find_stream(sender, ssrc)) {
		if (sender->stream_count == PROTECT_STREAMS)
			return PROTECT_EXHAUSTED;
		sender->streams[sender->stream_count++].ssrc = ssrc;
	}
	pool_current = &sender->pool;

	srtp_err_status_t status = (rtcp ? srtp_protect_rtcp_mki : srtp_protect_mki)(
		sender->session, packet, &size, sender->has_mki, 0);

	pool_current = NULL;
	if (status)
		return result_of(status);
	*length = (size_t)size;
	return PROTECT_OK;
}

enum protect_result protect_rtp(struct protect *sender, uint8_t *packet, size_t *length)
{
	return protect(sender, packet, length, false);
}

enum protect_result protect_rtcp(struct protect *sender, uint8_t *packet, size_t *length)
{
	return protect(sender, packet, length, true);
}

/* Notes that `ssrc` sent an authentic packet, and forgets the oldest stream if need be. */
static void touch_stream(struct protect *receiver, uint32_t ssrc, bool rtp)
{
	struct stream *stream = find_stream(receiver, ssrc);
	struct stream latest = {ssrc, rtp || (stream && stream->has_rtp)};

	if (!stream) {
		if (receiver->stream_count == PROTECT_STREAMS)
			close_stream(receiver, receiver->streams[--receiver->stream_count].ssrc);
		stream = &receiver->streams[receiver->stream_count++];
	}
	for (; stream > receiver->streams; stream--)
		stream[0] = stream[-1];
	*stream = latest;
}

/* GCM decrypts before it can tell a forgery, so work on a copy. */
static enum protect_result try_unprotect(struct protect *receiver, unprotect_fn *unprotect,
					 uint8_t *packet, size_t *length)
{
	uint32_t copy[PACKET_MAX / 4];
	int size = (int)*length;

	memcpy(copy, packet, *length);

	srtp_err_status_t status = unprotect(receiver->session, copy, &size, receiver->has_mki);

	if (status)
		return result_of(status);
	*length = (size_t)size;
	memcpy(packet, copy, *length);
	return PROTECT_OK;
}

static uint32_t next_rollover(struct protect *receiver, uint32_t attempt)
{
	if (attempt <= ROLLOVERS_LIKELY)
		return attempt;
	receiver->rollover_cursor %= ROLLOVERS_MAX - ROLLOVERS_LIKELY;
	return ROLLOVERS_LIKELY + ++receiver->rollover_cursor;
}

/* For a sender that began before this context did, as after a restart or under an earlier key. */
static enum protect_result search_rollover(struct protect *receiver, uint32_t ssrc, bool is_open,
					   uint8_t *packet, size_t *length)
{
	if (!is_open && !open_stream(receiver, ssrc))
		return PROTECT_AUTH_FAILED;
	for (uint32_t attempt = 1; attempt <= ROLLOVERS_LIKELY + ROLLOVERS_PER_PACKET; attempt++) {
		srtp_set_stream_roc(receiver->session, ssrc, next_rollover(receiver, attempt));
		if (try_unprotect(receiver, srtp_unprotect_mki, packet, length) == PROTECT_OK)
			return PROTECT_OK;
	}
	if (is_open)
		srtp_set_stream_roc(receiver->session, ssrc, 0);
	else
		close_stream(receiver, ssrc);
	return PROTECT_AUTH_FAILED;
}

enum protect_result unprotect_rtp(struct protect *receiver, uint8_t *packet, size_t *length)
{
	if (*length < (size_t)RTP_HEADER + receiver->overhead || *length > PACKET_MAX)
		return PROTECT_MALFORMED;

	uint32_t ssrc = read_u32(packet + RTP_SSRC);
	const struct stream *stream = find_stream(receiver, ssrc);

	pool_current = &receiver->pool;

	enum protect_result result = try_unprotect(receiver, srtp_unprotect_mki, packet, length);

	if (result == PROTECT_AUTH_FAILED && !(stream && stream->has_rtp))
		result = search_rollover(receiver, ssrc, stream, packet, length);
	pool_current = NULL;
	if (result == PROTECT_OK)
		touch_stream(receiver, ssrc, true);
	return result;
}

enum protect_result unprotect_rtcp(struct protect *receiver, uint8_t *packet, size_t *length)
{
	if (*length < (size_t)RTCP_HEADER + RTCP_INDEX + receiver->overhead || *length > PACKET_MAX)
		return PROTECT_MALFORMED;
	pool_current = &receiver->pool;

	enum protect_result result =
		try_unprotect(receiver, srtp_unprotect_rtcp_mki, packet, length);

	pool_current = NULL;
	if (result == PROTECT_OK)
		touch_stream(receiver, read_u32(packet + RTCP_SSRC), false);
	return result;
}
