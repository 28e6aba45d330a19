/* SPDX-License-Identifier: BSD-3-Clause */
/* Digest authentication (RFC 3261 and 8760), with expiring nonces and throttled failures. */
#include "control/auth/digest.h"

#include "lib/protect/protect.h"

#include <floorplane/floorplane.h>
#include <inttypes.h>
#include <openssl/crypto.h>
#include <sofia-sip/auth_digest.h>
#include <sofia-sip/sip_header.h>
#include <string.h>

#define NONCES_MAX (1 << 20)
#define FAILURES_MAX (1 << 16)

/* An address may fail for so many users, as radios behind one NAT might, before all are refused. */
#define USERS_PER_ADDRESS 20

/* A nonce is its time of issue, chance, and a MAC of both with the address that it was sent to. */
#define STAMP_DIGITS 12
#define SALT_DIGITS 16
#define MAC_DIGITS 32
#define NONCE_DIGITS (STAMP_DIGITS + SALT_DIGITS + MAC_DIGITS)

#define COUNT_WINDOW 64

const char *const digest_algorithm_names[] = {"MD5", "SHA-256", NULL};

void digest_init(struct digest *digest, const struct digest_settings *settings)
{
	digest->settings = *settings;
	protect_random(digest->secret, sizeof(digest->secret));
	recent_init(&digest->nonces, settings->nonce_lifetime_ms, NONCES_MAX);
	recent_init(&digest->failures, settings->lockout_ms, FAILURES_MAX);
}

void digest_clear(struct digest *digest)
{
	recent_clear(&digest->nonces);
	recent_clear(&digest->failures);
	explicit_bzero(digest->secret, sizeof(digest->secret));
}

/* Completes a nonce from its first two parts. */
static char *sign_nonce(const struct digest *digest, const char *start,
			const struct fp_endpoint *source)
{
	g_autoptr(GHmac) mac =
		g_hmac_new(G_CHECKSUM_SHA256, digest->secret, sizeof(digest->secret));

	g_hmac_update(mac, (const guchar *)start, STAMP_DIGITS + SALT_DIGITS);
	g_hmac_update(mac, source->address, sizeof(source->address));
	return g_strdup_printf("%.*s%.*s", STAMP_DIGITS + SALT_DIGITS, start, MAC_DIGITS,
			       g_hmac_get_string(mac));
}

static bool same_text(const char *expected, const char *given)
{
	size_t length = strlen(expected);

	return strlen(given) == length && CRYPTO_memcmp(expected, given, length) == 0;
}

static bool read_nonce(const struct digest *digest, const char *nonce,
		       const struct fp_endpoint *source, uint64_t *issued_ms)
{
	if (strlen(nonce) != NONCE_DIGITS)
		return false;

	g_autofree char *expected = sign_nonce(digest, nonce, source);
	g_autofree char *stamp = g_strndup(nonce, STAMP_DIGITS);

	*issued_ms = g_ascii_strtoull(stamp, NULL, 16);
	return same_text(expected, nonce);
}

static const char *stored_digest(const struct user *user, enum digest_algorithm algorithm)
{
	return algorithm == DIGEST_MD5 ? user->digest_md5 : user->digest_sha256;
}

/* Leaves out only what a user with a stored digest could never answer. */
static bool suits(const struct user *user, enum digest_algorithm algorithm)
{
	return !user || user->password || stored_digest(user, algorithm) ||
	       (!user->digest_md5 && !user->digest_sha256);
}

char *digest_challenge(const struct digest *digest, const struct digest_attempt *attempt,
		       size_t index, bool stale)
{
	for (size_t i = 0; i < digest->settings.algorithm_count; i++) {
		enum digest_algorithm algorithm = digest->settings.algorithms[i];
		uint64_t salt;

		if (!suits(attempt->user, algorithm) || index-- > 0)
			continue;
		protect_random(&salt, sizeof(salt));

		g_autofree char *start = g_strdup_printf("%0*" PRIx64 "%0*" PRIx64, STAMP_DIGITS,
							 attempt->now_ms, SALT_DIGITS, salt);
		g_autofree char *nonce = sign_nonce(digest, start, &attempt->source);

		return g_strdup_printf("Digest realm=\"%s\", nonce=\"%s\", algorithm=%s, "
				       "qop=\"auth\"%s",
				       digest->settings.realm, nonce,
				       digest_algorithm_names[algorithm],
				       stale ? ", stale=true" : "");
	}
	return NULL;
}

/* Returns the algorithm of complete credentials for our realm, or -1. */
static int read_credentials(const struct digest *digest, su_home_t *home, const char *header,
			    auth_response_t *given)
{
	const sip_authorization_t *parsed = sip_authorization_make(home, header);

	if (!parsed || !parsed->au_params || g_ascii_strcasecmp(parsed->au_scheme, "Digest") != 0 ||
	    auth_digest_response_get(home, given, parsed->au_params) < 0)
		return -1;
	if (!given->ar_username || !given->ar_nonce || !given->ar_uri || !given->ar_response ||
	    !given->ar_cnonce || !given->ar_nc || !given->ar_qop || !given->ar_auth ||
	    g_strcmp0(given->ar_realm, digest->settings.realm) != 0)
		return -1;
	for (size_t i = 0; i < digest->settings.algorithm_count; i++) {
		uint8_t algorithm = digest->settings.algorithms[i];

		if (g_ascii_strcasecmp(given->ar_algorithm ?: "MD5",
				       digest_algorithm_names[algorithm]) == 0)
			return algorithm;
	}
	return -1;
}

