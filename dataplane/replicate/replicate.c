/* SPDX-License-Identifier: BSD-3-Clause */

/* Walking a share's blocks, in runs that one allocation serves. */

#include "dataplane/replicate/replicate.h"

#include "dataplane/replicate/single.h"
#include "dataplane/worker/worker.h"

/* What a copy that is made singly costs in the budget, with its encryption. */
#define SINGLE_COST 8

/* Some listeners that follow each other in a block. */
struct run {
	const struct block *block;
	unsigned int first;
	unsigned int count;
};

static unsigned int count_copies(const struct job *job, struct run run)
{
	unsigned int copies = run.count;

	for (unsigned int i = run.first; job->except != 0 && i < run.first + run.count; i++)
		copies -= block_listener(run.block, i)->serial == job->except;
	return copies;
}

unsigned int replicate_remaining(const struct job *job, struct progress progress)
{
	unsigned int copies = 0;

	if (job->kind == JOB_SINGLE)
		return 1;
	for (; progress.block < job->share->block_count; progress.block++, progress.listener = 0) {
		const struct block *block = job->share->blocks[progress.block];

		copies += count_copies(job, (struct run){block, progress.listener,
							 block->count - progress.listener});
	}
	return copies;
}

/* Each step of the way to a listener's key misses the cache, so a run takes them side by side. */
static void prefetch_keys(struct run run, enum channel channel)
{
	enum fp_key_use use = channel == CHANNEL_MEDIA ? FP_KEY_MEDIA_OUT : FP_KEY_FLOOR_OUT;
	const struct srtp_channel *keys[TX_BURST];
	unsigned int count = 0;

	for (unsigned int i = run.first; i < run.first + run.count; i++) {
		keys[count] = listener_leg(block_listener(run.block, i))->tailoring->keys[use];
		count += keys[count] != NULL;
	}
	for (unsigned int i = 0; i < count; i++)
		srtp_channel_prefetch(keys[i]);
}

static void copy_singly(struct worker *worker, const struct job *job, struct run run)
{
	for (unsigned int i = run.first; i < run.first + run.count; i++) {
		const struct listener *listener = block_listener(run.block, i);

		if (listener->serial == job->except)
			continue;
		if (run.block->kind == BLOCK_TAILORED)
			single_to_leg(worker, job, listener_leg(listener), job->share->channel,
				      rte_be_to_cpu_16(listener->remote_port));
		else
			single_to_listener(worker, job, &interfaces[run.block->interface],
					   listener);
	}
}

static void copy_to_unresolved(struct worker *worker, const struct job *job, struct run run)
{
	for (unsigned int i = run.first; i < run.first + run.count; i++) {
		if (worker->neighbours[block_listener(run.block, i)->neighbour] == 0)
			copy_singly(worker, job, (struct run){run.block, i, 1});
	}
}

static void stamp_run(struct worker *worker, const struct job *job, struct run run)
{
	struct tx_queue *queue = &worker->tx[worker->stencil.interface->port];
	struct rte_mbuf **buffers = &queue->frames[queue->count];
	struct stamping stamping = {(const uint8_t *)block_listener(run.block, run.first),
				    run.count, job->except, worker->neighbours, false};
	unsigned int made;

	/* Stamping sets all that rte_pktmbuf_alloc_bulk() would. */
	if (unlikely(rte_mempool_get_bulk(packet_pool, (void **)buffers, run.count) != 0)) {
		/* A pool that is nearly dry still serves one at a time, as the port gives back. */
		copy_singly(worker, job, run);
		return;
	}
	made = worker->stamp(&worker->stencil, &stamping, buffers);
	if (made < run.count)
		rte_mempool_put_bulk(packet_pool, (void **)&buffers[made], run.count - made);
	tx_added(worker, queue, made);
	if (unlikely(stamping.unresolved))
		copy_to_unresolved(worker, job, run);
}

/* Readies the stencil for a block, unless its copies must be made singly. */
static bool prepare_stencil(struct worker *worker, const struct job *job, const struct block *block)
{
	const struct interface *interface = &interfaces[block->interface];

	if (unlikely(block->kind == BLOCK_TAILORED))
		return false;
	if (worker->stencil.interface == interface)
		return true;
	if (unlikely(!interface_fits(interface, job->payload->data_len)))
		return false;
	stencil_cut(&worker->stencil, interface, job->payload, worker->dscp[job->class]);
	return true;
}

static bool replicate_share(struct worker *worker, const struct job *job, struct progress *progress,
			    int *budget)
{
	worker->stencil.interface = NULL;
	do {
		const struct block *block = job->share->blocks[progress->block];
		struct run run = {block, progress->listener, block->count - progress->listener};

		if (likely(prepare_stencil(worker, job, block))) {
			run.count = RTE_MIN(run.count, (unsigned int)TX_RUN_MAX);
			stamp_run(worker, job, run);
			*budget -= (int)run.count;
		} else {
			run.count = RTE_MIN(run.count, (unsigned int)TX_BURST);
			if (block->kind == BLOCK_TAILORED)
				prefetch_keys(run, job->share->channel);
			copy_singly(worker, job, run);
			*budget -= (int)run.count * SINGLE_COST;
		}
		progress->listener += run.count;
		if (progress->listener == block->count) {
			*progress = (struct progress){progress->block + 1, 0};
			if (progress->block == job->share->block_count)
				return true;
		}
	} while (*budget > 0 && !worker->tx_blocked);
	return false;
}

bool replicate(struct worker *worker, const struct job *job, struct progress *progress, int *budget)
{
	if (likely(job->kind == JOB_SHARE))
		return replicate_share(worker, job, progress, budget);
	single_to_leg(worker, job, job->leg, CHANNEL_FLOOR, job->port);
	*budget -= SINGLE_COST;
	return true;
}
