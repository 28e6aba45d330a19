/* SPDX-License-Identifier: BSD-3-Clause */
/* A node's heartbeat: it describes itself, stands down when cut off, and adopts orphaned calls. */
#include "control/cluster/cluster.h"

#include "control/cluster/private.h"
#include "control/loop.h"
#include "control/media/media.h"
#include "control/recovery/saved.h"
#include "control/sip/sip.h"
#include "lib/base/log.h"
#include "lib/metrics/page.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define TICK_MS 250
#define NODE_NAME_MAX 63
#define SENTINELS_MAX 16

struct cluster_settings cluster_settings = {
	.redis = {.primary = "floorplane", .replicas = 1, .lease_ms = 2000},
};

static struct {
	struct loop_timer tick;
	bool cut_off;
	uint64_t calls_lost, stand_downs;
} cluster;

const char *cluster_node_name(void)
{
	return cluster_settings.redis.node;
}

bool node_is_self(const char *name)
{
	return g_strcmp0(name, cluster_node_name()) == 0;
}

const char *node_address(const struct redis_node *node)
{
	return node != NULL ? json_string_value(json_object_get(node->description, "address"))
			    : NULL;
}

const char *node_state(const struct redis_node *node)
{
	const char *state = json_string_value(json_object_get(node->description, "state"));

	if (node->fence == 0)
		return "down";
	if (!node->alive)
		return "silent";
	return state != NULL ? state : "starting";
}

bool node_is_active(const struct redis_node *node)
{
	return strcmp(node_state(node), "active") == 0;
}

/* Rendezvous hashing: a node that comes or goes changes the choice only for its own share. */
const struct redis_node *node_heir(const char *lease, bool may_be_self)
{
	const struct redis_node *node, *heir = NULL;
	uint64_t highest = 0;

	for (size_t i = 0; (node = node_at(i)) != NULL; i++) {
		uint64_t weight = (uint64_t)g_str_hash(lease) << 32 | g_str_hash(node->name);

		for (int round = 0; round < 2; round++)
			weight = (weight ^ weight >> 31) * UINT64_C(0x9e3779b97f4a7c15);
		if (node_is_active(node) && (may_be_self || !node_is_self(node->name)) &&
		    weight >= highest) {
			highest = weight;
			heir = node;
		}
	}
	return heir;
}

static void describe(void)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	struct media_statistics media;

	media_statistics(&media);
	node_describe(json_pack("{s:s, s:s, s:I, s:I}", "address",
				fp_endpoint_format(&cluster_settings.address, address), "state",
				drain_state(), "calls", (json_int_t)media.calls, "participants",
				(json_int_t)media.participants));
}

static bool is_ours_to_adopt(const char *lease, const char *owner)
{
	const struct redis_node *node = node_named(owner), *heir;

	if (node == NULL || node->fence != 0)
		return false;
	heir = node_heir(lease, true);
	return heir != NULL && node_is_self(heir->name);
}

static void review_lease(const char *lease, const char *owner, void *context G_GNUC_UNUSED)
{
	if (lease_is_held(lease)) {
		if (!saved_has(lease))
			lease_release(lease);
	} else if (!cluster.cut_off && (node_is_self(owner) || is_ours_to_adopt(lease, owner))) {
		lease_adopt(lease);
	}
}

static void review_leases(void *context G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
	lease_each(review_lease, NULL);
}

void cluster_confer(barrier_fn *done, void *context)
{
	struct barrier *barrier = barrier_new(done, context);

	describe();
	redis_refresh(barrier);
	barrier_arm(barrier);
}

void cluster_evict(const char *name)
{
	log_warning("neither Redis nor the front hears node %s: taking over its calls", name);
	node_evict(name);
	cluster_confer(review_leases, NULL);
}

/* Before any other node may take this one's calls, they are gone from its dataplane. */
static void check_isolation(void)
{
	bool cut_off = witness_is_cut_off();

	if (cut_off && !cluster.cut_off) {
		log_error(
			"cut off from both Redis and the front: leaving all calls to other nodes");
		cluster.stand_downs++;
	}
	cluster.cut_off = cut_off;
	if (cut_off)
		lease_abandon_all();
}

