/* SPDX-License-Identifier: BSD-3-Clause */
/* AMR-WB frames, and their two RTP packings (RFC 4867). */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define AMR_RATE 16000
#define AMR_FRAME_SAMPLES 320
#define AMR_FRAME_MS 20
#define AMR_FRAME_BYTES 60
#define AMR_BEST_MODE 8 /* 23.85 kbit/s */
#define AMR_NO_DATA 15
#define AMR_FRAMES_MAX 12 /* in one packet: 240 ms */
#define AMR_PAYLOAD_MAX (1 + AMR_FRAMES_MAX * (1 + AMR_FRAME_BYTES))

struct amr_frame {
	uint8_t type; /* a mode, comfort noise (9), lost (14) or AMR_NO_DATA */
	bool good;
	uint8_t bits[AMR_FRAME_BYTES];
};

/* Packs 1 to AMR_FRAMES_MAX frames into AMR_PAYLOAD_MAX bytes at most. Returns the length. */
size_t amr_pack(const struct amr_frame *frames, size_t count, bool octet_aligned, uint8_t *payload);

/* Returns the number of frames, or -EBADMSG unless the payload is exactly what its table says. */
int amr_unpack(const uint8_t *payload, size_t length, bool octet_aligned,
	       struct amr_frame frames[AMR_FRAMES_MAX]);

/* `encoder` comes from E_IF_init() and `decoder` from D_IF_init(). */
void amr_encode(void *encoder, int mode, const int16_t *samples, struct amr_frame *frame);
void amr_decode(void *decoder, const struct amr_frame *frame, int16_t *samples);
