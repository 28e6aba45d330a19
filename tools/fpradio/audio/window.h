/* SPDX-License-Identifier: BSD-3-Clause */
/* Which RTP sequence numbers of one source have arrived lately. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define WINDOW_SIZE 512 /* 10 s of voice */
#define WINDOW_JUMP_MAX 3000 /* further ahead, the source has started anew (RFC 3550 A.1) */

/* A zeroed window is empty. */
struct window {
	int64_t highest; /* extended, so that it never wraps; 0 until the first packet */
	uint64_t seen[WINDOW_SIZE / 64];
};

enum window_verdict {
	WINDOW_NEXT, /* the newest so far, perhaps after a gap */
	WINDOW_LATE,
	WINDOW_DUPLICATE,
	WINDOW_RESTART, /* the first, or too far from the rest to belong with them */
};

/* Notes a packet, and gives its extended sequence number. */
enum window_verdict window_add(struct window *window, uint16_t sequence, int64_t *extended);