/* Hashes the parts, up to NULL, with colons between them. */
static char *hash_parts(enum digest_algorithm algorithm, const char *const *parts)
{
	g_autoptr(GChecksum) sum =
		g_checksum_new(algorithm == DIGEST_MD5 ? G_CHECKSUM_MD5 : G_CHECKSUM_SHA256);

	for (const char *const *part = parts; *part; part++) {
		if (part != parts)
			g_checksum_update(sum, (const guchar *)":", 1);
		g_checksum_update(sum, (const guchar *)*part, -1);
	}
	return g_strdup(g_checksum_get_string(sum));
}

#define HASH(algorithm, ...) hash_parts(algorithm, (const char *const[]){__VA_ARGS__, NULL})

/* The user name may be the identity whole, without its scheme, or without its host too. */
static bool names_user(const char *name, const struct user *user)
{
	const char *address = strchr(user->id, ':') + 1;
	size_t length = strlen(name);

	return strcmp(name, user->id) == 0 ||
	       (strncmp(name, address, length) == 0 && strchr("@", address[length]));
}

static bool is_right(const struct digest_attempt *attempt, const auth_response_t *given,
		     enum digest_algorithm algorithm)
{
	const struct user *user = attempt->user;

	if (!user || !names_user(given->ar_username, user))
		return false;

	g_autofree char *secret = user->password ? HASH(algorithm, given->ar_username,
							given->ar_realm, user->password)
						 : g_strdup(stored_digest(user, algorithm));

	if (!secret)
		return false;

	g_autofree char *request = HASH(algorithm, attempt->method, given->ar_uri);
	g_autofree char *expected = HASH(algorithm, secret, given->ar_nonce, given->ar_nc,
					 given->ar_cnonce, given->ar_qop, request);

	explicit_bzero(secret, strlen(secret));
	return same_text(expected, given->ar_response);
}

/* Takes each count of a nonce once, in any order within a window, as UDP may deliver them. */
static bool use_count(struct recent_entry *nonce, uint64_t count)
{
	uint64_t *highest = &nonce->values[0], *seen = &nonce->values[1];

	if (count > *highest) {
		*seen = count - *highest < COUNT_WINDOW ? *seen << (count - *highest) : 0;
		*highest = count;
	}
	if (*highest - count >= COUNT_WINDOW || (*seen >> (*highest - count) & 1))
		return false;
	*seen |= UINT64_C(1) << (*highest - count);
	return true;
}

static bool is_fresh(struct digest *digest, const auth_response_t *given, uint64_t issued_ms,
		     uint64_t now_ms)
{
	if (now_ms - issued_ms > digest->settings.nonce_lifetime_ms)
		return false;
	/* A nonce this old may have been used and then displaced. */
	if (issued_ms <= digest->nonces.displaced_ms &&
	    !recent_find(&digest->nonces, given->ar_nonce, now_ms))
		return false;
	return use_count(recent_get(&digest->nonces, given->ar_nonce, now_ms),
			 g_ascii_strtoull(given->ar_nc, NULL, 16));
}

/* One IPv6 subscriber has a whole /64 to send from. */
static char *origin_of(const struct fp_endpoint *source, char text[FP_ENDPOINT_TEXT_SIZE])
{
	struct fp_endpoint origin = {.family = source->family};

	memcpy(origin.address, source->address, sizeof(origin.address) / 2);
	return fp_endpoint_format(&origin, text);
}

static bool has_failed(struct digest *digest, const char *key, uint64_t times, uint64_t now_ms)
{
	const struct recent_entry *entry = recent_find(&digest->failures, key, now_ms);

	return entry && entry->values[0] >= times;
}

/*
 * Only a sender that received our nonce at its address can fail, so nobody locks out an address by
 * forging it. And no count is kept by user alone, so nobody locks a radio out from elsewhere.
 */
static enum digest_verdict judge(struct digest *digest, const struct digest_attempt *attempt,
				 const auth_response_t *given, enum digest_algorithm algorithm)
{
	uint64_t limit = digest->settings.max_failures, now_ms = attempt->now_ms, issued_ms;
	char origin[FP_ENDPOINT_TEXT_SIZE];
	g_autofree char *pair =
		g_strdup_printf("%s %.*s", origin_of(&attempt->source, origin), FP_URI_SIZE,
				attempt->user ? attempt->user->id : attempt->identity);

	if (!read_nonce(digest, given->ar_nonce, &attempt->source, &issued_ms))
		return DIGEST_STALE;
	if (has_failed(digest, pair, limit, now_ms) ||
	    has_failed(digest, origin, limit * USERS_PER_ADDRESS, now_ms))
		return DIGEST_THROTTLED;
	if (!is_right(attempt, given, algorithm)) {
		recent_get(&digest->failures, pair, now_ms)->values[0]++;
		recent_get(&digest->failures, origin, now_ms)->values[0]++;
		return DIGEST_WRONG;
	}
	return is_fresh(digest, given, issued_ms, now_ms) ? DIGEST_ACCEPTED : DIGEST_STALE;
}

enum digest_verdict digest_check(struct digest *digest, const struct digest_attempt *attempt,
				 const char *authorization)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};
	auth_response_t given = {.ar_size = sizeof(given)};
	int algorithm = read_credentials(digest, home, authorization, &given);
	enum digest_verdict verdict =
		algorithm < 0 ? DIGEST_ABSENT : judge(digest, attempt, &given, algorithm);

	su_home_deinit(home);
	return verdict;
}
