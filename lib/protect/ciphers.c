/* SPDX-License-Identifier: BSD-3-Clause */
/* intel-ipsec-mb's AES-GCM, AES counter mode and HMAC-SHA1, in the shape that libsrtp2 takes. */
#include "lib/protect/ciphers.h"

#include "lib/protect/pool.h"

#include <errno.h>
#include <floorplane/types.h>
#include <intel-ipsec-mb.h>
#include <pthread.h>
#include <srtp2/auth.h>
#include <srtp2/cipher.h>
#include <stdalign.h>
#include <stdbool.h>
#include <string.h>

#define AES_BLOCK 16
#define GCM_IV 12
#define GCM_TAG 16
#define SHA1_BLOCK IMB_SHA1_BLOCK_SIZE
#define SHA1_DIGEST IMB_SHA1_DIGEST_SIZE_IN_BYTES
#define MESSAGE_MAX (FP_DATAGRAM_MAX + 64)

/* Its direct functions keep no state, so all threads share it. Its job queue needs the lock. */
static IMB_MGR *manager;
static pthread_mutex_t job_lock = PTHREAD_MUTEX_INITIALIZER;

/*
 * libsrtp2 hands over one packet in several calls. What they collect is kept by thread rather than
 * by key, so that a fan-out over thousands of keys only reads them.
 */
static _Thread_local struct {
	uint8_t iv[AES_BLOCK];
	uint8_t tag[GCM_TAG];
	size_t length;
	uint8_t pad[SHA1_BLOCK]; /* HMAC hashes this and the message as one */
	uint8_t message[MESSAGE_MAX]; /* or GCM's associated data */
} work;

static srtp_err_status_t collect(const uint8_t *data, size_t length)
{
	if (length > MESSAGE_MAX - work.length)
		return srtp_err_status_bad_param;
	if (length > 0)
		memcpy(work.message + work.length, data, length);
	work.length += length;
	return srtp_err_status_ok;
}

static srtp_err_status_t cipher_alloc(srtp_cipher_t **result, const srtp_cipher_type_t *type,
				      int key_length, void *state)
{
	srtp_cipher_t *cipher = state ? pool_alloc(sizeof(*cipher)) : NULL;

	if (!cipher) {
		pool_free(state);
		return srtp_err_status_alloc_fail;
	}
	*cipher = (srtp_cipher_t){type, state, key_length, (int)type->id};
	*result = cipher;
	return srtp_err_status_ok;
}

static srtp_err_status_t cipher_free(srtp_cipher_t *cipher)
{
	pool_free(cipher->state);
	pool_free(cipher);
	return srtp_err_status_ok;
}

/* AES-GCM (RFC 7714). */

struct gcm {
	uint8_t tag_length;
	bool long_key;
	char space[sizeof(struct gcm_key_data) + alignof(struct gcm_key_data)];
};

static const srtp_cipher_type_t gcm_128, gcm_256;

static struct gcm_key_data *gcm_keys(struct gcm *gcm)
{
	return (void *)(gcm->space + -(uintptr_t)gcm->space % alignof(struct gcm_key_data));
}

static srtp_err_status_t gcm_alloc(srtp_cipher_t **cipher, int key_length, int tag_length)
{
	bool long_key = key_length == SRTP_AES_GCM_256_KEY_LEN_WSALT;

	if ((!long_key && key_length != SRTP_AES_GCM_128_KEY_LEN_WSALT) ||
	    (tag_length != GCM_TAG && tag_length != GCM_TAG / 2))
		return srtp_err_status_bad_param;

	struct gcm *gcm = pool_alloc(sizeof(*gcm));

	if (gcm) {
		gcm->tag_length = (uint8_t)tag_length;
		gcm->long_key = long_key;
	}
	return cipher_alloc(cipher, long_key ? &gcm_256 : &gcm_128, key_length, gcm);
}

static srtp_err_status_t gcm_init(void *state, const uint8_t *key)
{
	struct gcm *gcm = state;

	(gcm->long_key ? manager->gcm256_pre : manager->gcm128_pre)(key, gcm_keys(gcm));
	return srtp_err_status_ok;
}

static srtp_err_status_t gcm_set_iv(void *state, uint8_t *iv, srtp_cipher_direction_t direction)
{
	(void)state;
	(void)direction;
	memcpy(work.iv, iv, GCM_IV);
	work.length = 0;
	return srtp_err_status_ok;
}

