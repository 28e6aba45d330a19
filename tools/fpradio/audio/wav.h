/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads a sound file of any usual kind as 16 kHz mono. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define WAV_SECONDS_MAX 600

struct sound {
	int16_t *samples; /* the caller frees them */
	size_t count;
};

/* Returns 0, or a negative errno with the reason in `cause`, valid until the next call. */
int wav_read(const char *path, struct sound *sound, const char **cause);
