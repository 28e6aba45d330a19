/* SPDX-License-Identifier: BSD-3-Clause */
/* Digest authentication (RFC 3261 and 8760), with expiring nonces and throttled failures. */
#pragma once

#include "control/auth/recent.h"
#include "lib/directory/directory.h"

enum digest_algorithm {
	DIGEST_MD5,
	DIGEST_SHA_256,
	DIGEST_ALGORITHMS,
};

/* As they are written in headers; NULL follows the last. */
extern const char *const digest_algorithm_names[];

struct digest_settings {
	const char *realm;
	const uint8_t *algorithms; /* enum digest_algorithm, in the order of offering */
	size_t algorithm_count;
	uint32_t nonce_lifetime_ms;
	uint32_t max_failures; /* of one user from one address */
	uint32_t lockout_ms;
};

struct digest {
	struct digest_settings settings;
	uint8_t secret[32];
	struct recent nonces; /* those that were answered rightly, with the counts used */
	struct recent failures;
};

struct digest_attempt {
	const char *identity; /* that the sender claims */
	const struct user *user; /* of that identity, or NULL */
	const char *method;
	struct fp_endpoint source;
	uint64_t now_ms;
};

enum digest_verdict {
	DIGEST_ACCEPTED,
	DIGEST_ABSENT, /* nothing that answers a challenge of ours */
	DIGEST_STALE, /* an expired nonce, or a count that was used already */
	DIGEST_WRONG,
	DIGEST_THROTTLED,
};

void digest_init(struct digest *digest, const struct digest_settings *settings);
void digest_clear(struct digest *digest);

/* The value of the index-th WWW-Authenticate header, to be freed, or NULL after the last. */
char *digest_challenge(const struct digest *digest, const struct digest_attempt *attempt,
		       size_t index, bool stale);

/* Judges the value of an Authorization header. */
enum digest_verdict digest_check(struct digest *digest, const struct digest_attempt *attempt,
				 const char *authorization);
