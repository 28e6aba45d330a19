/* SPDX-License-Identifier: BSD-3-Clause */
/* Protected channels: no nonce twice, whatever talkers and keys do, and no gap at a re-key. */
#include "dataplane/srtp/channel.h"
#include "tests/unit/protect/packets.h"

#include <stdlib.h>

#define NONCES_MAX 200000

/* The SSRC and index of every packet that a test has had encrypted. */
static uint64_t nonces[NONCES_MAX];
static size_t nonce_count;

/* An outgoing channel and the radio that listens to it. */
struct leg {
	struct srtp_channel *channel;
	struct protect *radio;
	uint32_t now_ms;
	uint32_t ssrc[64];
	uint32_t index[64];
	size_t streams;
};

static void set_key(struct srtp_channel **channel, enum fp_key_use use, uint8_t seed,
		    uint8_t mki_length)
{
	struct fp_key key = test_key(use, FP_AEAD_AES_128_GCM, seed, mki_length);
	struct srtp_channel *previous = *channel;

	assert_int_equal(srtp_channel_create(channel, &key, previous), 0);
	assert_true(srtp_channel_has_key(*channel, &key));
	key.key[15] ^= 1;
	assert_false(srtp_channel_has_key(*channel, &key));
	srtp_channel_destroy(previous);
}

static int compare_nonces(const void *a, const void *b)
{
	return (*(const uint64_t *)a > *(const uint64_t *)b) -
	       (*(const uint64_t *)a < *(const uint64_t *)b);
}

static int leg_open(void **state)
{
	static struct leg leg;
	struct fp_key key = test_key(FP_KEY_MEDIA_OUT, FP_AEAD_AES_128_GCM, 1, 0);

	leg = (struct leg){.now_ms = UINT32_MAX - 1000};
	nonce_count = 0;
	set_key(&leg.channel, FP_KEY_MEDIA_OUT, 1, 0);
	*state = &leg;
	return protect_create_receiver(&leg.radio, &key);
}

static int leg_close(void **state)
{
	struct leg *leg = *state;

	srtp_channel_destroy(leg->channel);
	protect_destroy(leg->radio);
	qsort(nonces, nonce_count, sizeof(nonces[0]), compare_nonces);
	for (size_t i = 1; i < nonce_count; i++)
		if (nonces[i] == nonces[i - 1])
			return -1;
	return 0;
}

/* Extends the sequence number as a listener does that began with a rollover counter of 0. */
static void note_nonce(struct leg *leg, const struct packet *packet)
{
	uint32_t ssrc = packet_u32(packet, 8);
	size_t i = 0;

	while (i < leg->streams && leg->ssrc[i] != ssrc)
		i++;
	if (i == leg->streams) {
		assert_true(++leg->streams <= 64);
		leg->ssrc[i] = ssrc;
		leg->index[i] = packet_sequence(packet);
	}
	leg->index[i] += (int16_t)(packet_sequence(packet) - leg->index[i]);
	assert_true(nonce_count < NONCES_MAX);
	nonces[nonce_count++] = (uint64_t)ssrc << 32 | leg->index[i];
}

/* Sends a packet down the leg, and returns what the radio hears. */
static struct packet hear(struct leg *leg, uint32_t talker, uint16_t sequence)
{
	struct packet plain = voice(talker, sequence), packet = plain;

	assert_int_equal(srtp_channel_protect_rtp(leg->channel, IN_PLACE(packet), leg->now_ms), 0);
	note_nonce(leg, &packet);
	assert_int_equal(unprotect_rtp(leg->radio, IN_PLACE(packet)), PROTECT_OK);
	assert_same_from(&packet, &plain, 12);
	return packet;
}

static struct packet hear_burst(struct leg *leg, uint32_t talker, uint16_t first, uint32_t count)
{
	struct packet last = {0};

	for (uint32_t i = 0; i < count; i++, leg->now_ms += 20)
		last = hear(leg, talker, (uint16_t)(first + i));
	return last;
}

