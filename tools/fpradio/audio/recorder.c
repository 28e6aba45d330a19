/* SPDX-License-Identifier: BSD-3-Clause */
/* Mixes what a radio hears into one WAV file, which is playable after every burst. */
#include "tools/fpradio/audio/recorder.h"

#include <opencore-amrwb/dec_if.h>
#include <sndfile.h>
#include <sys/param.h>
#include <unistd.h>

#include "tools/fpradio/memory.h"

#define PAUSE_MAX (AMR_RATE / 2)
#define NS_PER_SAMPLE (1000000000 / AMR_RATE)

struct recorder {
	SNDFILE *file;
	size_t length; /* samples in the file */
	int64_t origin; /* the time of the file's first sample, in samples */
	unsigned int open_bursts;
	bool failed;
};

struct recorder *recorder_open(const char *path, const char **cause)
{
	SF_INFO info = {
		.samplerate = AMR_RATE, .channels = 1, .format = SF_FORMAT_WAV | SF_FORMAT_PCM_16};
	SNDFILE *file = sf_open(path, SFM_WRITE, &info);

	/* Opening for both reading and writing would keep an older recording. */
	if (file && sf_close(file) == 0)
		file = sf_open(path, SFM_RDWR, &info);
	if (!file) {
		*cause = sf_strerror(NULL);
		return NULL;
	}

	struct recorder *recorder = allocate(sizeof(*recorder));

	recorder->file = file;
	return recorder;
}

const char *recorder_close(struct recorder *recorder)
{
	bool failed = sf_close(recorder->file) != 0 || recorder->failed;

	free(recorder);
	return failed ? "a write failed; the disk may be full" : NULL;
}

size_t recorder_begin(struct recorder *recorder, uint64_t time_ns)
{
	int64_t now = (int64_t)(time_ns / NS_PER_SAMPLE);
	int64_t latest = recorder->length ? (int64_t)recorder->length + PAUSE_MAX : 0;

	if (recorder->open_bursts++ == 0 && now - recorder->origin > latest)
		recorder->origin = now - latest;
	return MAX(now - recorder->origin, 0);
}

static void mix(struct recorder *recorder, size_t start, const int16_t *samples, size_t count)
{
	int16_t *sum = allocate(count * sizeof(*sum));

	if (start < recorder->length) {
		sf_seek(recorder->file, (sf_count_t)start, SEEK_SET | SFM_READ);
		sf_read_short(recorder->file, sum,
			      (sf_count_t)MIN(count, recorder->length - start));
	}
	for (size_t i = 0; i < count; i++)
		sum[i] = (int16_t)MAX(INT16_MIN, MIN(INT16_MAX, sum[i] + samples[i]));
	sf_seek(recorder->file, (sf_count_t)start, SEEK_SET | SFM_WRITE);
	if (sf_write_short(recorder->file, sum, (sf_count_t)count) != (sf_count_t)count)
		recorder->failed = true;
	sf_command(recorder->file, SFC_UPDATE_HEADER_NOW, NULL, 0);
	recorder->length = MAX(recorder->length, start + count);
	free(sum);
}

void recorder_finish(struct recorder *recorder, size_t place, const struct amr_frame *frames,
		     size_t count)
{
	size_t pause = place > recorder->length ? place - recorder->length : 0;
	size_t total = pause + count * AMR_FRAME_SAMPLES;
	int16_t *samples = allocate(total * sizeof(*samples));
	void *decoder = must(D_IF_init());

	for (size_t i = 0; i < count; i++)
		amr_decode(decoder, &frames[i], samples + pause + i * AMR_FRAME_SAMPLES);
	mix(recorder, place - pause, samples, total);
	recorder->open_bursts--;
	D_IF_exit(decoder);
	free(samples);
}
