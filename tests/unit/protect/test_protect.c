/* SPDX-License-Identifier: BSD-3-Clause */
/* SRTP contexts: published vectors, agreement with the stock ciphers, and refusals. */
#include "tests/unit/protect/packets.h"

#include <errno.h>
#include <srtp2/cipher.h>
#include <srtp2/crypto_types.h>
#include <stdlib.h>
#include <string.h>

/* Exported by libsrtp2, but declared in a header that it does not install. */
srtp_err_status_t srtp_crypto_kernel_alloc_cipher(srtp_cipher_type_id_t id, srtp_cipher_t **cipher,
						  int key_length, int tag_length);

struct link {
	struct protect *sender;
	struct protect *receiver;
};

static struct link link_open(unsigned int suite, uint8_t mki_length)
{
	struct fp_key key = test_key(FP_KEY_MEDIA_IN, suite, 1, mki_length);
	struct link link;

	assert_int_equal(protect_create_sender(&link.sender, &key), 0);
	assert_int_equal(protect_create_receiver(&link.receiver, &key), 0);
	return link;
}

static void link_close(struct link *link)
{
	protect_destroy(link->sender);
	protect_destroy(link->receiver);
}

static struct packet sealed_voice(struct protect *sender, uint32_t ssrc, uint16_t sequence)
{
	struct packet packet = voice(ssrc, sequence);

	assert_int_equal(protect_rtp(sender, IN_PLACE(packet)), PROTECT_OK);
	return packet;
}

static struct packet from_hex(const char *text)
{
	struct packet packet = {0};

	for (; *text; text += 2) {
		char pair[] = {text[0], text[1], 0};

		packet.data[packet.length++] = (uint8_t)strtoul(pair, NULL, 16);
	}
	return packet;
}

/* The vectors begin after key derivation, so they go straight to the cipher in force. */
static void check_cipher(srtp_cipher_type_id_t id, const char *key_and_salt, const char *iv,
			 const char *associated, const char *plain, const char *expected)
{
	struct packet key = from_hex(key_and_salt), nonce = from_hex(iv);
	struct packet aad = from_hex(associated), text = from_hex(plain), want = from_hex(expected);
	uint32_t length = (uint32_t)text.length, tag_length = aad.length ? 16 : 0;
	srtp_cipher_t *cipher;

	assert_int_equal(
		srtp_crypto_kernel_alloc_cipher(id, &cipher, (int)key.length, (int)tag_length), 0);
	assert_int_equal(srtp_cipher_init(cipher, key.data), 0);
	assert_int_equal(srtp_cipher_set_iv(cipher, nonce.data, srtp_direction_encrypt), 0);
	if (tag_length)
		assert_int_equal(srtp_cipher_set_aad(cipher, aad.data, (uint32_t)aad.length), 0);
	assert_int_equal(srtp_cipher_encrypt(cipher, text.data, &length), 0);
	if (tag_length)
		assert_int_equal(srtp_cipher_get_tag(cipher, text.data + length, &tag_length), 0);
	text.length = length + tag_length;
	assert_same_from(&text, &want, 0);
	srtp_cipher_dealloc(cipher);
}

#define KEY_128 "000102030405060708090a0b0c0d0e0f"
#define KEY_256 KEY_128 "101112131415161718191a1b1c1d1e1f"
#define SALT "517569642070726f2071756f"
#define IV "51753c6580c2726f20718414"
#define HEADER "8040f17b8041f8d35501a0b2"
#define GALLIA "47616c6c696120657374206f6d6e69732064697669736120696e207061727465732074726573"
#define ZEROS "00000000000000000000000000000000"

static void test_rfc_7714_vectors(void **state)
{
	(void)state;
	check_cipher(SRTP_AES_GCM_128, KEY_128 SALT, IV, HEADER, GALLIA,
		     "f24de3a3fb34de6cacba861c9d7e4bcabe633bd50d294e6f42a5f47a51c7d19b36de3adf8833"
		     "899d7f27beb16a9152cf765ee4390cce");
	check_cipher(SRTP_AES_GCM_256, KEY_256 SALT, IV, HEADER, GALLIA,
		     "32b1de78a822fe12ef9f78fa332e33aab18012389a58e2f3b50b2a0276ffae0f1ba63799b87b"
		     "7aa3db36dfffd6b0f9bb7878d7a76c13");
}

