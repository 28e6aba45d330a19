/* SPDX-License-Identifier: BSD-3-Clause */
/* The SRTP or SRTCP of one media line, keyed by SDES or by a key that the user gave. */
#include "tools/fpradio/onnet/keys.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/codec/rtp.h"

static int create(struct protect **context, const struct body_crypto *crypto, bool sender)
{
	static bool initialised;
	struct fp_key key = {.suite = crypto->suite, .mki_length = crypto->mki_length};

	if (!initialised && protect_init(PROTECT_CIPHERS_FASTEST) < 0)
		return -EIO;
	initialised = true;
	memcpy(key.mki, crypto->mki, sizeof(key.mki));
	memcpy(key.key, crypto->key, sizeof(key.key));
	memcpy(key.salt, crypto->salt, sizeof(key.salt));
	protect_destroy(*context);
	*context = NULL;

	int error = (sender ? protect_create_sender : protect_create_receiver)(context, &key);

	explicit_bzero(&key, sizeof(key));
	return error;
}

int keys_share(struct keys *keys, const struct body_crypto *key)
{
	int error = create(&keys->out, key, true);

	return error ? error : create(&keys->in, key, false);
}

void keys_renew(struct keys *keys)
{
	const struct protect_suite *suite = protect_suite(keys->ours.suite);

	protect_random(keys->ours.key, suite->key_length);
	protect_random(keys->ours.salt, suite->salt_length);
	keys->renewed = keys->sdes;
}

static int use_ours(struct keys *keys)
{
	keys->renewed = false;
	return create(&keys->out, &keys->ours, true);
}

int keys_offer(struct keys *keys, enum fp_suite suite, uint32_t tag)
{
	keys->ours = (struct body_crypto){.tag = tag, .suite = suite};
	keys->sdes = true;
	keys_renew(keys);
	return use_ours(keys);
}

static bool is_same_key(const struct body_crypto *a, const struct body_crypto *b)
{
	return a->suite == b->suite && memcmp(a->key, b->key, sizeof(a->key)) == 0 &&
	       memcmp(a->salt, b->salt, sizeof(a->salt)) == 0;
}

int keys_accept(struct keys *keys, const struct body_media *line)
{
	const struct body_crypto *theirs = line->crypto;

	if (!line->crypto_count)
		return keys->sdes ? -ENOKEY : 0;
	for (size_t i = 0; i < line->crypto_count; i++)
		if (keys->sdes && line->crypto[i].suite == keys->ours.suite)
			theirs = &line->crypto[i];

	int error = 0;

	if (!keys->sdes || theirs->suite != keys->ours.suite)
		error = keys_offer(keys, theirs->suite, theirs->tag);
	else if (keys->renewed)
		error = use_ours(keys);
	if (error)
		return error;
	keys->ours.tag = theirs->tag;
	if (keys->in && is_same_key(theirs, &keys->theirs))
		return 0;
	protect_destroy(keys->former_in);
	keys->former_in = keys->in;
	keys->in = NULL;
	keys->theirs = *theirs;
	return create(&keys->in, theirs, false);
}

bool keys_seal(struct keys *keys, uint8_t *packet, size_t *length)
{
	if (!keys->out)
		return true;
	return (rtp_is_rtcp(packet, *length) ? protect_rtcp : protect_rtp)(keys->out, packet,
									   length) == PROTECT_OK;
}

static bool open_with(struct protect *context, struct datagram *datagram)
{
	bool control = rtp_is_rtcp(datagram->data, datagram->length);

	return context && (control ? unprotect_rtcp : unprotect_rtp)(
				  context, datagram->data, &datagram->length) == PROTECT_OK;
}

bool keys_open(struct keys *keys, struct datagram *datagram)
{
	return !keys->out || open_with(keys->in, datagram) || open_with(keys->former_in, datagram);
}

void keys_clear(struct keys *keys)
{
	protect_destroy(keys->out);
	protect_destroy(keys->in);
	protect_destroy(keys->former_in);
	explicit_bzero(keys, sizeof(*keys));
}
