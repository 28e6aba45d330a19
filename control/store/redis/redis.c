/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The store of a cluster. Everything is one exchange (exchange.lua), and one runs at a time, so
 * this node sees its own writes and everyone else's in the order in which Redis applied them.
 */
#include "control/store/redis/private.h"

#include "control/loop.h"
#include "control/store/redis/primary.h"
#include "control/store/redis/script.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#include <errno.h>
#include <string.h>

#define REPLICA_WAIT_MS "2000"
#define WORD_SIZE 48

/* The parts of the script's reply. */
enum {
	REPLY_STATUS,
	REPLY_FENCE,
	REPLY_DATASET,
	REPLY_CURSOR,
	REPLY_CHANGES,
	REPLY_OUTCOMES,
	REPLY_NODES,
};

enum stage {
	STAGE_JOINING, /* the first exchange gives a fence and a cursor */
	STAGE_SCANNING,
	STAGE_RECLAIMING, /* the second catches up, and brings this node's leased records */
	STAGE_RUNNING,
};

static struct {
	const struct redis_settings *settings;
	const struct redis_handlers *handlers;
	char *script_hash;
	enum stage stage;
	bool connected, reconnected, in_flight, wanted;
	struct loop_timer timer;
	char fence[WORD_SIZE], dataset[WORD_SIZE], cursor[WORD_SIZE];
	const GArray *changes; /* of the store's commit, if any */
	bool changes_sent;
	GQueue refreshing, waiting; /* barriers, for this exchange and for the next */
	redisReply reply; /* kept until the replicas confirm it */
	uint64_t sent_ms, renewed_ms;
	char *fault;
} redis;

void exchange_add(GPtrArray *words, const char *verb, const char *a, const char *b, const char *c)
{
	const char *request[] = {verb, a, b, c};

	for (size_t i = 0; i < G_N_ELEMENTS(request); i++)
		g_ptr_array_add(words, g_strdup(request[i] != NULL ? request[i] : ""));
}

static void add_changes(GPtrArray *words)
{
	static const char *const verbs[] = {
		[STORE_SHARED] = "shared", [STORE_LEASED] = "leased", [STORE_LOCAL] = "own"};

	redis.changes_sent = redis.changes != NULL;
	for (guint i = 0; redis.changes_sent && i < redis.changes->len; i++) {
		const struct store_change *change =
			&g_array_index(redis.changes, struct store_change, i);

		if (change->space->scope != STORE_LEASED || leases_admit(words, change))
			exchange_add(words, verbs[change->space->scope], change->space->name,
				     change->key, change->value);
	}
}

static void drop_reply(void)
{
	for (size_t i = 0; i < redis.reply.elements; i++)
		freeReplyObject(redis.reply.element[i]);
	g_free(redis.reply.element);
	redis.reply = (redisReply){0};
}

/* The keys that the exchange wrote, as "SPACE KEY". Changes that came before those are stale. */
static GHashTable *written_keys(void)
{
	GHashTable *keys = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

	for (guint i = 0; redis.changes != NULL && i < redis.changes->len; i++) {
		const struct store_change *change =
			&g_array_index(redis.changes, struct store_change, i);

		g_hash_table_add(keys, g_strconcat(change->space->name, " ", change->key, NULL));
	}
	return keys;
}

static void take_changes(const redisReply *entries)
{
	g_autoptr(GHashTable) written = reply_count(entries) > 0 ? written_keys() : NULL;

	for (size_t i = 0; i < reply_count(entries); i++) {
		const redisReply *fields = reply_at(reply_at(entries, i), 1);
		const char *name = reply_text(fields, 1), *key = reply_text(fields, 3);
		struct store_space *space = store_space_named(name);
		g_autofree char *full_key = g_strconcat(name, " ", key, NULL);

		if (strcmp(name, REDIS_OWNERS) == 0)
			leases_owner_changed(key, reply_text(fields, 5));
		else if (space != NULL && !g_hash_table_contains(written, full_key) &&
			 !g_hash_table_contains(space->touched, key))
			ledger_take(space, key, reply_text(fields, 5));
	}
}

