/* SPDX-License-Identifier: BSD-3-Clause */
/* AMR-WB packing, the sequence window, and sound from a file to a recording. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <glib.h>
#include <math.h>
#include <sndfile.h>
#include <unistd.h>

#include "tools/fpradio/audio/clip.h"
#include "tools/fpradio/audio/recorder.h"
#include "tools/fpradio/audio/wav.h"
#include "tools/fpradio/audio/window.h"

#define TONE_HZ 440

static char *temporary_file(void)
{
	char *path = NULL;

	close(g_file_open_tmp("radio-XXXXXX.wav", &path, NULL));
	return path;
}

static void write_tone(const char *path, SF_INFO info)
{
	SNDFILE *file = sf_open(path, SFM_WRITE, &info);

	assert_non_null(file);
	for (int i = 0; i < info.samplerate; i++) {
		float sample = 0.4F * (float)sin(2 * M_PI * TONE_HZ * i / info.samplerate);

		sf_writef_float(file, (float[]){sample, sample}, 1);
	}
	sf_close(file);
}

/* Reads a file, and returns the share of its energy that lies at TONE_HZ. */
static double purity_of_a_second(const char *path)
{
	double in_phase = 0, quadrature = 0, energy = 0;
	const char *cause;
	struct sound sound;

	assert_int_equal(wav_read(path, &sound, &cause), 0);
	assert_in_range(sound.count, AMR_RATE - 2, AMR_RATE + 2);
	for (size_t i = 0; i < sound.count; i++) {
		double angle = 2 * M_PI * TONE_HZ * (double)i / AMR_RATE;

		in_phase += sound.samples[i] * cos(angle);
		quadrature += sound.samples[i] * sin(angle);
		energy += (double)sound.samples[i] * sound.samples[i];
	}
	free(sound.samples);
	return 2 * (in_phase * in_phase + quadrature * quadrature) / AMR_RATE / energy;
}

static void test_sound_files_of_any_usual_kind_are_read(void **state)
{
	static const SF_INFO kinds[] = {
		{.samplerate = 16000, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16},
		{.samplerate = 8000, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_ULAW},
		{.samplerate = 22050, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_U8},
		{.samplerate = 44100, .channels = 2, .format = SF_FORMAT_WAVEX | SF_FORMAT_PCM_24},
		{.samplerate = 48000, .channels = 2, .format = SF_FORMAT_WAV | SF_FORMAT_FLOAT},
		{.samplerate = 48000, .channels = 1, .format = SF_FORMAT_FLAC | SF_FORMAT_PCM_16},
	};
	g_autofree char *path = temporary_file();

	(void)state;
	for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
		write_tone(path, kinds[i]);
		assert_true(purity_of_a_second(path) > 0.99);
	}
	unlink(path);
}

static void test_a_file_from_a_pipe_has_no_length(void **state)
{
	g_autofree char *path = temporary_file();
	g_autofree char *bytes = NULL;
	size_t size;

	(void)state;
	write_tone(path, (SF_INFO){.samplerate = AMR_RATE,
				   .channels = 1,
				   .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16});
	assert_true(g_file_get_contents(path, &bytes, &size, NULL));
	memset((char *)memmem(bytes, size, "data", 4) + 4, 0, 4);
	assert_true(g_file_set_contents(path, bytes, (gssize)size, NULL));
	assert_true(purity_of_a_second(path) > 0.99);
	unlink(path);
}

static void test_what_is_no_sound_is_refused(void **state)
{
	g_autofree char *path = temporary_file();
	const char *cause = NULL;
	struct sound sound;

	(void)state;
	assert_true(g_file_set_contents(path, "These are words, not sound.", -1, NULL));
	assert_int_equal(wav_read(path, &sound, &cause), -EINVAL);
	assert_non_null(cause);
	unlink(path);
	assert_int_equal(wav_read(path, &sound, &cause), -ENOENT);
}

