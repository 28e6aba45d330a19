/* SPDX-License-Identifier: BSD-3-Clause */
/* The protection of one leg's media and floor control: what SDP agrees, and the keys for it. */
#include "control/auth/security.h"

#include "control/media/media.h"
#include "control/service/service.h"
#include "lib/protect/protect.h"

#include <glib.h>
#include <string.h>

#define SUITES (FP_AES_CM_128_HMAC_SHA1_80 + 1)

/* The keys of one media line. A key from the directory serves both directions. */
struct line {
	bool keyed;
	struct body_crypto in;
	struct body_crypto out[SUITES]; /* once keyed, only the first */
	size_t published; /* how many of `out` our SDP shows */
};

struct security {
	bool secure_profile; /* RTP/SAVP */
	struct line media;
	struct line floor;
};

enum need {
	NEVER,
	IF_OFFERED,
	ALWAYS,
};

enum group_protection security_implied(const struct body_sdp *offer)
{
	const struct body_media *audio = body_sdp_find(offer, BODY_AUDIO, 0);

	if (!audio)
		return PROTECTION_NONE;
	if (offer->key_mgmt || audio->key_mgmt)
		return PROTECTION_END_TO_END;
	return audio->secure ? PROTECTION_HOP_BY_HOP : PROTECTION_NONE;
}

uint32_t security_call_flags(enum group_protection protection)
{
	if (protection == PROTECTION_END_TO_END)
		return FP_CALL_END_TO_END;
	return protection == PROTECTION_MIXED ? FP_CALL_MIXED_PROTECTION : 0;
}

static enum need media_need(const struct security_terms *terms)
{
	if (terms->media == PROTECTION_HOP_BY_HOP)
		return ALWAYS;
	return terms->media == PROTECTION_MIXED ? IF_OFFERED : NEVER;
}

static void make_key(struct body_crypto *crypto, uint8_t suite, uint32_t tag)
{
	*crypto = (struct body_crypto){.tag = tag, .suite = suite};
	protect_random(crypto->key, protect_suite(suite)->key_length);
	protect_random(crypto->salt, protect_suite(suite)->salt_length);
}

static bool is_clear(const struct security *security)
{
	return !security->secure_profile && !security->media.keyed && !security->media.published &&
	       !security->floor.keyed && !security->floor.published;
}

/* Puts `draft` in force unless there is a refusal, and wipes it. */
static const char *conclude(struct security **security, struct security *draft, const char *refusal)
{
	if (!refusal && (*security || !is_clear(draft))) {
		if (!*security)
			*security = g_new(struct security, 1);
		**security = *draft;
	}
	explicit_bzero(draft, sizeof(*draft));
	return refusal;
}

static void offer_keys(struct line *line)
{
	for (unsigned int suite = 0; suite < SUITES; suite++)
		make_key(&line->out[suite], suite, suite + 1U);
	line->published = SUITES;
}

const char *security_offer(struct security **security, const struct security_terms *terms)
{
	enum need need = media_need(terms);
	struct security draft = {
		.secure_profile = need == ALWAYS || terms->media == PROTECTION_END_TO_END,
	};

	if ((need == ALWAYS || terms->floor) && !terms->private_hop && !terms->key)
		return "the call is protected, and no key can reach this user";
	/* In a mixed call, keys under RTP/AVP leave the choice to the answer (RFC 8643). */
	if (terms->private_hop && need != NEVER)
		offer_keys(&draft.media);
	else if (need == IF_OFFERED && terms->key)
		draft.secure_profile = true;
	if (terms->private_hop && terms->floor)
		offer_keys(&draft.floor);
	return conclude(security, &draft, NULL);
}

static void settle(struct line *line, const struct body_crypto *in, const struct body_crypto *out,
		   bool published)
{
	line->in = *in;
	memmove(line->out, out, sizeof(*out));
	explicit_bzero(line->out + 1, sizeof(line->out) - sizeof(*out));
	line->keyed = true;
	line->published = published;
}

