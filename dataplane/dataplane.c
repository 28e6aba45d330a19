/* SPDX-License-Identifier: BSD-3-Clause */

/* Opening and closing, and the table writer's loop. */

#include "dataplane/dataplane.h"

#include "dataplane/api/api.h"
#include "dataplane/api/events.h"
#include "dataplane/bearer/bearer.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/tables/sources.h"
#include "dataplane/worker/crew.h"

/* Workers make no system call, so nothing wakes the writer for their reports: it looks. */
#define BUSY_SLEEP_MS 1
#define EMPTY_SLEEP_MS 5

#define BEARER_TICK_MS 10
#define NETWORK_TICK_MS 50

static bool has_tables;
static uint64_t bearers_at_ms;
static uint64_t network_at_ms;

static void tables_open(const struct config *config)
{
	table_init(&sources);
	table_init(&participants);
	table_init(&cells);
	table_init(&bearers);
	calls_init();
	neighbours_init(config);
	has_tables = true;
}

static void tables_close(void)
{
	struct bearer *bearer;
	struct cell *cell;

	calls_free();
	TABLE_FOR_EACH(&bearers, bearer, name.node)
		bearer_remove(bearer);
	TABLE_FOR_EACH(&cells, cell, name.node)
		cell_unset(cell);
	api_commit();
	reclaim_all();
	while (events_take_reports() > 0)
		api_commit();
	neighbours_free();
	api_commit();
	reclaim_all();
	table_free(&sources);
	table_free(&participants);
	table_free(&cells);
	table_free(&bearers);
	has_tables = false;
}

int dataplane_open(const struct config *config)
{
	int error;

	rcu_register_thread();
	error = ports_start(config, WORKER_BUFFERS) ?: crew_create(config);
	if (error != 0)
		return error;
	interfaces_init(config);
	tables_open(config);
	return api_open(config);
}

static void run_timers(void)
{
	uint64_t now_ms = uptime_ms();

	if (now_ms >= bearers_at_ms) {
		bearers_at_ms = now_ms + BEARER_TICK_MS;
		bearers_tick();
	}
	if (now_ms >= network_at_ms) {
		network_at_ms = now_ms + NETWORK_TICK_MS;
		if (ports_check_links())
			neighbours_restart();
		neighbours_tick(now_ms);
		crew_watch();
	}
}

void dataplane_poll(bool may_wait)
{
	int sleep_ms = participants.count > 0 ? BUSY_SLEEP_MS : EMPTY_SLEEP_MS;

	if (events_take_reports() > 0 || !may_wait)
		sleep_ms = 0;
	run_timers();
	api_commit();
	rcu_quiescent_state();
	ipc_server_poll(api_server, sleep_ms);
}

unsigned int dataplane_close(void)
{
	api_close();
	crew_stop();
	if (has_tables)
		tables_close();
	crew_destroy();
	rcu_unregister_thread();
	return ports_stop();
}
