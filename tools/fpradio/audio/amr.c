/* SPDX-License-Identifier: BSD-3-Clause */
/* AMR-WB frames, and their two RTP packings (RFC 4867). */
#include "tools/fpradio/audio/amr.h"

#include <errno.h>
#include <opencore-amrwb/dec_if.h>
#include <string.h>
#include <vo-amrwbenc/enc_if.h>

#define NO_MODE_REQUEST 15
#define RESERVED (-1)

static const int frame_bits[16] = {
	132, 177, 253,	    285,      317,	365,	  397, 461,
	477, 40,  RESERVED, RESERVED, RESERVED, RESERVED, 0,   0,
};

/* The packings differ only in whether each item is padded to a whole octet. */
static size_t after_item(size_t position, bool octet_aligned)
{
	return octet_aligned ? (position + 7) & ~(size_t)7 : position;
}

/* The destination's bits must be clear. */
static void copy_bits(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit,
		      size_t count)
{
	for (; count > 0; count--, to_bit++, from_bit++)
		if (from[from_bit / 8] & (0x80 >> from_bit % 8))
			to[to_bit / 8] |= 0x80 >> to_bit % 8;
}

size_t amr_pack(const struct amr_frame *frames, size_t count, bool octet_aligned, uint8_t *payload)
{
	size_t position = after_item(4, octet_aligned);

	memset(payload, 0, AMR_PAYLOAD_MAX);
	payload[0] = NO_MODE_REQUEST << 4;
	for (size_t i = 0; i < count; i++) {
		uint8_t entry = (i + 1 < count) << 7 | frames[i].type << 3 | frames[i].good << 2;

		copy_bits(payload, position, &entry, 0, 6);
		position = after_item(position + 6, octet_aligned);
	}
	for (size_t i = 0; i < count; i++) {
		size_t bits = frame_bits[frames[i].type];

		copy_bits(payload, position, frames[i].bits, 0, bits);
		position = after_item(position + bits, octet_aligned);
	}
	return (position + 7) / 8;
}

int amr_unpack(const uint8_t *payload, size_t length, bool octet_aligned,
	       struct amr_frame frames[AMR_FRAMES_MAX])
{
	size_t position = after_item(4, octet_aligned);
	int count = 0;

	for (bool more = true; more; count++) {
		uint8_t entry = 0;

		if (count == AMR_FRAMES_MAX || position + 6 > length * 8)
			return -EBADMSG;
		copy_bits(&entry, 0, payload, position, 6);
		position = after_item(position + 6, octet_aligned);
		frames[count] = (struct amr_frame){.type = entry >> 3 & 15, .good = entry & 4};
		more = entry & 0x80;
	}
	for (int i = 0; i < count; i++) {
		int bits = frame_bits[frames[i].type];

		if (bits == RESERVED || position + bits > length * 8)
			return -EBADMSG;
		copy_bits(frames[i].bits, 0, payload, position, bits);
		position = after_item(position + bits, octet_aligned);
	}
	return (position + 7) / 8 == length ? count : -EBADMSG;
}

/* Both codec libraries use the storage format: a table entry, then the frame. */
void amr_encode(void *encoder, int mode, const int16_t *samples, struct amr_frame *frame)
{
	uint8_t stored[1 + AMR_FRAME_BYTES + 3] = {0};

	E_IF_encode(encoder, mode, samples, stored, 0);
	frame->type = stored[0] >> 3 & 15;
	frame->good = true;
	memcpy(frame->bits, stored + 1, AMR_FRAME_BYTES);
}

void amr_decode(void *decoder, const struct amr_frame *frame, int16_t *samples)
{
	uint8_t stored[1 + AMR_FRAME_BYTES + 3] = {frame->type << 3 | 4};

	memcpy(stored + 1, frame->bits, AMR_FRAME_BYTES);
	D_IF_decode(decoder, stored, samples, !frame->good);
}