static void test_rfc_3711_keystream(void **state)
{
	(void)state;
	check_cipher(SRTP_AES_ICM_128,
		     "2b7e151628aed2a6abf7158809cf4f3cf0f1f2f3f4f5f6f7f8f9fafbfcfd", ZEROS, "",
		     ZEROS ZEROS ZEROS,
		     "e03ead0935c95e80e166b16dd92b4eb4d23513162b02d0f72a43a2fe4a5f97ab"
		     "41e95b3bb0a2e8dd477901e4fca894c0");
}

static void check_same_output(struct link *fast, struct link *stock, size_t length, bool rtcp)
{
	struct packet plain = rtcp ? floor_request(7) : voice(7, (uint16_t)length);

	plain.length = length;

	struct packet a = plain, b = plain;

	assert_int_equal((rtcp ? protect_rtcp : protect_rtp)(fast->sender, IN_PLACE(a)), 0);
	assert_int_equal((rtcp ? protect_rtcp : protect_rtp)(stock->sender, IN_PLACE(b)), 0);
	assert_same_from(&a, &b, 0);
	assert_in_range(a.length, length + 10, length + PROTECT_TRAILER_MAX);
	assert_int_equal((rtcp ? unprotect_rtcp : unprotect_rtp)(stock->receiver, IN_PLACE(a)), 0);
	assert_int_equal((rtcp ? unprotect_rtcp : unprotect_rtp)(fast->receiver, IN_PLACE(b)), 0);
	assert_same_from(&a, &plain, 0);
	assert_same_from(&b, &plain, 0);
}

static void test_agrees_with_stock_ciphers(void **state)
{
	(void)state;
	for (unsigned int i = 0; i < SUITES * 2; i++) {
		assert_int_equal(protect_init(PROTECT_CIPHERS_STOCK), 0);
		assert_string_equal(protect_ciphers_name(), "stock");

		struct link stock = link_open(i / 2, i % 2 * 16);

		assert_int_equal(protect_init(PROTECT_CIPHERS_FASTEST), 0);

		struct link fast = link_open(i / 2, i % 2 * 16);

		for (size_t length = 13; length <= 200; length++) {
			check_same_output(&fast, &stock, length, false);
			check_same_output(&fast, &stock, length, true);
		}
		link_close(&fast);
		link_close(&stock);
	}
}

static void check_damage_is_refused(struct protect *receiver, const struct packet *good, bool rtcp)
{
	typeof(unprotect_rtp) *unprotect = rtcp ? unprotect_rtcp : unprotect_rtp;

	for (size_t bit = 0; bit < good->length * 8; bit++) {
		struct packet bad = *good;

		bad.data[bit / 8] ^= (uint8_t)(1 << bit % 8);

		struct packet before = bad;

		assert_int_not_equal(unprotect(receiver, IN_PLACE(bad)), PROTECT_OK);
		assert_same_from(&bad, &before, 0);
	}
	for (size_t length = 0; length < good->length; length++) {
		struct packet cut = *good;

		cut.length = length;
		assert_int_not_equal(unprotect(receiver, IN_PLACE(cut)), PROTECT_OK);
	}

	struct packet first = *good, again = *good;

	assert_int_equal(unprotect(receiver, IN_PLACE(first)), PROTECT_OK);
	assert_int_equal(unprotect(receiver, IN_PLACE(again)), PROTECT_REPLAYED);
}

static void test_damage_and_replay_change_nothing(void **state)
{
	(void)state;
	for (unsigned int i = 0; i < SUITES * 2; i++) {
		struct link link = link_open(i / 2, i % 2 * 4);
		struct packet request = floor_request(7);

		assert_int_equal(protect_rtcp(link.sender, IN_PLACE(request)), PROTECT_OK);
		check_damage_is_refused(link.receiver, &request, true);
		for (uint16_t sequence = 100; sequence < 102; sequence++) {
			struct packet packet = sealed_voice(link.sender, 7, sequence);

			check_damage_is_refused(link.receiver, &packet, false);
		}
		link_close(&link);
	}
}

static void test_other_keys_are_told_apart(void **state)
{
	(void)state;
	for (uint8_t mki_length = 0; mki_length <= 4; mki_length += 4) {
		struct link link = link_open(FP_AEAD_AES_128_GCM, mki_length);
		struct fp_key other = test_key(FP_KEY_MEDIA_IN, FP_AEAD_AES_128_GCM, 2, mki_length);
		struct protect *stranger;

		assert_int_equal(protect_create_sender(&stranger, &other), 0);

		struct packet packet = sealed_voice(stranger, 7, 1);

		assert_int_equal(unprotect_rtp(link.receiver, IN_PLACE(packet)),
				 mki_length ? PROTECT_UNKNOWN_KEY : PROTECT_AUTH_FAILED);
		protect_destroy(stranger);
		link_close(&link);
	}
}

