/* SPDX-License-Identifier: BSD-3-Clause */

/* A dump lists the IDs of its objects when it begins, and then describes a few in each step. */

#include "dataplane/api/dump.h"

#include "dataplane/api/api.h"
#include "dataplane/api/status.h"
#include "dataplane/bearer/area.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/worker/crew.h"

/* Their records fit in IPC_DUMP_STEP_BYTES. */
#define OBJECTS_PER_STEP 64

struct item;

/* Emits an item's records, unless it has gone. */
typedef void describe_fn(struct ipc_client *client, const struct item *item);

struct item {
	describe_fn *describe; /* NULL for a call */
	uint64_t id;
	uint64_t bearer; /* for an area, whose `id` is its call */
};

struct cursor {
	struct item *items;
	size_t count;
	size_t capacity;
	size_t done;
	size_t step; /* items in one step */
	struct claims *claims; /* instead of items, for a floor */
};

static void list(struct cursor *cursor, describe_fn *describe, uint64_t id, uint64_t bearer)
{
	cursor->items =
		heap_grow(cursor->items, cursor->count, &cursor->capacity, sizeof(*cursor->items));
	cursor->items[cursor->count++] = (struct item){describe, id, bearer};
}

static void list_numbers(struct cursor *cursor, describe_fn *describe, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		list(cursor, describe, i, 0);
}

static void emit(const struct fp_header *record, void *client)
{
	ipc_client_emit(client, record);
}

/* A floor can only be read by its home, so this asks all the homes and waits once. */
static void describe_calls(struct ipc_client *client, const struct item *items, size_t count)
{
	struct fp_call_status statuses[OBJECTS_PER_STEP];
	struct call *found[OBJECTS_PER_STEP];

	for (size_t i = 0; i < count; i++) {
		struct call *call = found[i] = call_find(items[i].id);

		statuses[i] = (struct fp_call_status){FP_MESSAGE(fp_call_status, FP_CALL_STATUS)};
		if (call != NULL && call->home != NO_HOME)
			order_give(call->home, &(struct order){ORDER_SUMMARISE, .call = call,
							       .status = &statuses[i]});
	}
	api_commit();
	orders_await();
	for (size_t i = 0; i < count; i++) {
		const struct call *call = found[i];
		const struct area *area;

		if (call == NULL)
			continue;
		statuses[i].call = call->name.id;
		statuses[i].age_ms = uptime_ms() - call->created_ms;
		statuses[i].packets = statistic_read(&call->packets);
		statuses[i].participants = call->participant_count;
		statuses[i].worker = call->home != NO_HOME ? call->home : 0;
		cds_list_for_each_entry(area, &call->areas, in_call)
			statuses[i].broadcast_listeners += area->served;
		emit(&call->settings.header, client);
		emit(&statuses[i].header, client);
	}
}

static void status_of_participant(const struct participant *participant,
				  struct fp_participant_status *status)
{
	const struct leg *leg = participant->newest_leg;
	const struct path *media = &leg->paths[CHANNEL_MEDIA];

	*status = (struct fp_participant_status){
		FP_MESSAGE(fp_participant_status, FP_PARTICIPANT_STATUS),
		.participant = participant->name.id,
		.rx_packets = __atomic_load_n(&participant->rx_packets, __ATOMIC_RELAXED),
		.rx_drops = __atomic_load_n(&participant->rx_drops, __ATOMIC_RELAXED),
		.media = media->remote,
		.floor = leg->paths[CHANNEL_FLOOR].remote,
		.local = interfaces[media->interface].address,
		.worker = leg->worker,
		.delivery = participant->delivery,
		.reachable = neighbour_is_reachable(media->neighbour),
	};
	status->media.port = participant->ports[CHANNEL_MEDIA];
	status->floor.port = participant->ports[CHANNEL_FLOOR];
	status->local.port = leg->local_port;
	for (unsigned int use = 0; leg->tailoring != NULL && use < LEG_KEYS; use++)
		status->keys |= (leg->tailoring->keys[use] != NULL) << use;
	rte_strlcpy(status->last_drop,
		    counter_name(__atomic_load_n(&participant->last_drop, __ATOMIC_RELAXED)),
		    sizeof(status->last_drop));
}

