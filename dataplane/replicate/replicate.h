/* SPDX-License-Identifier: BSD-3-Clause */

/* Making the copies that a job asks for. */
#pragma once

#include "dataplane/replicate/job.h"

/* A small call's listeners, or the start of a large one's. The CPU follows on by itself. */
#define PREFETCH_LISTENERS 32

struct worker;

/* Goes on with a job while *budget, in copies, lasts. Returns whether the job is done. */
bool replicate(struct worker *worker, const struct job *job, struct progress *progress,
	       int *budget);

/* How many copies a job has yet to make. */
unsigned int replicate_remaining(const struct job *job, struct progress progress);

static inline void replicate_prefetch(const struct job *job)
{
	if (job->kind != JOB_SHARE)
		return;

	const char *block = (const char *)job->share->blocks[0];
	size_t listeners = RTE_MIN(job->share->listeners, (uint32_t)PREFETCH_LISTENERS);
	size_t size = sizeof(struct block) + listeners * listener_size(BLOCK_IPV4);

	for (size_t offset = 0; offset < size; offset += RTE_CACHE_LINE_SIZE)
		rte_prefetch0(block + offset);
}
