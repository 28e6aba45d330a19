/* SPDX-License-Identifier: BSD-3-Clause */

/* Cells and their capacity. */

#include "dataplane/bearer/cell.h"

#include "dataplane/bearer/delivery.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"

/* At one precedence, a stream that is running is kept rather than a new one started. */
#define STANDINGS (2 * CALL_PRECEDENCES)

struct table cells;

static CDS_LIST_HEAD(unsettled);
static uint32_t owned[WORKERS_MAX];

struct cell *cell_find(uint64_t id)
{
	struct named *name = table_find(&cells, id);

	return name != NULL ? container_of(name, struct cell, name) : NULL;
}

static struct cell *cell_create(uint64_t id)
{
	struct cell *cell = heap_new(sizeof(*cell));

	for (unsigned int worker = 1; worker < worker_count; worker++) {
		if (owned[worker] < owned[cell->worker])
			cell->worker = worker;
	}
	owned[cell->worker]++;
	CDS_INIT_LIST_HEAD(&cell->participants);
	CDS_INIT_LIST_HEAD(&cell->in_unsettled);
	table_add_named(&cells, &cell->name, id);
	return cell;
}

/* No worker ever sees a cell, so it can be freed at once. */
static void destroy_if_unused(struct cell *cell)
{
	if (cell->configured || cell->participant_count > 0)
		return;
	owned[cell->worker]--;
	cds_list_del(&cell->in_unsettled);
	table_remove(&cells, &cell->name.node);
	free(cell);
}

static void unsettle(struct cell *cell)
{
	if ((cell->capacity != 0 || cell->preempted > 0) && cds_list_empty(&cell->in_unsettled))
		cds_list_add_tail(&cell->in_unsettled, &unsettled);
}

static void cell_move(struct cell *cell, unsigned int worker)
{
	struct participant *participant;

	owned[cell->worker]--;
	owned[worker]++;
	cell->worker = worker;
	cds_list_for_each_entry(participant, &cell->participants, in_cell)
		participant_refresh(participant);
}

void cell_set(const struct fp_cell *settings)
{
	struct cell *cell = cell_find(settings->id) ?: cell_create(settings->id);

	cell->configured = true;
	cell->pinned = settings->flags & FP_CELL_PINNED;
	cell->capacity = settings->capacity;
	if (cell->pinned && cell->worker != settings->worker)
		cell_move(cell, settings->worker);
	unsettle(cell);
}

void cell_unset(struct cell *cell)
{
	cell->configured = false;
	cell->pinned = false;
	cell->capacity = 0;
	unsettle(cell);
	destroy_if_unused(cell);
}

void cell_describe(const struct cell *cell, struct fp_cell *settings)
{
	*settings = (struct fp_cell){
		FP_MESSAGE(fp_cell, FP_CELL),
		.id = cell->name.id,
		.flags = cell->pinned ? FP_CELL_PINNED : 0,
		.worker = cell->pinned ? cell->worker : 0,
		.capacity = cell->capacity,
	};
}

void cell_count(const struct participant *participant, int change)
{
	struct cell *cell = participant->cell;

	if (cell == NULL)
		return;
	if (participant->delivery == FP_DELIVERY_UNICAST)
		cell->unicast += change;
	if (participant->delivery == FP_DELIVERY_PREEMPTED)
		cell->preempted += change;
	unsettle(cell);
}

void cell_enter(struct participant *participant, uint64_t id)
{
	struct cell *old = participant->cell;

	if (old != NULL && old->name.id == id)
		return;
	if (old != NULL) {
		cell_count(participant, -1);
		cds_list_del(&participant->in_cell);
		old->participant_count--;
		destroy_if_unused(old);
	}
	participant->cell = id != 0 ? cell_find(id) ?: cell_create(id) : NULL;
	participant->preempted = false;
	if (participant->cell != NULL) {
		cds_list_add_tail(&participant->in_cell, &participant->cell->participants);
		participant->cell->participant_count++;
		cell_count(participant, 1);
	}
}

static bool wants_stream(const struct participant *participant)
{
	return participant->delivery == FP_DELIVERY_UNICAST ||
	       participant->delivery == FP_DELIVERY_PREEMPTED;
}

static unsigned int standing(const struct participant *participant)
{
	return 2 * call_precedence(participant->call) + !participant->preempted;
}

/* Within one standing, streams go to those that came to the cell first. */
static void share_streams(struct cell *cell)
{
	uint32_t streams[STANDINGS] = {0};
	uint32_t left = cell->capacity ?: UINT32_MAX;
	struct participant *participant;

	cds_list_for_each_entry(participant, &cell->participants, in_cell)
		streams[standing(participant)] += wants_stream(participant);
	for (unsigned int level = STANDINGS; level-- > 0;) {
		streams[level] = RTE_MIN(streams[level], left);
		left -= streams[level];
	}
	cds_list_for_each_entry(participant, &cell->participants, in_cell) {
		uint32_t *available = &streams[standing(participant)];

		if (!wants_stream(participant))
			continue;
		delivery_preempt(participant, *available == 0);
		*available -= *available > 0;
	}
}

void cells_settle(void)
{
	struct cell *cell, *next;

	cds_list_for_each_entry_safe(cell, next, &unsettled, in_unsettled) {
		if (cell->preempted > 0 || (cell->capacity != 0 && cell->unicast > cell->capacity))
			share_streams(cell);
		cds_list_del_init(&cell->in_unsettled);
	}
}

uint32_t cells_at(unsigned int worker)
{
	return owned[worker];
}
