/* SPDX-License-Identifier: BSD-3-Clause */
/* Crypto suites and master keys. */
#include "lib/protect/protect.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>

static const struct protect_suite suites[] = {
	[FP_AEAD_AES_128_GCM] = {"AEAD_AES_128_GCM", 16, 12, 16},
	[FP_AEAD_AES_256_GCM] = {"AEAD_AES_256_GCM", 32, 12, 16},
	[FP_AES_CM_128_HMAC_SHA1_80] = {"AES_CM_128_HMAC_SHA1_80", 16, 14, 10},
};

const struct protect_suite *protect_suite(unsigned int suite)
{
	return suite < sizeof(suites) / sizeof(suites[0]) ? &suites[suite] : NULL;
}

int protect_suite_find(const char *name)
{
	for (int i = 0; protect_suite(i); i++)
		if (strcasecmp(name, suites[i].name) == 0)
			return i;
	return -ENOENT;
}

void protect_random(void *buffer, size_t size)
{
	arc4random_buf(buffer, size);
}

static uint8_t difference(const uint8_t *a, const uint8_t *b, size_t length)
{
	uint8_t bits = 0;

	for (size_t i = 0; i < length; i++)
		bits |= a[i] ^ b[i];
	return bits;
}

bool protect_key_equal(const struct fp_key *a, const struct fp_key *b)
{
	const struct protect_suite *suite = protect_suite(a->suite);

	if (!suite || a->suite != b->suite || a->mki_length != b->mki_length ||
	    a->mki_length > sizeof(a->mki))
		return false;
	return !(difference(a->mki, b->mki, a->mki_length) |
		 difference(a->key, b->key, suite->key_length) |
		 difference(a->salt, b->salt, suite->salt_length));
}