/* Our key stays if the peer knows it already, so that only its side of the line changes. */
static void take_peer_key(struct line *line, const struct body_crypto *theirs)
{
	size_t ours = 0;

	while (ours < line->published && line->out[ours].suite != theirs->suite)
		ours++;
	if (ours == line->published) {
		ours = 0;
		make_key(line->out, theirs->suite, theirs->tag);
	}
	line->out[ours].tag = theirs->tag;
	settle(line, theirs, &line->out[ours], true);
}

static const char *accept_line(struct line *line, const struct security_terms *terms,
			       const struct body_media *theirs, enum need need)
{
	/* What was protected stays so. */
	bool must = need == ALWAYS || line->keyed || (need == IF_OFFERED && theirs->secure);

	if (need != NEVER && theirs->crypto_count > 0 && terms->private_hop)
		take_peer_key(line, theirs->crypto);
	else if (!must)
		*line = (struct line){0};
	else if (theirs->crypto_count > 0)
		return "keys in SDP need TLS";
	else if (terms->key && (theirs->kind != BODY_AUDIO || theirs->secure))
		settle(line, terms->key, terms->key, false);
	else
		return theirs->kind == BODY_AUDIO ? "the media must be protected"
						  : "floor control must be protected";
	return NULL;
}

const char *security_accept(struct security **security, const struct security_terms *terms,
			    const struct body_media *audio, const struct body_media *floor)
{
	if (terms->media == PROTECTION_NONE && audio->secure)
		return "this call runs in clear";
	if (terms->media == PROTECTION_END_TO_END && audio->secure && audio->crypto_count > 0)
		return "this call is protected end to end";

	struct security draft = *security ? **security : (struct security){0};
	const char *refusal = accept_line(&draft.media, terms, audio, media_need(terms));

	draft.secure_profile = audio->secure;
	if (!floor)
		draft.floor = (struct line){0};
	else if (!refusal)
		refusal =
			accept_line(&draft.floor, terms, floor, terms->floor ? ALWAYS : IF_OFFERED);
	return conclude(security, &draft, refusal);
}

static void describe_line(const struct line *line, struct body_media *ours)
{
	ours->crypto = line->out;
	ours->crypto_count = line->published;
}

void security_describe(const struct security *security, struct body_media *audio,
		       struct body_media *floor)
{
	if (!security)
		return;
	audio->secure = security->secure_profile;
	describe_line(&security->media, audio);
	if (floor)
		describe_line(&security->floor, floor);
}

uint32_t security_participant_flags(const struct security *security)
{
	if (!security)
		return 0;
	return (security->media.keyed ? FP_PARTICIPANT_SECURE_MEDIA : 0) |
	       (security->floor.keyed ? FP_PARTICIPANT_SECURE_FLOOR : 0);
}

static void put_key(const struct body_crypto *crypto, uint64_t owner, enum fp_key_use use,
		    struct barrier *barrier)
{
	struct fp_key key = {FP_MESSAGE(fp_key, FP_KEY), .owner = owner, .use = use,
			     .suite = crypto->suite, .mki_length = crypto->mki_length};

	memcpy(key.mki, crypto->mki, sizeof(key.mki));
	memcpy(key.key, crypto->key, sizeof(key.key));
	memcpy(key.salt, crypto->salt, sizeof(key.salt));
	media_put_key(&key, barrier);
	explicit_bzero(&key, sizeof(key));
}

void security_put_keys(const struct security *security, uint64_t participant,
		       struct barrier *barrier)
{
	if (security && security->media.keyed) {
		put_key(&security->media.in, participant, FP_KEY_MEDIA_IN, barrier);
		put_key(security->media.out, participant, FP_KEY_MEDIA_OUT, barrier);
	}
	if (security && security->floor.keyed) {
		put_key(&security->floor.in, participant, FP_KEY_FLOOR_IN, barrier);
		put_key(security->floor.out, participant, FP_KEY_FLOOR_OUT, barrier);
	}
}