/* Returns the packets that a new receiver loses from a sender that has wrapped so many times. */
static unsigned int lost_after_wraps(unsigned int suite, uint32_t wraps)
{
	struct link link = link_open(suite, 0);
	uint32_t index = 0;
	unsigned int lost = 0;

	for (; index < wraps * 65536 + 500; index += 20000)
		sealed_voice(link.sender, 7, (uint16_t)index);
	for (unsigned int i = 0; i < 100; i++) {
		struct packet packet = sealed_voice(link.sender, 7, (uint16_t)(index + i));

		if (unprotect_rtp(link.receiver, IN_PLACE(packet)) != PROTECT_OK)
			assert_int_equal(lost++, i);
	}
	/* From then on it follows the sender through further wraps. */
	for (index += 100; index < (wraps + 3) * 65536; index += 20000) {
		struct packet packet = sealed_voice(link.sender, 7, (uint16_t)index);

		assert_int_equal(unprotect_rtp(link.receiver, IN_PLACE(packet)), PROTECT_OK);
	}
	link_close(&link);
	return lost;
}

static void test_sender_met_in_mid_stream(void **state)
{
	(void)state;
	for (unsigned int suite = 0; suite < SUITES; suite++) {
		assert_int_equal(lost_after_wraps(suite, 1), 0);
		assert_int_equal(lost_after_wraps(suite, 16), 0);
		assert_in_range(lost_after_wraps(suite, 100), 1, 9);
	}
}

static void test_sender_never_forgets_an_ssrc(void **state)
{
	struct link link = link_open(FP_AEAD_AES_128_GCM, 0);
	struct packet extra = voice(99, 5), repeat = voice(1, 5);

	(void)state;
	for (uint32_t ssrc = 0; ssrc < PROTECT_STREAMS; ssrc++)
		sealed_voice(link.sender, ssrc, 5);
	assert_int_equal(protect_rtp(link.sender, IN_PLACE(extra)), PROTECT_EXHAUSTED);
	assert_int_equal(protect_rtp(link.sender, IN_PLACE(repeat)), PROTECT_REPLAYED);
	link_close(&link);
}

static void test_receiver_allocates_nothing_for_new_ssrcs(void **state)
{
	struct fp_key key = test_key(FP_KEY_MEDIA_IN, FP_AEAD_AES_128_GCM, 1, 0);
	struct link link = link_open(key.suite, 0);

	(void)state;
	for (uint32_t ssrc = 0; ssrc < 10000; ssrc++) {
		if (ssrc % PROTECT_STREAMS == 0) {
			protect_destroy(link.sender);
			assert_int_equal(protect_create_sender(&link.sender, &key), 0);
		}

		size_t before = heap_in_use();
		struct packet packet = sealed_voice(link.sender, ssrc, 1);

		assert_int_equal(unprotect_rtp(link.receiver, IN_PLACE(packet)), PROTECT_OK);
		assert_int_equal(heap_in_use(), before);
	}
	link_close(&link);
}

static void test_bad_keys(void **state)
{
	struct fp_key suite = test_key(FP_KEY_MEDIA_IN, SUITES, 1, 0), mki = {.mki_length = 17};
	struct protect *context;

	(void)state;
	assert_int_equal(protect_create_sender(&context, &suite), -EINVAL);
	assert_int_equal(protect_create_receiver(&context, &mki), -EINVAL);
	assert_int_equal(protect_suite_find("aead_aes_256_gcm"), FP_AEAD_AES_256_GCM);
	assert_int_equal(protect_suite_find("F8_128_HMAC_SHA1_80"), -ENOENT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_rfc_7714_vectors),
		cmocka_unit_test(test_rfc_3711_keystream),
		cmocka_unit_test(test_agrees_with_stock_ciphers),
		cmocka_unit_test(test_damage_and_replay_change_nothing),
		cmocka_unit_test(test_other_keys_are_told_apart),
		cmocka_unit_test(test_sender_met_in_mid_stream),
		cmocka_unit_test(test_sender_never_forgets_an_ssrc),
		cmocka_unit_test(test_receiver_allocates_nothing_for_new_ssrcs),
		cmocka_unit_test(test_bad_keys),
	};

	if (protect_init(PROTECT_CIPHERS_FASTEST))
		return 1;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