static void describe_participant(struct ipc_client *client, const struct item *item)
{
	const struct participant *participant = participant_find(item->id);
	struct fp_participant_status status;
	struct fp_participant settings;

	if (participant == NULL)
		return;
	participant_describe(participant, &settings);
	status_of_participant(participant, &status);
	emit(&settings.header, client);
	emit(&status.header, client);
}

static void describe_cell(struct ipc_client *client, const struct item *item)
{
	const struct cell *cell = cell_find(item->id);
	struct fp_cell settings;

	if (cell == NULL)
		return;
	cell_describe(cell, &settings);
	emit(&settings.header, client);
	emit(&(struct fp_cell_status){FP_MESSAGE(fp_cell_status, FP_CELL_STATUS), item->id,
				      cell->worker, cell->participant_count, cell->unicast,
				      cell->preempted}
		      .header,
	     client);
}

static void describe_bearer(struct ipc_client *client, const struct item *item)
{
	const struct bearer *bearer = bearer_find(item->id);
	struct fp_bearer_status status;

	if (bearer == NULL)
		return;
	status_of_bearer(bearer, &status);
	emit(&bearer->settings.header, client);
	emit(&status.header, client);
}

static void describe_area(struct ipc_client *client, const struct item *item)
{
	const struct call *call = call_find(item->id);
	const struct area *area = call != NULL ? area_find(call, item->bearer) : NULL;
	struct fp_subchannel_status status = {
		FP_MESSAGE(fp_subchannel_status, FP_SUBCHANNEL_STATUS), .bearer = item->bearer,
		.call = item->id};
	struct fp_broadcast broadcast = {FP_MESSAGE(fp_broadcast, FP_BROADCAST), .call = item->id,
					 .bearer = item->bearer};

	if (area == NULL)
		return;
	status.listeners = area->listeners;
	status.served = area->served;
	if (area->state == AREA_MAPPED) {
		status.media_port = area_endpoint(area, CHANNEL_MEDIA).port;
		status.floor_port = area_endpoint(area, CHANNEL_FLOOR).port;
	}
	emit(&status.header, client);
	if (area->pinned)
		emit(&broadcast.header, client);
}

static void describe_process(struct ipc_client *client, const struct item *item __rte_unused)
{
	struct fp_worker_status worker;
	struct fp_port_status port;
	struct fp_status status;

	status_of_process(&status);
	emit(&status.header, client);
	for (unsigned int i = 0; i < worker_count; i++) {
		status_of_worker(i, &worker);
		emit(&worker.header, client);
	}
	for (unsigned int i = 0; i < port_count; i++) {
		status_of_port(i, &port);
		emit(&port.header, client);
	}
}

static void describe_interface(struct ipc_client *client, const struct item *item)
{
	status_of_interface(item->id, emit, client);
}

static void describe_worker_counters(struct ipc_client *client, const struct item *item)
{
	status_of_worker_counters(item->id, emit, client);
}

static void describe_other_counters(struct ipc_client *client, const struct item *item __rte_unused)
{
	for (unsigned int i = 0; i < port_count; i++)
		status_of_port_counters(i, emit, client);
	status_of_process_counters(emit, client);
}

static void list_table(struct cursor *cursor, describe_fn *describe, const struct table *table)
{
	struct named *name;

	TABLE_FOR_EACH(table, name, node)
		list(cursor, describe, name->id, 0);
}

static void list_members(struct cursor *cursor, const struct call *call)
{
	const struct participant *participant;

	cds_list_for_each_entry(participant, &call->participants, in_call)
		list(cursor, describe_participant, participant->name.id, 0);
}

static void list_bearer(struct cursor *cursor, const struct bearer *bearer)
{
	const struct area *area;

	list(cursor, describe_bearer, bearer->name.id, 0);
	cds_list_for_each_entry(area, &bearer->areas, in_bearer)
		list(cursor, describe_area, area->call->name.id, bearer->name.id);
}