static void test_long_burst_wraps(void **state)
{
	struct leg *leg = *state;

	hear_burst(leg, 7, 65500, 140000);
	assert_int_equal(leg->streams, 1);
	assert_true(leg->index[0] >= 140000);
}

static void test_second_burst_starts_lower(void **state)
{
	static const uint16_t drops[] = {5000, 10, 1, 32768, 40000};
	struct leg *leg = *state;
	struct packet last = hear_burst(leg, 7, 6000, 100);
	uint16_t next = 6100;

	for (size_t i = 0; i < sizeof(drops) / sizeof(drops[0]); i++) {
		leg->now_ms += 1000;
		next -= drops[i];

		struct packet first = hear(leg, 7, next);

		assert_int_equal(packet_sequence(&first), (uint16_t)(packet_sequence(&last) + 1));
		assert_in_range(packet_u32(&first, 4) - packet_u32(&last, 4), 16000, 17000);
		last = hear_burst(leg, 7, next + 1, 99);
		next += 100;
	}
}

static void test_loss_and_order_show_and_duplicates_do_not(void **state)
{
	struct leg *leg = *state;
	struct packet first = hear(leg, 7, 10), ahead = hear(leg, 7, 13), late = hear(leg, 7, 11);
	struct packet duplicate = voice(7, 13);

	assert_int_equal(packet_sequence(&ahead) - packet_sequence(&first), 3);
	assert_int_equal(packet_sequence(&late) - packet_sequence(&first), 1);
	assert_int_equal(srtp_channel_protect_rtp(leg->channel, IN_PLACE(duplicate), leg->now_ms),
			 PROTECT_REPLAYED);
}

static void test_ten_thousand_talkers_share_one_stream(void **state)
{
	struct leg *leg = *state;
	size_t before = heap_in_use();

	for (uint32_t talker = 0; talker < 10000; talker++, leg->now_ms += 500)
		hear_burst(leg, talker * 2654435761U, (uint16_t)(talker * 7919), 3);
	assert_int_equal(leg->streams, 1);
	assert_int_equal(heap_in_use(), before);
}

static void test_simultaneous_talkers_stay_apart(void **state)
{
	struct leg *leg = *state;
	size_t before = heap_in_use();

	for (uint16_t sequence = 0; sequence < 50; sequence++, leg->now_ms += 20) {
		for (uint32_t talker = 0; talker < PROTECT_STREAMS; talker++) {
			struct packet packet = hear(leg, talker, sequence);

			assert_int_equal(packet_u32(&packet, 8), leg->ssrc[talker]);
		}
	}
	assert_int_equal(leg->streams, PROTECT_STREAMS);
	assert_int_equal(heap_in_use(), before);

	/* More talkers than streams must share, but are still heard. */
	for (uint16_t sequence = 50; sequence < 100; sequence++)
		for (uint32_t talker = 0; talker < 2 * PROTECT_STREAMS; talker++, leg->now_ms++)
			hear(leg, talker, sequence);
}

static void test_same_key_again_or_after_a_restart(void **state)
{
	struct leg *leg = *state;

	hear_burst(leg, 7, 100, 50);
	set_key(&leg->channel, FP_KEY_MEDIA_OUT, 2, 0);
	set_key(&leg->channel, FP_KEY_MEDIA_OUT, 1, 0);
	hear_burst(leg, 7, 100, 50);
	srtp_channel_destroy(leg->channel);
	leg->channel = NULL;
	set_key(&leg->channel, FP_KEY_MEDIA_OUT, 1, 0);
	hear_burst(leg, 7, 100, 50);
	assert_int_equal(leg->streams, 3);
}