static void put_bearer_keys(void *context G_GNUC_UNUSED)
{
	const struct fp_bearer *bearer;

	for (size_t i = 0; (bearer = media_bearer(i)); i++) {
		const struct body_crypto *key =
			directory_bearer_key(service_directory(), bearer->tmgi);

		if (key)
			put_key(key, bearer->id, FP_KEY_BEARER, NULL);
	}
}

void security_keep_bearers_keyed(void)
{
	static const struct service_observer directory = {.directory_changed = put_bearer_keys};
	static struct media_observer bearers = {.bearers_changed = put_bearer_keys};

	service_observe(&directory, NULL);
	media_observe(&bearers);
}

static json_t *save_bytes(const uint8_t *bytes, size_t size)
{
	g_autofree char *text = g_base64_encode(bytes, size);
	json_t *value = json_string(text);

	explicit_bzero(text, strlen(text));
	return value;
}

static size_t load_bytes(uint8_t *bytes, size_t size, const char *text)
{
	gsize length;
	g_autofree guchar *decoded = g_base64_decode(text, &length);

	memcpy(bytes, decoded, MIN(size, length));
	explicit_bzero(decoded, length);
	return MIN(size, length);
}

static json_t *save_key(const struct body_crypto *crypto)
{
	return json_pack("{sI ss so so so}", "tag", (json_int_t)crypto->tag, "suite",
			 protect_suite(crypto->suite)->name, "mki",
			 save_bytes(crypto->mki, crypto->mki_length), "key",
			 save_bytes(crypto->key, sizeof(crypto->key)), "salt",
			 save_bytes(crypto->salt, sizeof(crypto->salt)));
}

/* A key that cannot be read becomes one that nobody has: the leg must not fall back to clear. */
static void load_key(struct body_crypto *crypto, json_t *record)
{
	const char *suite, *mki, *key, *salt;
	json_int_t tag;

	if (json_unpack(record, "{sI ss ss ss ss}", "tag", &tag, "suite", &suite, "mki", &mki,
			"key", &key, "salt", &salt) ||
	    protect_suite_find(suite) < 0) {
		make_key(crypto, FP_AEAD_AES_128_GCM, 1);
		return;
	}
	crypto->tag = (uint32_t)tag;
	crypto->suite = (uint8_t)protect_suite_find(suite);
	crypto->mki_length = (uint8_t)load_bytes(crypto->mki, sizeof(crypto->mki), mki);
	load_bytes(crypto->key, sizeof(crypto->key), key);
	load_bytes(crypto->salt, sizeof(crypto->salt), salt);
}

static json_t *save_line(const struct line *line)
{
	if (!line->keyed)
		return NULL;
	return json_pack("{so so sb}", "in", save_key(&line->in), "out", save_key(line->out),
			 "in_sdp", line->published > 0);
}

static void load_line(struct line *line, const json_t *record)
{
	if (!record)
		return;
	line->keyed = true;
	line->published = json_is_true(json_object_get(record, "in_sdp"));
	load_key(&line->in, json_object_get(record, "in"));
	load_key(line->out, json_object_get(record, "out"));
}

json_t *security_save(const struct security *security)
{
	if (!security)
		return NULL;
	return json_pack("{sb so* so*}", "secure_profile", security->secure_profile, "media",
			 save_line(&security->media), "floor", save_line(&security->floor));
}

struct security *security_load(const json_t *record)
{
	if (!json_is_object(record))
		return NULL;

	struct security *security = g_new0(struct security, 1);

	security->secure_profile = json_is_true(json_object_get(record, "secure_profile"));
	load_line(&security->media, json_object_get(record, "media"));
	load_line(&security->floor, json_object_get(record, "floor"));
	return security;
}

void security_free(struct security *security)
{
	if (security)
		explicit_bzero(security, sizeof(*security));
	g_free(security);
}