/* A new primary may lack the last writes, or everything. Memory has them, so write them again. */
static void mend(const char *dataset)
{
	bool emptied = redis.stage != STAGE_JOINING && strcmp(dataset, redis.dataset) != 0;

	if (emptied) {
		log_warning("Redis has lost its data, so this node writes back all that it has");
		ledger_touch_all();
	}
	if (emptied || redis.reconnected) {
		leases_reassert();
		ledger_touch_recent();
		exchange_wake();
	}
	redis.reconnected = false;
}

static void take_reply(const redisReply *reply)
{
	take_changes(reply_at(reply, REPLY_CHANGES));
	for (guint i = 0; redis.changes_sent && i < redis.changes->len; i++)
		ledger_note_written(&g_array_index(redis.changes, struct store_change, i));
	leases_take_outcomes(reply_at(reply, REPLY_OUTCOMES));
	nodes_take(reply_at(reply, REPLY_NODES));
	mend(reply_text(reply, REPLY_DATASET));
	g_strlcpy(redis.fence, reply_text(reply, REPLY_FENCE), WORD_SIZE);
	g_strlcpy(redis.dataset, reply_text(reply, REPLY_DATASET), WORD_SIZE);
	g_strlcpy(redis.cursor, reply_text(reply, REPLY_CURSOR), WORD_SIZE);
}

static void scanned(void)
{
	redis.stage = STAGE_RECLAIMING;
	leases_reclaim();
	exchange_wake();
}

static void advance(void)
{
	if (redis.stage == STAGE_JOINING) {
		/* Among others, a record may only seem stale, because it is newer than the scan. */
		redis.stage = STAGE_SCANNING;
		scan_start(redis.settings->node, !nodes_are_others_alive(redis.settings->node),
			   scanned);
		return;
	}
	primary_watch(REDIS_PREFIX "changes", redis.cursor, exchange_wake);
	if (redis.wanted)
		exchange_wake();
	if (redis.stage == STAGE_RECLAIMING) {
		redis.stage = STAGE_RUNNING;
		store_loaded(NULL);
	}
}

static void finish_commit(const char *fault)
{
	redis.changes = NULL;
	redis.changes_sent = false;
	store_committed(fault);
}

static void confirmed(const redisReply *replicas)
{
	if (replicas->integer < redis.settings->replicas) {
		primary_drop("too few replicas confirm its writes");
		return;
	}
	redis.renewed_ms = redis.sent_ms;
	take_reply(&redis.reply);
	drop_reply();
	g_clear_pointer(&redis.fault, g_free);
	store_set_fault(NULL);
	if (redis.changes_sent)
		finish_commit(NULL);
	barriers_release(&redis.refreshing, 0);
	redis.in_flight = false;
	advance();
}

static void refused(const redisReply *reply)
{
	const char *status = reply_text(reply, REPLY_STATUS);
	g_autofree char *cause = NULL;

	if (strcmp(status, "evicted") == 0) {
		lease_abandon_all();
		g_strlcpy(redis.fence, "0", WORD_SIZE);
		primary_drop("the other nodes gave this one up, and it is joining again");
		return;
	}
	if (strcmp(status, "replaced") == 0)
		cause = g_strdup("another process has joined the cluster under this node's name");
	else if (strcmp(status, "behind") == 0)
		cause = g_strdup("this node has missed too many changes, and must load afresh");
	else
		cause = g_strdup_printf(
			"Redis has schema version %s, but this release reads version %d",
			reply_text(reply, 1), STORE_SCHEMA_VERSION);
	primary_close();
	redis.handlers->fatal(cause);
}

static void exchanged(const redisReply *reply)
{
	if (strcmp(reply_text(reply, REPLY_STATUS), "ok") != 0) {
		refused(reply);
		return;
	}
	/* hiredis frees the reply, but skips the elements that have been taken out of it. */
	redis.reply = *reply;
	redis.reply.element =
		g_memdup2(reply->element, reply->elements * sizeof(reply->element[0]));
	memset(reply->element, 0, reply->elements * sizeof(reply->element[0]));
}

