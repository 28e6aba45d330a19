/* SPDX-License-Identifier: BSD-3-Clause */
/* Speech ready to send. A file is read and encoded once, however many radios say it. */
#pragma once

#include "tools/fpradio/audio/amr.h"

struct clip;

/*
 * Returns the clip of a sound file, or with a NULL path a one-second warble. On failure returns
 * NULL with the reason in `cause`. Clips last until clips_free().
 */
struct clip *clip_get(const char *path, const char **cause);

/* The length in 20 ms frames. */
size_t clip_frames(const struct clip *clip);

/* Frame `index` in an AMR-WB mode. Past its end the clip starts again. */
const struct amr_frame *clip_frame(struct clip *clip, unsigned int mode, size_t index);

void clips_free(void);
