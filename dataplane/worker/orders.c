/* SPDX-License-Identifier: BSD-3-Clause */

/* The writer's end of the order rings. */

#include "dataplane/worker/orders.h"

#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/worker/crew.h"

static struct order_batch *drafts[WORKERS_MAX];

void order_give(unsigned int worker, const struct order *order)
{
	struct order_list *list;

	if (drafts[worker] == NULL)
		drafts[worker] = heap_new(sizeof(struct order_batch));
	list = order->kind < ORDER_ACTIONS ? &drafts[worker]->routes : &drafts[worker]->actions;
	list->orders = heap_grow(list->orders, list->count, &list->capacity, sizeof(*order));
	list->orders[list->count++] = *order;
}

const void *order_attach(const void *data, size_t size)
{
	void *copy = heap_copy(data, size, size);

	reclaim_later(copy, free);
	return copy;
}

static void batch_release(void *object)
{
	struct order_batch *batch = object;

	free(batch->routes.orders);
	free(batch->actions.orders);
	free(batch);
}

void orders_post(void)
{
	for (unsigned int i = 0; i < worker_count; i++) {
		if (drafts[i] == NULL)
			continue;
		while (rte_ring_sp_enqueue(workers[i]->orders, drafts[i]) != 0)
			crew_wait();
		workers[i]->batches_posted++;
		reclaim_later(drafts[i], batch_release);
		drafts[i] = NULL;
	}
}

struct order_mark orders_mark(void)
{
	struct order_mark mark = {0};

	for (unsigned int i = 0; i < worker_count; i++)
		mark.batches[i] = workers[i]->batches_posted;
	return mark;
}

bool orders_obeyed(const struct order_mark *mark)
{
	for (unsigned int i = 0; i < worker_count; i++) {
		if (__atomic_load_n(&workers[i]->batches_obeyed, __ATOMIC_ACQUIRE) <
		    mark->batches[i])
			return false;
	}
	return true;
}

void orders_await(void)
{
	struct order_mark mark = orders_mark();

	while (!orders_obeyed(&mark))
		crew_wait();
}
