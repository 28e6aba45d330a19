/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Calls of one size, each with a talker, and the packets that the talkers send.
 *
 * Member m of call c, both counted from 0, is rig_radio() number m * calls + c + 1. Member 0 talks.
 */
#pragma once

#include "bench/rig/wire.h"

struct load {
	unsigned int calls;
	unsigned int listeners; /* in each */
	enum fp_family family; /* [FP_IPV4] */
	unsigned int payload_size; /* [VOICE_SIZE] */
	unsigned int cells; /* that the members of each call take in turn [1] */

	/* Set by load_create(). */
	uint8_t *frames; /* one for each call, shuffled */
	size_t frame_size;
	unsigned int frames_per_queue;
	struct load_queue {
		_Alignas(RTE_CACHE_LINE_SIZE) unsigned int next;
		unsigned int allowance; /* frames that it may still be fed */
	} queues[2];
};

/* Makes the calls in the open rig, and grants the floors. */
void load_create(struct load *load);

/* Removes the calls. Not while threads run. */
void load_destroy(struct load *load);

struct fp_participant load_member(const struct load *load, unsigned int call, unsigned int member);

/* Puts up to `count` of the talkers' next frames in `frames`, and returns how many. */
unsigned int load_take(struct load *load, unsigned int queue, struct rte_mbuf **frames,
		       unsigned int count);

/* Fails unless a frame is a talker's packet, unchanged, for a listener of that call. Returns its
 * ID. */
uint64_t load_check(const struct load *load, const struct rte_mbuf *frame);

/* Sends each call one packet, and fails unless every listener gets exactly that. No threads. */
void load_verify(struct load *load);

/* The `context` of the next four is the load. */

/* A shim_step_fn that feeds worker 0 a burst, and polls it until the copies are out. No threads. */
uint64_t load_step(void *context);

/* A rig_feed_fn that keeps every worker as busy as it can be without a drop. */
unsigned int load_saturate(unsigned int worker, struct rte_mbuf **frames, unsigned int room,
			   void *context);

/* A rig_tap_fn that runs load_check() on a sample of the voice frames. */
unsigned int load_sample(unsigned int worker, struct rte_mbuf *const *frames, unsigned int count,
			 void *context);

/* A shim_step_fn that runs the writer for a while, and counts the copies that the threads made. */
uint64_t load_watch(void *context);

/* Fails if anything has been dropped. */
void load_require_no_drops(void);
