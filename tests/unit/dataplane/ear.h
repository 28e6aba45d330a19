/* SPDX-License-Identifier: BSD-3-Clause */
/* Hears what the rig sends, for each radio, and fails the test on any damaged frame. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "bench/rig/wire.h"

#define EAR_RADIOS 32768
#define EAR_UNLIMITED UINT32_MAX

struct hearing {
	unsigned int voice;
	unsigned int floor[MCPT_RELEASE_MULTI + 1]; /* by type */
	unsigned int gaps; /* packets that did not follow the one before */
	uint64_t floor_at; /* how many frames had left before its last floor message */
	uint16_t sequence;
};

struct ear {
	struct hearing radios[EAR_RADIOS]; /* by ID */
	uint64_t frames;
	uint64_t voice;
	uint32_t room[2]; /* frames that each worker's TX ring will yet take */
};

extern struct ear ear;

/* Forgets all that was heard, and listens to a port without limits. */
void ear_reset(void);

/* Makes a call of the radios `first` to `last`, in cell 1. */
void scene_call(uint64_t id, enum fp_rank rank, uint64_t first, uint64_t last);

/* Grants a radio the floor, lets all settle, and resets the ear. */
void scene_grant(uint64_t radio);

void scene_remove(enum fp_type what, uint64_t id);

/* A packet from an IPv4 rig_radio() arrives at worker 0, which is polled once. */
void scene_talk(uint64_t radio, uint64_t call, uint16_t sequence);
void scene_floor(uint64_t radio, uint64_t call, enum mcpt_type type);

/* Fixtures. Closing fails if a buffer has not come back. */
int scene_open(void **state);
int scene_open_two_workers(void **state);
int scene_close(void **state);

#define SCENE_TEST(test) cmocka_unit_test_setup_teardown(test, scene_open, scene_close)
#define SCENE_TEST_ON_TWO_WORKERS(test) \
	cmocka_unit_test_setup_teardown(test, scene_open_two_workers, scene_close)
