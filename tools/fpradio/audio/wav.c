/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a sound file of any usual kind as 16 kHz mono. */
#include "tools/fpradio/audio/wav.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sndfile.h>
#include <speex/speex_resampler.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/fpradio/audio/amr.h"
#include "tools/fpradio/memory.h"

#define RATE_MIN 4000
#define RATE_MAX 384000
#define BLOCK 4096 /* samples read at once; libsndfile allows 1,024 channels */
#define HEADER_MAX 1024

/*
 * A program that writes to a pipe cannot go back to fill in the length of the data. libsndfile
 * copes when it leaves a huge one, but takes 0 at its word, so the file is read through a view
 * that shows a huge one instead.
 */
struct view {
	int fd;
	sf_count_t size;
	sf_count_t empty_length; /* offset of a data chunk's length of 0, or -1 */
};

static sf_count_t view_size(void *view)
{
	return ((struct view *)view)->size;
}

static sf_count_t view_seek(sf_count_t offset, int whence, void *view)
{
	return lseek(((struct view *)view)->fd, offset, whence);
}

static sf_count_t view_tell(void *view)
{
	return view_seek(0, SEEK_CUR, view);
}

static sf_count_t view_read(void *buffer, sf_count_t count, void *context)
{
	struct view *view = context;
	sf_count_t top_byte = view->empty_length + 3 - view_tell(view);
	ssize_t got = read(view->fd, buffer, count);

	if (view->empty_length >= 0 && top_byte >= 0 && top_byte < got)
		((uint8_t *)buffer)[top_byte] = 0x7f;
	return got < 0 ? 0 : got;
}

static int view_open(struct view *view, const char *path)
{
	static const char empty_data[8] = "data";
	char header[HEADER_MAX];
	struct stat status;

	view->fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (view->fd < 0)
		return -errno;

	ssize_t got = pread(view->fd, header, sizeof(header), 0);

	if (got < 0 || fstat(view->fd, &status) < 0) {
		int error = -errno;

		close(view->fd);
		return error;
	}

	const char *chunk = memmem(header, got, empty_data, sizeof(empty_data));

	view->size = status.st_size;
	view->empty_length = chunk ? chunk + 4 - header : -1;
	return 0;
}

/* Returns the number of samples, which ends with `padding` silent ones. */
static size_t read_mono(SNDFILE *file, const SF_INFO *info, size_t padding, int16_t **mono)
{
	float block[BLOCK];
	size_t count = 0;
	sf_count_t got;

	*mono = allocate((info->frames + padding) * sizeof(**mono));
	while (count < (size_t)info->frames &&
	       (got = sf_readf_float(file, block, BLOCK / info->channels)) > 0) {
		for (sf_count_t i = 0; i < got && count < (size_t)info->frames; i++) {
			float sum = 0;

			for (int channel = 0; channel < info->channels; channel++)
				sum += block[i * info->channels + channel];
			sum *= 32768.0F / (float)info->channels;
			(*mono)[count++] = (int16_t)fmaxf(INT16_MIN, fminf(INT16_MAX, sum));
		}
	}
	return count + padding;
}

static int convert(SNDFILE *file, const SF_INFO *info, struct sound *sound)
{
	if (info->samplerate == AMR_RATE) {
		sound->count = read_mono(file, info, 0, &sound->samples);
		return 0;
	}

	SpeexResamplerState *resampler = speex_resampler_init(
		1, info->samplerate, AMR_RATE, SPEEX_RESAMPLER_QUALITY_DESKTOP, NULL);

	if (!resampler)
		return -ENOMEM;

	int16_t *mono;
	uint32_t in = read_mono(file, info, speex_resampler_get_input_latency(resampler), &mono);
	uint32_t out = info->frames * AMR_RATE / info->samplerate;

	sound->samples = allocate(out * sizeof(*sound->samples));
	speex_resampler_skip_zeros(resampler);
	speex_resampler_process_int(resampler, 0, mono, &in, sound->samples, &out);
	sound->count = out;
	speex_resampler_destroy(resampler);
	free(mono);
	return 0;
}

static const char *objection(const SF_INFO *info)
{
	if (info->samplerate < RATE_MIN || info->samplerate > RATE_MAX)
		return "its sample rate is outside 4 to 384 kHz";
	if (info->frames > (sf_count_t)WAV_SECONDS_MAX * info->samplerate)
		return "it is longer than 10 minutes";
	if (info->frames * AMR_RATE < info->samplerate)
		return "it holds no sound";
	return NULL;
}

int wav_read(const char *path, struct sound *sound, const char **cause)
{
	SF_VIRTUAL_IO io = {view_size, view_seek, view_read, NULL, view_tell};
	SF_INFO info = {0};
	struct view view = {0};
	int error = view_open(&view, path);

	if (error) {
		*cause = strerror(-error);
		return error;
	}

	SNDFILE *file = sf_open_virtual(&io, SFM_READ, &info, &view);

	*cause = file ? objection(&info) : sf_strerror(NULL);
	error = *cause ? -EINVAL : convert(file, &info, sound);
	if (error && !*cause)
		*cause = strerror(-error);
	if (file)
		sf_close(file);
	close(view.fd);
	return error;
}
