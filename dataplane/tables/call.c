/* SPDX-License-Identifier: BSD-3-Clause */

/* The life of a call, on the writer's side. */

#include "dataplane/tables/call.h"

#include "dataplane/api/events.h"
#include "dataplane/bearer/area.h"
#include "dataplane/bearer/delivery.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/worker/orders.h"

struct table calls;

static struct call *lobby;
static CDS_LIST_HEAD(changed);
static uint64_t homed[WORKERS_MAX];

static struct call *call_create(void)
{
	static const struct plan nobody;
	static uint32_t last_serial;
	struct call *call = heap_new_aligned(sizeof(*call));

	call->plan = &nobody;
	call->serial = ++last_serial;
	call->timer_at = FLOOR_NEVER;
	call->created_ms = uptime_ms();
	call->home = NO_HOME;
	CDS_INIT_LIST_HEAD(&call->participants);
	CDS_INIT_LIST_HEAD(&call->areas);
	CDS_INIT_LIST_HEAD(&call->in_changed);
	return call;
}

void calls_init(void)
{
	table_init(&calls);
	lobby = call_create();
	lobby->is_lobby = true;
	lobby->home = 0;
}

struct call *call_find(uint64_t id)
{
	struct named *name = id != 0 ? table_find(&calls, id) : &lobby->name;

	return name != NULL ? container_of(name, struct call, name) : NULL;
}

static void order_with_settings(struct call *call, enum order_kind kind)
{
	struct floor_settings settings = floor_settings_from(&call->settings);

	order_give(call->home,
		   &(struct order){kind, .call = call,
				   .settings = order_attach(&settings, sizeof(settings))});
}

void call_settle(struct call *call, unsigned int worker)
{
	if (call->home != NO_HOME)
		return;
	call->home = worker;
	homed[worker]++;
	order_with_settings(call, ORDER_OPEN);
}

static void call_update(struct call *call, const struct fp_call *settings)
{
	bool reranked = settings->rank != call->settings.rank;
	bool reordered = reranked || settings->priority != call->settings.priority;

	if (strcmp(settings->group, call->settings.group) != 0)
		areas_unmap(call);
	call->settings = *settings;
	if (call->home != NO_HOME)
		order_with_settings(call, ORDER_CONFIGURE);
	if (reranked)
		event_of_call(call, FP_CALL_RANK_CHANGED, 0);
	if (reordered)
		delivery_review_call(call);
	areas_review_soon(call);
}

void call_set(const struct fp_call *settings)
{
	struct call *call = call_find(settings->id);

	if (call != NULL) {
		call_update(call, settings);
		return;
	}
	call = call_create();
	call->settings = *settings;
	table_add_named(&calls, &call->name, settings->id);
	event_of_call(call, FP_CALL_STARTED, 0);
}

static void publish_plan(struct call *call)
{
	order_give(call->home, &(struct order){ORDER_PLAN, .call = call,
					       .plan = roster_publish(&call->roster)});
	cds_list_del_init(&call->in_changed);
}

static void call_destroy(struct call *call)
{
	struct participant *participant, *next;

	cds_list_for_each_entry_safe(participant, next, &call->participants, in_call)
		participant_discard(participant);
	areas_discard(call);
	/* Orders still to come must not meet a plan that is older than their legs. */
	if (call->roster.changed)
		publish_plan(call);
	roster_retire(&call->roster);
	reclaim_later(call, free);
}

void call_remove(struct call *call)
{
	call_destroy(call);
	if (call->home != NO_HOME) {
		order_give(call->home, &(struct order){ORDER_CLOSE, .call = call});
		homed[call->home]--;
	}
	table_remove(&calls, &call->name.node);
	event_of_call(call, FP_CALL_ENDED, 0);
}

void calls_free(void)
{
	struct call *call;

	TABLE_FOR_EACH(&calls, call, name.node)
		call_remove(call);
	call_destroy(lobby);
	table_free(&calls);
}

void call_changed(struct call *call)
{
	if (call->roster.changed && cds_list_empty(&call->in_changed))
		cds_list_add_tail(&call->in_changed, &changed);
}

void calls_publish(void)
{
	while (!cds_list_empty(&changed))
		publish_plan(cds_list_first_entry(&changed, struct call, in_changed));
	orders_post();
}

uint64_t calls_at(unsigned int worker)
{
	return homed[worker];
}