static void list_bearers(struct cursor *cursor, uint64_t id)
{
	struct bearer *bearer;

	cursor->step = IPC_DUMP_STEP_BYTES / FP_MESSAGE_MAX;
	TABLE_FOR_EACH(&bearers, bearer, name.node) {
		if (id == 0 || id == bearer->name.id)
			list_bearer(cursor, bearer);
	}
}

static void list_claims(struct cursor *cursor, struct call *call)
{
	cursor->claims = heap_new(sizeof(*cursor->claims));
	if (call->home == NO_HOME)
		return;
	order_give(call->home,
		   &(struct order){ORDER_EXPORT, .call = call, .claims = cursor->claims});
	api_commit();
	orders_await();
	cursor->count = cursor->claims->count;
}

static void list_items(struct cursor *cursor, const struct fp_dump *dump)
{
	switch (dump->subject) {
	case FP_DUMP_STATUS:
		cursor->step = 1;
		list(cursor, describe_process, 0, 0);
		return list_numbers(cursor, describe_interface, interface_count);
	case FP_DUMP_CALLS:
		return dump->id != 0 ? list(cursor, NULL, dump->id, 0)
				     : list_table(cursor, NULL, &calls);
	case FP_DUMP_PARTICIPANTS:
		return dump->id != 0 ? list_members(cursor, call_find(dump->id))
				     : list_table(cursor, describe_participant, &participants);
	case FP_DUMP_PARTICIPANT:
		return list(cursor, describe_participant, dump->id, 0);
	case FP_DUMP_CELLS:
		return dump->id != 0 ? list(cursor, describe_cell, dump->id, 0)
				     : list_table(cursor, describe_cell, &cells);
	case FP_DUMP_BEARERS:
		return list_bearers(cursor, dump->id);
	case FP_DUMP_FLOOR:
		return list_claims(cursor, call_find(dump->id));
	default:
		cursor->step = 1;
		list_numbers(cursor, describe_worker_counters, worker_count);
		return list(cursor, describe_other_counters, 0, 0);
	}
}

static int check_subject(const struct fp_dump *dump, struct ipc_error *error)
{
	static const struct {
		const struct table *table;
		const char *name;
	} subjects[FP_DUMP_COUNTERS + 1] = {
		[FP_DUMP_CALLS] = {&calls, "call"},
		[FP_DUMP_PARTICIPANTS] = {&calls, "call"},
		[FP_DUMP_PARTICIPANT] = {&participants, "participant"},
		[FP_DUMP_CELLS] = {&cells, "cell"},
		[FP_DUMP_BEARERS] = {&bearers, "bearer"},
		[FP_DUMP_FLOOR] = {&calls, "call"},
	};
	const struct table *table = subjects[dump->subject].table;

	if (dump->id == 0 || table == NULL || table_find(table, dump->id) != NULL)
		return 0;
	return ipc_fail(error, -ENOENT, "there is no %s %" PRIu64, subjects[dump->subject].name,
			dump->id);
}

int dump_begin(void *context __rte_unused, const struct fp_dump *dump, void **state,
	       struct ipc_error *error)
{
	int result = check_subject(dump, error);
	struct cursor *cursor;

	if (result != 0)
		return result;
	/* The dump must show what the client's own earlier commands have led to. */
	api_commit();
	*state = cursor = heap_new(sizeof(*cursor));
	cursor->step = OBJECTS_PER_STEP;
	list_items(cursor, dump);
	return 0;
}

bool dump_next(void *context __rte_unused, void *state, struct ipc_client *client)
{
	struct cursor *cursor = state;
	size_t end = RTE_MIN(cursor->done + cursor->step, cursor->count);

	for (size_t i = cursor->done; i < end; i++) {
		if (cursor->claims != NULL) {
			emit(&cursor->claims->items[i].header, client);
		} else if (cursor->items[i].describe != NULL) {
			cursor->items[i].describe(client, &cursor->items[i]);
		} else {
			describe_calls(client, &cursor->items[i], end - i);
			break;
		}
	}
	cursor->done = end;
	return end < cursor->count;
}

void dump_end(void *context __rte_unused, void *state)
{
	struct cursor *cursor = state;

	free(cursor->items);
	free(cursor->claims);
	free(cursor);
}