static void test_floor_messages_start_at_a_random_index(void **state)
{
	struct leg *leg = *state;
	uint32_t highest = 0;

	for (int restart = 0; restart < 4; restart++) {
		set_key(&leg->channel, FP_KEY_FLOOR_OUT, 1, 0);
		for (int i = 0; i < 200; i++) {
			struct packet plain = floor_request(7), packet = plain;

			assert_int_equal(srtp_channel_protect_rtcp(leg->channel, IN_PLACE(packet)),
					 0);

			uint32_t index = packet_u32(&packet, packet.length - 4) & INT32_MAX;

			highest = index > highest ? index : highest;
			nonces[nonce_count++] = (uint64_t)packet_u32(&packet, 4) << 32 | index;
			assert_int_equal(unprotect_rtcp(leg->radio, IN_PLACE(packet)), PROTECT_OK);
			assert_same_from(&packet, &plain, 8);
		}
	}
	assert_in_range(highest, 1000, INT32_MAX / 2 + 1000);
}

static enum protect_result receive(struct srtp_channel *channel, struct packet packet)
{
	return srtp_channel_unprotect_rtp(channel, IN_PLACE(packet));
}

static struct packet speak(struct protect *radio, uint16_t sequence)
{
	struct packet packet = voice(7, sequence);

	assert_int_equal(protect_rtp(radio, IN_PLACE(packet)), PROTECT_OK);
	return packet;
}

static void check_incoming_rekey(uint8_t mki_length)
{
	struct srtp_channel *channel = NULL;
	struct protect *radio[2];

	for (uint8_t i = 0; i < 2; i++) {
		struct fp_key key = test_key(FP_KEY_MEDIA_IN, FP_AEAD_AES_128_GCM, i, mki_length);

		assert_int_equal(protect_create_sender(&radio[i], &key), 0);
	}

	struct packet early = speak(radio[0], 1);

	set_key(&channel, FP_KEY_MEDIA_IN, 0, mki_length);
	assert_int_equal(receive(channel, early), PROTECT_OK);
	set_key(&channel, FP_KEY_MEDIA_IN, 1, mki_length);
	assert_int_equal(receive(channel, early), PROTECT_REPLAYED);
	assert_int_equal(receive(channel, speak(radio[0], 2)), PROTECT_OK);
	assert_int_equal(receive(channel, speak(radio[1], 4)), PROTECT_OK);
	assert_int_equal(receive(channel, speak(radio[0], 3)), PROTECT_OK);
	for (uint16_t sequence = 5; sequence < 50; sequence++)
		assert_int_equal(receive(channel, speak(radio[1], sequence)), PROTECT_OK);
	assert_int_equal(receive(channel, speak(radio[0], 50)),
			 mki_length ? PROTECT_UNKNOWN_KEY : PROTECT_AUTH_FAILED);

	/* The first key returns, and still knows what it has seen. */
	set_key(&channel, FP_KEY_MEDIA_IN, 0, mki_length);
	assert_int_equal(receive(channel, early), PROTECT_REPLAYED);
	assert_int_equal(receive(channel, speak(radio[0], 51)), PROTECT_OK);
	srtp_channel_destroy(channel);
	protect_destroy(radio[0]);
	protect_destroy(radio[1]);
}

static void test_incoming_rekey(void **state)
{
	(void)state;
	check_incoming_rekey(0);
	check_incoming_rekey(4);
}

#define LEG_TEST(test) cmocka_unit_test_setup_teardown(test, leg_open, leg_close)

int main(void)
{
	const struct CMUnitTest tests[] = {
		LEG_TEST(test_long_burst_wraps),
		LEG_TEST(test_second_burst_starts_lower),
		LEG_TEST(test_loss_and_order_show_and_duplicates_do_not),
		LEG_TEST(test_ten_thousand_talkers_share_one_stream),
		LEG_TEST(test_simultaneous_talkers_stay_apart),
		LEG_TEST(test_same_key_again_or_after_a_restart),
		LEG_TEST(test_floor_messages_start_at_a_random_index),
		cmocka_unit_test(test_incoming_rekey),
	};

	if (protect_init(PROTECT_CIPHERS_FASTEST))
		return 1;
	return cmocka_run_group_tests(tests, NULL, NULL);
}