static void test_a_tone_survives_encoding_packing_and_recording(void **state)
{
	g_autofree char *said = temporary_file();
	g_autofree char *heard = temporary_file();
	struct amr_frame frames[50 + AMR_FRAMES_MAX];
	uint8_t payload[AMR_PAYLOAD_MAX];
	const char *cause;

	(void)state;
	write_tone(said, (SF_INFO){.samplerate = 22050,
				   .channels = 1,
				   .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16});

	struct clip *clip = clip_get(said, &cause);
	struct recorder *recorder = recorder_open(heard, &cause);

	assert_int_equal(clip_frames(clip), 50);
	for (size_t i = 0; i < 50; i++) {
		size_t length = amr_pack(clip_frame(clip, AMR_BEST_MODE, i), 1, false, payload);

		assert_int_equal(length, 61);
		assert_int_equal(amr_unpack(payload, length, false, &frames[i]), 1);
	}
	recorder_finish(recorder, recorder_begin(recorder, 1), frames, 50);
	assert_null(recorder_close(recorder));
	assert_true(purity_of_a_second(heard) > 0.9);
	clips_free();
	unlink(said);
	unlink(heard);
}

static void test_both_packings_follow_rfc_4867(void **state)
{
	const struct amr_frame noise = {.type = 9, .good = true, .bits = {0xff, 0, 0, 0, 0x01}};
	uint8_t payload[AMR_PAYLOAD_MAX];

	(void)state;
	assert_int_equal(amr_pack(&noise, 1, true, payload), 7);
	assert_memory_equal(payload, "\xf0\x4c\xff\x00\x00\x00\x01", 7);
	assert_int_equal(amr_pack(&noise, 1, false, payload), 7);
	assert_memory_equal(payload, "\xf4\xff\xc0\x00\x00\x00\x40", 7);
}

static void test_any_payload_is_refused_or_packs_to_its_length(void **state)
{
	g_autoptr(GRand) random = g_rand_new_with_seed(1);
	struct amr_frame frames[AMR_FRAMES_MAX];
	uint8_t again[AMR_PAYLOAD_MAX];
	unsigned int accepted = 0;

	(void)state;
	for (int round = 0; round < 50000; round++) {
		size_t length = g_rand_int_range(random, 1, 80);
		g_autofree uint8_t *payload = g_malloc(length);

		for (size_t i = 0; i < length; i++)
			payload[i] = g_rand_int(random);

		int count = amr_unpack(payload, length, round % 2, frames);

		if (count > 0)
			assert_int_equal(amr_pack(frames, count, round % 2, again), length);
		accepted += count > 0;
	}
	assert_true(accepted > 100);
}

static void test_the_window_tells_late_from_twice_across_a_wrap(void **state)
{
	struct window window = {0};
	int64_t first, later;

	(void)state;
	assert_int_equal(window_add(&window, 65534, &first), WINDOW_RESTART);
	assert_int_equal(window_add(&window, 1, &later), WINDOW_NEXT);
	assert_int_equal(later - first, 3);
	assert_int_equal(window_add(&window, 65535, &later), WINDOW_LATE);
	assert_int_equal(window_add(&window, 65535, &later), WINDOW_DUPLICATE);
	assert_int_equal(window_add(&window, 1, &later), WINDOW_DUPLICATE);
	assert_int_equal(window_add(&window, 1 + WINDOW_SIZE, &later), WINDOW_NEXT);
	assert_int_equal(window_add(&window, 20000, &later), WINDOW_RESTART);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_sound_files_of_any_usual_kind_are_read),
		cmocka_unit_test(test_a_file_from_a_pipe_has_no_length),
		cmocka_unit_test(test_what_is_no_sound_is_refused),
		cmocka_unit_test(test_a_tone_survives_encoding_packing_and_recording),
		cmocka_unit_test(test_both_packings_follow_rfc_4867),
		cmocka_unit_test(test_any_payload_is_refused_or_packs_to_its_length),
		cmocka_unit_test(test_the_window_tells_late_from_twice_across_a_wrap),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
