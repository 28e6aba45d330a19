/* SPDX-License-Identifier: BSD-3-Clause */
/* Mixes what a radio hears into one WAV file, which is playable after every burst. */
#pragma once

#include "tools/fpradio/audio/amr.h"

struct recorder;

/* Returns NULL with the reason in `cause`. */
struct recorder *recorder_open(const char *path, const char **cause);

/* Returns NULL, or the reason why some of the sound was not written. */
const char *recorder_close(struct recorder *recorder);

/*
 * Returns the place, in samples, of a burst that begins at `time_ns`. Bursts that overlap in time
 * overlap in the file, and a long silence is cut to half a second.
 */
size_t recorder_begin(struct recorder *recorder, uint64_t time_ns);

/* Decodes the frames of a burst that was begun, and adds them to the sound at `place`. */
void recorder_finish(struct recorder *recorder, size_t place, const struct amr_frame *frames,
		     size_t count);
