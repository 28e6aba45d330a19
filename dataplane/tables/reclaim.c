/* SPDX-License-Identifier: BSD-3-Clause */

/* Deferred release, a bag of objects at a time. */

#include "dataplane/tables/reclaim.h"

#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"

#define BAG_LIMIT 32768

struct bag {
	struct retired {
		void *object;
		void (*release)(void *object);
	} * items;
	size_t count;
	size_t capacity;
};

enum stage {
	STAGE_EMPTY,
	STAGE_ORDERS,
	STAGE_GRACE,
	STAGE_JOBS
};

static struct bag filling;

static struct {
	struct bag bag;
	enum stage stage;
	struct order_mark orders;
	struct rcu_head grace;
	bool grace_over;
	unsigned int epoch;
} waiting;

void reclaim_later(void *object, void (*release)(void *object))
{
	if (object == NULL)
		return;
	filling.items =
		heap_grow(filling.items, filling.count, &filling.capacity, sizeof(*filling.items));
	filling.items[filling.count++] = (struct retired){object, release};
}

static void end_grace(struct rcu_head *head __rte_unused)
{
	__atomic_store_n(&waiting.grace_over, true, __ATOMIC_RELEASE);
}

static void take_bag(void)
{
	waiting.bag = filling;
	filling = (struct bag){0};
	waiting.orders = orders_mark();
	waiting.stage = STAGE_ORDERS;
}

static void begin_grace(void)
{
	waiting.epoch = crew_end_epoch();
	waiting.grace_over = false;
	call_rcu(&waiting.grace, end_grace);
	waiting.stage = STAGE_GRACE;
}

static void empty_bag(void)
{
	for (size_t i = 0; i < waiting.bag.count; i++)
		waiting.bag.items[i].release(waiting.bag.items[i].object);
	free(waiting.bag.items);
	waiting.stage = STAGE_EMPTY;
}

/* Releasing an object may give orders, so a new bag is taken only on the next step. */
static void step(void)
{
	if (waiting.stage == STAGE_EMPTY && filling.count > 0)
		take_bag();
	if (waiting.stage == STAGE_ORDERS && orders_obeyed(&waiting.orders))
		begin_grace();
	if (waiting.stage == STAGE_GRACE && __atomic_load_n(&waiting.grace_over, __ATOMIC_ACQUIRE))
		waiting.stage = STAGE_JOBS;
	if (waiting.stage == STAGE_JOBS && crew_finished_epoch(waiting.epoch)) {
		empty_bag();
		orders_post();
	}
}

void reclaim_advance(void)
{
	for (step(); filling.count > BAG_LIMIT; step())
		crew_wait();
}

void reclaim_all(void)
{
	for (step(); filling.count > 0 || waiting.stage != STAGE_EMPTY; step())
		crew_wait();
}