static void tick(void *context G_GNUC_UNUSED)
{
	loop_timer_start(&cluster.tick, TICK_MS, tick, NULL);
	check_isolation();
	witness_tick();
	drain_tick();
	describe();
	review_leases(NULL, 0);
}

static void lease_lost(const char *lease, bool conflict)
{
	cluster.calls_lost += saved_has(lease);
	if (conflict && saved_has(lease))
		log_warning("another node has a call of %s already, so the one here ends", lease);
	saved_end(lease, conflict ? END_FAILED : END_FORGOTTEN);
}

/* Calls go on in the dataplane, as after any other end of this process. */
static void fatal(const char *cause)
{
	log_error("%s", cause);
	_Exit(EXIT_FAILURE);
}

static void link_changed(void *context G_GNUC_UNUSED, bool up)
{
	if (up && !loop_timer_running(&cluster.tick))
		tick(NULL);
}

void cluster_metrics(struct metrics_page *page)
{
	const struct redis_node *node;
	unsigned int active = 0;

	if (cluster_node_name() == NULL)
		return;
	for (size_t i = 0; (node = node_at(i)) != NULL; i++)
		active += node_is_active(node);
	metrics_gauge(page, "floorplane_control_cluster_active_nodes",
		      "Nodes that take new calls, as this one last saw them.", active);
	metrics_counter(page, "floorplane_control_cluster_calls_given_up_total",
			"Calls that this node left to another.", (double)cluster.calls_lost);
	metrics_counter(page, "floorplane_control_cluster_stand_downs_total",
			"Times that this node was cut off from both Redis and the front.",
			(double)cluster.stand_downs);
}

static int start(void)
{
	static const struct redis_handlers handlers = {lease_lost, fatal};
	static struct media_observer observer = {.link_changed = link_changed};

	cluster_commands_start();
	drain_start();
	if (cluster_node_name() == NULL)
		return 0;
	if (redis_use(&cluster_settings.redis, &handlers) < 0) {
		log_error("a cluster keeps its state in Redis, so remove the section `store`");
		return -EINVAL;
	}
	sip_set_front(&cluster_settings.front);
	route_start();
	media_observe(&observer);
	return 0;
}

static bool drain(void)
{
	return cluster_node_name() == NULL || drain_for_exit();
}

static void stop(void)
{
	loop_timer_stop(&cluster.tick);
	drain_stop();
	witness_stop();
}

static int check_name(struct conf *conf, void *value)
{
	const char *name = *(const char **)value;

	if (name[strspn(name, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "-_.")] != '\0')
		return conf_fail(conf, "a name has only letters, digits, '-', '_' and '.'");
	return 0;
}

#define AT(member) CONF_AT(struct cluster_settings, member)

static const struct conf_field fields[] = {
	{"node", AT(redis.node), CONF_STRING, .max = NODE_NAME_MAX, .required = true,
	 .check = check_name},
	{"address", AT(address), CONF_ENDPOINT, .required = true},
	{"front", AT(front), CONF_ENDPOINT, .required = true},
	{"sentinels", CONF_LIST(struct cluster_settings, redis.sentinels, redis.sentinel_count),
	 CONF_ENDPOINT, .required = true, .max_items = SENTINELS_MAX},
	{"primary", AT(redis.primary), CONF_STRING},
	{"password", AT(redis.password), CONF_STRING},
	{"replicas", AT(redis.replicas), CONF_NUMBER(0, 16)},
	{"lease", AT(redis.lease_ms), CONF_DURATION(4 * TICK_MS, 60000)},
	{0},
};

static int check(struct conf *conf, void *value)
{
	const struct cluster_settings *settings = value;

	return settings->redis.sentinel_count > 0 ? 0
						  : conf_fail(conf, "name at least one sentinel");
}

const struct module cluster_module = {
	MODULE_SECTION("cluster", fields, cluster_settings),
	.check = check,
	.start = start,
	.drain = drain,
	.stop = stop,
};
