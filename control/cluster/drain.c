/* SPDX-License-Identifier: BSD-3-Clause */
/* Moving this node's calls to others: on request, at the process's end, or with no dataplane. */
#include "control/cluster/private.h"

#include "control/admin/admin.h"
#include "control/cluster/cluster.h"
#include "control/media/media.h"
#include "control/recovery/saved.h"
#include "control/store/store.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#include <string.h>

/* How long a call may put off its move by never falling silent. */
#define PATIENCE_MS 60000
#define EXIT_PATIENCE_MS 5000
#define CALLS_PER_TICK 500

static struct {
	bool asked;
	uint64_t force_ms; /* from then on, calls move even in mid-burst */
	uint64_t media_seen_ms;
	GQueue requests; /* operators who wait for the end */
} drain;

struct round {
	bool force;
	size_t held, given;
};

const char *drain_state(void)
{
	if (drain.asked)
		return "draining";
	return media_is_up() ? "active" : "no-dataplane";
}

bool drain_is_active(void)
{
	return !drain.asked && media_is_up();
}

static void move(const char *lease, const char *owner G_GNUC_UNUSED, void *context)
{
	struct round *round = context;
	const struct redis_node *heir;

	if (!lease_is_held(lease))
		return;
	round->held++;
	if (round->given == CALLS_PER_TICK || !saved_has(lease) ||
	    (!round->force && saved_is_busy(lease)))
		return;
	heir = node_heir(lease, false);
	if (heir != NULL) {
		lease_give(lease, heir->name);
		round->given++;
	}
}

static const char *obstacle(void)
{
	if (store_fault() != NULL)
		return store_fault();
	return node_heir("", false) == NULL ? "no other node is active" : NULL;
}

static void fail_requests(const char *cause)
{
	struct admin_request *request;

	while ((request = g_queue_pop_head(&drain.requests)) != NULL)
		admin_fail(request, "cannot drain: %s", cause);
}

/* Returns how many leases this node still has. */
static size_t move_calls(bool force)
{
	struct round round = {.force = force};

	lease_each(move, &round);
	return round.held;
}

void drain_tick(void)
{
	uint64_t now = clock_ms();
	struct admin_request *request;

	if (media_is_up())
		drain.media_seen_ms = now;
	else if (now > drain.media_seen_ms + cluster_settings.redis.lease_ms && obstacle() == NULL)
		move_calls(true);
	if (!drain.asked || obstacle() != NULL || move_calls(now >= drain.force_ms) > 0)
		return;
	while ((request = g_queue_pop_head(&drain.requests)) != NULL)
		admin_reply(request,
			    json_pack("{s:s++}", "message", "node ", cluster_node_name(),
				      " has no calls, and takes none until `fpctl resume`"));
}

static void begin(uint64_t patience_ms)
{
	uint64_t force_ms = clock_ms() + patience_ms;

	if (!drain.asked)
		log_info("draining: calls move to other nodes between talk bursts");
	drain.force_ms = drain.asked ? MIN(drain.force_ms, force_ms) : force_ms;
	drain.asked = true;
}

static void count_held(const char *lease, const char *owner G_GNUC_UNUSED, void *count)
{
	*(size_t *)count += lease_is_held(lease);
}

bool drain_for_exit(void)
{
	size_t held = 0;

	if (drain.media_seen_ms == 0 || obstacle() != NULL)
		return true;
	begin(EXIT_PATIENCE_MS);
	lease_each(count_held, &held);
	return held == 0;
}

static void drain_if_possible(void *request, int error G_GNUC_UNUSED)
{
	g_queue_push_tail(&drain.requests, request);
	if (obstacle() != NULL)
		fail_requests(obstacle());
	else
		begin(PATIENCE_MS);
}

/* An upgrade resumes one node and at once drains the next, so both commands confer first. */
static void drain_command(struct admin_request *request)
{
	if (cluster_is_required(request))
		cluster_confer(drain_if_possible, request);
}

static void resumed(void *request, int error G_GNUC_UNUSED)
{
	admin_reply(request,
		    json_pack("{s:s++}", "message", "node ", cluster_node_name(), " takes calls"));
}

static void resume_command(struct admin_request *request)
{
	if (!cluster_is_required(request))
		return;
	drain.asked = false;
	fail_requests("the node was told to resume");
	cluster_confer(resumed, request);
}

void drain_start(void)
{
	admin_register("drain", drain_command);
	admin_register("resume", resume_command);
}

void drain_stop(void)
{
	fail_requests("the process is stopping");
}