static GPtrArray *start_words(void)
{
	g_autofree char *lease_ms = g_strdup_printf("%u", redis.settings->lease_ms);
	const char *head[] = {"EVALSHA",
			      redis.script_hash,
			      "0",
			      G_STRINGIFY(STORE_SCHEMA_VERSION),
			      redis.settings->node,
			      redis.fence,
			      lease_ms,
			      redis.dataset,
			      redis.cursor};
	GPtrArray *words = g_ptr_array_new_with_free_func(g_free);

	for (size_t i = 0; i < G_N_ELEMENTS(head); i++)
		g_ptr_array_add(words, g_strdup(head[i]));
	return words;
}

static void exchange(void *context G_GNUC_UNUSED)
{
	g_autofree char *replicas = NULL;
	g_autoptr(GPtrArray) words = NULL;

	if (!redis.connected || redis.in_flight || redis.stage == STAGE_SCANNING)
		return;
	redis.in_flight = true;
	store_commit();
	redis.wanted = false;
	redis.sent_ms = clock_ms();
	redis.refreshing = redis.waiting;
	g_queue_init(&redis.waiting);

	words = start_words();
	nodes_add_requests(words);
	leases_add_claims(words);
	add_changes(words);
	leases_add_gifts(words);
	g_ptr_array_add(words, NULL);
	primary_send((const char *const *)words->pdata, exchanged);
	replicas = g_strdup_printf("%u", redis.settings->replicas);
	primary_send(WORDS("WAIT", replicas, REPLICA_WAIT_MS), confirmed);
}

void exchange_wake(void)
{
	redis.wanted = true;
	if (!loop_timer_running(&redis.timer))
		loop_timer_start(&redis.timer, 0, exchange, NULL);
}

void redis_refresh(struct barrier *barrier)
{
	if (redis.fault != NULL)
		barrier_fail(barrier, -EIO);
	else if (barrier != NULL)
		g_queue_push_tail(&redis.waiting, barrier_hold(barrier));
	exchange_wake();
}

uint64_t redis_renewed_ms(void)
{
	return redis.renewed_ms;
}

static void connected(void)
{
	redis.connected = true;
	primary_send(WORDS("SCRIPT", "LOAD", EXCHANGE_SCRIPT), NULL);
	if (redis.stage == STAGE_JOINING)
		node_describe(json_object());
	else if (redis.stage == STAGE_SCANNING)
		scan_start(redis.settings->node, false, scanned);
	else if (redis.stage == STAGE_RECLAIMING)
		leases_reclaim();
	exchange_wake();
}

/* An exchange that was under way may have been applied. All of it is safe to repeat. */
static void failed(const char *cause)
{
	if (redis.fault == NULL)
		redis.fault = g_strconcat("Redis is unavailable: ", cause, NULL);
	log_debug("Redis: %s", cause);
	redis.connected = redis.in_flight = false;
	redis.reconnected = true;
	drop_reply();
	leases_exchange_failed();
	store_set_fault(redis.fault);
	if (redis.changes != NULL)
		finish_commit(redis.fault);
	barriers_release(&redis.refreshing, -EIO);
	barriers_release(&redis.waiting, -EIO);
}

static void load(void)
{
	static const struct primary_handlers handlers = {connected, failed};

	ledger_open();
	primary_open(redis.settings, &handlers);
}

/* With no connection, it ends with the attempt that is under way. */
static void commit(const GArray *changes)
{
	redis.changes = changes;
	exchange_wake();
}

static void close_store(void)
{
	primary_close();
	loop_timer_stop(&redis.timer);
	barriers_abandon(&redis.refreshing);
	barriers_abandon(&redis.waiting);
	drop_reply();
	nodes_close();
	leases_close();
	ledger_close();
	g_free(redis.script_hash);
	g_free(redis.fault);
	memset(&redis, 0, sizeof(redis));
}

int redis_use(const struct redis_settings *settings, const struct redis_handlers *handlers)
{
	static const struct store_backend backend = {load, commit, close_store};
	int error = store_set_backend(&backend);

	if (error < 0)
		return error;
	redis.settings = settings;
	redis.handlers = handlers;
	redis.script_hash = g_compute_checksum_for_string(G_CHECKSUM_SHA1, EXCHANGE_SCRIPT, -1);
	g_strlcpy(redis.fence, "0", WORD_SIZE);
	leases_open(settings->node, handlers);
	return 0;
}
