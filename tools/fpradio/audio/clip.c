/* SPDX-License-Identifier: BSD-3-Clause */
/* Speech ready to send. A file is read and encoded once, however many radios say it. */
#include "tools/fpradio/audio/clip.h"

#include <math.h>
#include <string.h>
#include <vo-amrwbenc/enc_if.h>

#include "tools/fpradio/audio/wav.h"
#include "tools/fpradio/memory.h"

/* Frames are encoded as they are first needed, so that a long file holds up no other radio. */
struct encoding {
	void *encoder;
	struct amr_frame *frames;
	size_t ready;
};

struct clip {
	struct clip *next;
	char *path;
	struct sound sound;
	struct encoding modes[AMR_BEST_MODE + 1];
};

static struct clip *clips;

static struct sound warble(void)
{
	struct sound sound = {allocate(AMR_RATE * sizeof(int16_t)), AMR_RATE};

	for (size_t i = 0; i < sound.count; i++) {
		double turn = 2 * M_PI * (double)i / AMR_RATE;

		sound.samples[i] = (int16_t)(8000 * sin(500 * turn + 30 * sin(4 * turn)));
	}
	return sound;
}

struct clip *clip_get(const char *path, const char **cause)
{
	const char *key = path ? path : "";
	struct sound sound;

	for (struct clip *clip = clips; clip; clip = clip->next)
		if (strcmp(clip->path, key) == 0)
			return clip;
	if (!path)
		sound = warble();
	else if (wav_read(path, &sound, cause) < 0)
		return NULL;

	struct clip *clip = allocate(sizeof(*clip));

	*clip = (struct clip){.next = clips, .path = duplicate(key), .sound = sound};
	clips = clip;
	return clip;
}

size_t clip_frames(const struct clip *clip)
{
	return (clip->sound.count + AMR_FRAME_SAMPLES - 1) / AMR_FRAME_SAMPLES;
}

const struct amr_frame *clip_frame(struct clip *clip, unsigned int mode, size_t index)
{
	struct encoding *encoding = &clip->modes[mode];

	if (!encoding->encoder) {
		encoding->encoder = must(E_IF_init());
		encoding->frames = allocate(clip_frames(clip) * sizeof(*encoding->frames));
	}
	index %= clip_frames(clip);
	for (; encoding->ready <= index; encoding->ready++) {
		int16_t samples[AMR_FRAME_SAMPLES] = {0};
		size_t start = encoding->ready * AMR_FRAME_SAMPLES;
		size_t left = (clip->sound.count - start) * sizeof(*samples);

		memcpy(samples, clip->sound.samples + start,
		       left < sizeof(samples) ? left : sizeof(samples));
		amr_encode(encoding->encoder, (int)mode, samples,
			   &encoding->frames[encoding->ready]);
	}
	return &encoding->frames[index];
}

void clips_free(void)
{
	while (clips) {
		struct clip *clip = clips;

		clips = clip->next;
		for (int mode = 0; mode <= AMR_BEST_MODE; mode++) {
			if (clip->modes[mode].encoder)
				E_IF_exit(clip->modes[mode].encoder);
			free(clip->modes[mode].frames);
		}
		free(clip->sound.samples);
		free(clip->path);
		free(clip);
	}
}