static srtp_err_status_t gcm_set_aad(void *state, const uint8_t *aad, uint32_t length)
{
	(void)state;
	return collect(aad, length);
}

static void gcm_run(struct gcm *gcm, aes_gcm_enc_dec_t run, uint8_t *data, size_t length)
{
	struct gcm_context_data context;

	run(gcm_keys(gcm), &context, data, data, length, work.iv, work.message, work.length,
	    work.tag, GCM_TAG);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2 sets the signature */
static srtp_err_status_t gcm_encrypt(void *state, uint8_t *data, unsigned int *length)
{
	struct gcm *gcm = state;

	gcm_run(gcm, gcm->long_key ? manager->gcm256_enc : manager->gcm128_enc, data, *length);
	return srtp_err_status_ok;
}

static srtp_err_status_t gcm_get_tag(void *state, uint8_t *tag, uint32_t *length)
{
	const struct gcm *gcm = state;

	*length = gcm->tag_length;
	memcpy(tag, work.tag, GCM_TAG / 2);
	if (gcm->tag_length == GCM_TAG)
		memcpy(tag + GCM_TAG / 2, work.tag + GCM_TAG / 2, GCM_TAG / 2);
	return srtp_err_status_ok;
}

static srtp_err_status_t gcm_decrypt(void *state, uint8_t *data, unsigned int *length)
{
	struct gcm *gcm = state;
	uint8_t difference = 0;

	if (*length < gcm->tag_length)
		return srtp_err_status_auth_fail;
	*length -= gcm->tag_length;
	gcm_run(gcm, gcm->long_key ? manager->gcm256_dec : manager->gcm128_dec, data, *length);
	for (size_t i = 0; i < gcm->tag_length; i++)
		difference |= work.tag[i] ^ data[*length + i];
	return difference ? srtp_err_status_auth_fail : srtp_err_status_ok;
}

/* AES in counter mode (RFC 3711, 4.1.1). With a 256-bit key it only derives session keys. */

struct counter_mode {
	alignas(AES_BLOCK) uint8_t schedule[15][AES_BLOCK];
	uint8_t salt[AES_BLOCK];
	bool long_key;
};

static const srtp_cipher_type_t counter_128, counter_256;

static srtp_err_status_t counter_alloc(srtp_cipher_t **cipher, int key_length, int tag_length)
{
	bool long_key = key_length == SRTP_AES_ICM_256_KEY_LEN_WSALT;

	(void)tag_length;
	if (!long_key && key_length != SRTP_AES_ICM_128_KEY_LEN_WSALT)
		return srtp_err_status_bad_param;

	struct counter_mode *mode = pool_alloc(sizeof(*mode));

	if (mode)
		mode->long_key = long_key;
	return cipher_alloc(cipher, long_key ? &counter_256 : &counter_128, key_length, mode);
}

static srtp_err_status_t counter_init(void *state, const uint8_t *key)
{
	struct counter_mode *mode = state;
	alignas(AES_BLOCK) uint8_t inverse[sizeof(mode->schedule)];

	(mode->long_key ? manager->keyexp_256 : manager->keyexp_128)(key, mode->schedule, inverse);
	explicit_bzero(inverse, sizeof(inverse));
	memcpy(mode->salt, key + (mode->long_key ? SRTP_AES_256_KEY_LEN : SRTP_AES_128_KEY_LEN),
	       SRTP_SALT_LEN);
	return srtp_err_status_ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2 sets the signature */
static srtp_err_status_t counter_set_iv(void *state, uint8_t *iv, srtp_cipher_direction_t direction)
{
	const struct counter_mode *mode = state;

	(void)direction;
	for (size_t i = 0; i < AES_BLOCK; i++)
		work.iv[i] = mode->salt[i] ^ iv[i];
	return srtp_err_status_ok;
}

static srtp_err_status_t counter_run_job(const struct counter_mode *mode, uint8_t *data,
					 size_t length)
{
	pthread_mutex_lock(&job_lock);

	IMB_JOB *job = IMB_GET_NEXT_JOB(manager);

	*job = (IMB_JOB){
		.cipher_mode = IMB_CIPHER_CNTR,
		.cipher_direction = IMB_DIR_ENCRYPT,
		.chain_order = IMB_ORDER_CIPHER_HASH,
		.hash_alg = IMB_AUTH_NULL,
		.enc_keys = mode->schedule,
		.key_len_in_bytes = SRTP_AES_256_KEY_LEN,
		.iv = work.iv,
		.iv_len_in_bytes = AES_BLOCK,
		.src = data,
		.msg_len_to_cipher_in_bytes = length,
	};
	job->dst = data;
	job = IMB_SUBMIT_JOB(manager);
	if (!job)
		job = IMB_FLUSH_JOB(manager);

	bool done = job && job->status == IMB_STATUS_COMPLETED;

	pthread_mutex_unlock(&job_lock);
	return done ? srtp_err_status_ok : srtp_err_status_cipher_fail;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2 sets the signature */
static srtp_err_status_t counter_encrypt(void *state, uint8_t *data, unsigned int *length)
{
	const struct counter_mode *mode = state;

	if (mode->long_key && *length > 0)
		return counter_run_job(mode, data, *length);

	/* One block of CFB is one block of counter mode, and unlike that it needs no job. */
	for (size_t at = 0; at < *length; at += AES_BLOCK) {
		size_t size = *length - at < AES_BLOCK ? *length - at : AES_BLOCK;

		IMB_AES128_CFB_ONE(manager, data + at, data + at, work.iv, mode->schedule, size);
		if (++work.iv[AES_BLOCK - 1] == 0)
			work.iv[AES_BLOCK - 2]++;
	}
	return srtp_err_status_ok;
}

/* HMAC-SHA1 (RFC 2104). */

struct hmac {
	srtp_auth_t auth;
	uint8_t key[SHA1_BLOCK];
};

static const srtp_auth_type_t hmac_sha1;

static srtp_err_status_t hmac_alloc(srtp_auth_t **auth, int key_length, int tag_length)
{
	if (key_length > SHA1_BLOCK || tag_length > SHA1_DIGEST)
		return srtp_err_status_bad_param;

	struct hmac *hmac = pool_alloc(sizeof(*hmac));

	if (!hmac)
		return srtp_err_status_alloc_fail;
	hmac->auth = (srtp_auth_t){&hmac_sha1, hmac->key, tag_length, key_length, 0};
	*auth = &hmac->auth;
	return srtp_err_status_ok;
}

static srtp_err_status_t hmac_free(srtp_auth_t *auth)
{
	pool_free(auth);
	return srtp_err_status_ok;
}

static srtp_err_status_t hmac_init(void *state, const uint8_t *key, int length)
{
	memset(state, 0, SHA1_BLOCK);
	memcpy(state, key, (size_t)length);
	return srtp_err_status_ok;
}

static srtp_err_status_t hmac_start(void *state)
{
	(void)state;
	work.length = 0;
	return srtp_err_status_ok;
}

static srtp_err_status_t hmac_update(void *state, const uint8_t *data, int length)
{
	(void)state;
	return collect(data, (size_t)length);
}

static void hash_with_key(const uint8_t *key, uint8_t mask, uint8_t digest[SHA1_DIGEST])
{
	for (size_t i = 0; i < SHA1_BLOCK; i++)
		work.pad[i] = key[i] ^ mask;
	IMB_SHA1(manager, work.pad, SHA1_BLOCK + work.length, digest);
	work.length = 0;
}

static srtp_err_status_t hmac_compute(void *state, const uint8_t *data, int length, int tag_length,
				      uint8_t *tag)
{
	uint8_t digest[SHA1_DIGEST];

	if (tag_length > SHA1_DIGEST || collect(data, (size_t)length))
		return srtp_err_status_bad_param;
	hash_with_key(state, 0x36, digest);
	collect(digest, sizeof(digest));
	hash_with_key(state, 0x5c, digest);
	explicit_bzero(work.pad, sizeof(work.pad));
	memcpy(tag, digest, (size_t)tag_length);
	return srtp_err_status_ok;
}

/* Self-tests: cases 2 and 14 of the GCM specification, AES of zeros, and case 2 of RFC 2202. */

static uint8_t zeros[SRTP_AES_ICM_256_KEY_LEN_WSALT];

#define ZEROS_GIVE(key_length, tag_length, expected)                                             \
	(&(const srtp_cipher_test_case_t){key_length, zeros, zeros, AES_BLOCK, zeros,            \
					  AES_BLOCK + (tag_length), (const uint8_t *)(expected), \
					  0, zeros, tag_length, NULL})

#define GCM_FUNCTIONS                                                                       \
	.alloc = gcm_alloc, .dealloc = cipher_free, .init = gcm_init, .set_iv = gcm_set_iv, \
	.set_aad = gcm_set_aad, .encrypt = gcm_encrypt, .decrypt = gcm_decrypt,             \
	.get_tag = gcm_get_tag

#define COUNTER_FUNCTIONS                                                     \
	.alloc = counter_alloc, .dealloc = cipher_free, .init = counter_init, \
	.set_iv = counter_set_iv, .encrypt = counter_encrypt, .decrypt = counter_encrypt

static const srtp_cipher_type_t gcm_128 = {
	GCM_FUNCTIONS,
	.id = SRTP_AES_GCM_128,
	.description = "AES-128 GCM by intel-ipsec-mb",
	.test_data = ZEROS_GIVE(SRTP_AES_GCM_128_KEY_LEN_WSALT, GCM_TAG,
				"\x03\x88\xda\xce\x60\xb6\xa3\x92\xf3\x28\xc2\xb9\x71\xb2\xfe\x78"
				"\xab\x6e\x47\xd4\x2c\xec\x13\xbd\xf5\x3a\x67\xb2\x12\x57\xbd\xdf"),
};

static const srtp_cipher_type_t gcm_256 = {
	GCM_FUNCTIONS,
	.id = SRTP_AES_GCM_256,
	.description = "AES-256 GCM by intel-ipsec-mb",
	.test_data = ZEROS_GIVE(SRTP_AES_GCM_256_KEY_LEN_WSALT, GCM_TAG,
				"\xce\xa7\x40\x3d\x4d\x60\x6b\x6e\x07\x4e\xc5\xd3\xba\xf3\x9d\x18"
				"\xd0\xd1\xc8\xa7\x99\x99\x6b\xf0\x26\x5b\x98\xb5\xd4\x8a\xb9\x19"),
};

static const srtp_cipher_type_t counter_128 = {
	COUNTER_FUNCTIONS,
	.id = SRTP_AES_ICM_128,
	.description = "AES-128 counter mode by intel-ipsec-mb",
	.test_data = ZEROS_GIVE(SRTP_AES_ICM_128_KEY_LEN_WSALT, 0,
				"\x66\xe9\x4b\xd4\xef\x8a\x2c\x3b\x88\x4c\xfa\x59\xca\x34\x2b\x2e"),
};

static const srtp_cipher_type_t counter_256 = {
	COUNTER_FUNCTIONS,
	.id = SRTP_AES_ICM_256,
	.description = "AES-256 counter mode by intel-ipsec-mb",
	.test_data = ZEROS_GIVE(SRTP_AES_ICM_256_KEY_LEN_WSALT, 0,
				"\xdc\x95\xc0\x78\xa2\x40\x89\x89\xad\x48\xa2\x14\x92\x84\x20\x87"),
};

static const srtp_auth_test_case_t hmac_test = {
	.key = (const uint8_t *)"Jefe",
	.key_length_octets = 4,
	.data = (const uint8_t *)"what do ya want for nothing?",
	.data_length_octets = 28,
	.tag = (const uint8_t *)"\xef\xfc\xdf\x6a\xe5\xeb\x2f\xa2\xd2\x74"
				"\x16\xd5\xf1\x84\xdf\x9c\x25\x9a\x7c\x79",
	.tag_length_octets = SHA1_DIGEST,
};

static const srtp_auth_type_t hmac_sha1 = {
	.alloc = hmac_alloc,
	.dealloc = hmac_free,
	.init = hmac_init,
	.start = hmac_start,
	.update = hmac_update,
	.compute = hmac_compute,
	.id = SRTP_HMAC_SHA1,
	.description = "HMAC-SHA1 by intel-ipsec-mb",
	.test_data = &hmac_test,
};

int ciphers_install(void)
{
	static const srtp_cipher_type_t *const types[] = {&gcm_128, &gcm_256, &counter_128,
							  &counter_256};

	if ((imb_get_feature_flags() & IMB_CPUFLAGS_SSE) != IMB_CPUFLAGS_SSE)
		return -ENOTSUP;
	if (!manager) {
		manager = alloc_mb_mgr(0);
		if (!manager)
			return -ENOMEM;
		init_mb_mgr_auto(manager, NULL);
	}
	for (size_t i = 0; i < sizeof(types) / sizeof(types[0]); i++)
		if (srtp_replace_cipher_type(types[i], types[i]->id))
			return -EIO;
	return srtp_replace_auth_type(&hmac_sha1, SRTP_HMAC_SHA1) ? -EIO : 0;
}
