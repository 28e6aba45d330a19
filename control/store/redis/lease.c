/* SPDX-License-Identifier: BSD-3-Clause */
/* Named leases: who has each, and this node's requests about them. */
#include "control/store/redis/private.h"

#include <string.h>

static struct {
	const char *node;
	const struct redis_handlers *handlers;
	GHashTable *owners; /* lease to an interned node name */
	GHashTable *held;
	GHashTable *claims; /* lease to the verb for it in the next exchange */
	GHashTable *keeps; /* to ask for in the next exchange */
	GHashTable *gifts; /* lease to its interned heir, or ""; asked for until confirmed */
} leases;

static GHashTable *new_table(void)
{
	return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

void leases_open(const char *node, const struct redis_handlers *handlers)
{
	leases.node = g_intern_string(node);
	leases.handlers = handlers;
	leases.owners = new_table();
	leases.held = new_table();
	leases.claims = new_table();
	leases.keeps = new_table();
	leases.gifts = new_table();
}

void leases_close(void)
{
	g_hash_table_destroy(leases.owners);
	g_hash_table_destroy(leases.held);
	g_hash_table_destroy(leases.claims);
	g_hash_table_destroy(leases.keeps);
	g_hash_table_destroy(leases.gifts);
}

const char *lease_owner(const char *lease)
{
	return g_hash_table_lookup(leases.owners, lease);
}

bool lease_is_held(const char *lease)
{
	return g_hash_table_contains(leases.held, lease);
}

void leases_set_owner(const char *lease, const char *owner)
{
	if (owner[0] != '\0')
		g_hash_table_insert(leases.owners, g_strdup(lease),
				    (gpointer)g_intern_string(owner));
	else
		g_hash_table_remove(leases.owners, lease);
	if (strcmp(owner, leases.node) != 0 && g_hash_table_remove(leases.held, lease))
		leases.handlers->lease_lost(lease, false);
}

void leases_owner_changed(const char *lease, const char *owner)
{
	leases_set_owner(lease, owner);
	if (strcmp(owner, leases.node) == 0)
		lease_adopt(lease);
}

void lease_claim(const char *lease, struct barrier *barrier)
{
	g_hash_table_insert(leases.claims, g_strdup(lease), (gpointer) "claim");
	redis_refresh(barrier);
}

void lease_adopt(const char *lease)
{
	if (!g_hash_table_contains(leases.claims, lease))
		g_hash_table_insert(leases.claims, g_strdup(lease), (gpointer) "adopt");
	exchange_wake();
}

void lease_give(const char *lease, const char *node)
{
	g_hash_table_insert(leases.gifts, g_strdup(lease), (gpointer)g_intern_string(node));
	exchange_wake();
}

void lease_release(const char *lease)
{
	lease_give(lease, "");
	g_hash_table_remove(leases.held, lease);
}

bool lease_is_leaving(const char *lease)
{
	return g_hash_table_contains(leases.gifts, lease);
}

void lease_abandon_all(void)
{
	GHashTable *abandoned = leases.held;
	GHashTableIter iterator;
	gpointer lease;

	leases.held = new_table();
	g_hash_table_remove_all(leases.keeps);
	g_hash_table_iter_init(&iterator, abandoned);
	while (g_hash_table_iter_next(&iterator, &lease, NULL))
		leases.handlers->lease_lost(lease, false);
	g_hash_table_destroy(abandoned);
}

void lease_each(lease_visit_fn *visit, void *context)
{
	GHashTableIter iterator;
	gpointer lease, owner;

	g_hash_table_iter_init(&iterator, leases.owners);
	while (g_hash_table_iter_next(&iterator, &lease, &owner))
		visit(lease, owner, context);
}

static void reclaim(const char *lease, const char *owner, void *context G_GNUC_UNUSED)
{
	if (owner == leases.node)
		lease_claim(lease, NULL);
}

void leases_reclaim(void)
{
	lease_each(reclaim, NULL);
}

static void keep(gpointer lease, gpointer value G_GNUC_UNUSED, gpointer context G_GNUC_UNUSED)
{
	g_hash_table_add(leases.keeps, g_strdup(lease));
}

void leases_reassert(void)
{
	g_hash_table_foreach(leases.held, keep, NULL);
}

/* A release goes first, so that a claim in the same exchange starts afresh. */
static void add_release(gpointer lease, gpointer heir, gpointer words)
{
	if (*(const char *)heir == '\0')
		exchange_add(words, "give", lease, NULL, NULL);
}

static void add_gift(gpointer lease, gpointer heir, gpointer words)
{
	if (*(const char *)heir != '\0')
		exchange_add(words, "give", lease, heir, NULL);
}

static gboolean add_claim(gpointer lease, gpointer verb, gpointer words)
{
	if (!lease_is_held(lease))
		exchange_add(words, verb, lease, NULL, NULL);
	return true;
}

static void add_keep(gpointer lease, gpointer value G_GNUC_UNUSED, gpointer words)
{
	exchange_add(words, "keep", lease, NULL, NULL);
}

void leases_add_claims(GPtrArray *words)
{
	g_hash_table_foreach(leases.gifts, add_release, words);
	g_hash_table_foreach(leases.keeps, add_keep, words);
	g_hash_table_foreach_remove(leases.claims, add_claim, words);
}

void leases_add_gifts(GPtrArray *words)
{
	g_hash_table_foreach(leases.gifts, add_gift, words);
}

bool leases_admit(GPtrArray *words, const struct store_change *change)
{
	g_autofree char *lease = g_strndup(change->key, strcspn(change->key, " "));

	if (lease_is_held(lease))
		return true;
	if (change->value == NULL)
		return false;
	if (g_hash_table_add(leases.keeps, g_strdup(lease)))
		exchange_add(words, "keep", lease, NULL, NULL);
	return true;
}

/* `records` holds "SPACE KEY" and the value, in turn. */
static void load_records(gpointer records, gpointer context)
{
	struct store_space *space = context;
	size_t length = strlen(space->name);

	for (size_t i = 0; i < reply_count(records); i += 2) {
		const char *field = reply_text(records, i);

		if (strncmp(field, space->name, length) != 0 || field[length] != ' ')
			continue;
		if (ledger_take(space, field + length + 1, reply_text(records, i + 1)) < 0)
			store_touch(space, field + length + 1);
	}
}

/* Returns whether the lease was claimed, so that its records are to be loaded. */
static bool take_outcome(const char *verb, const char *lease, const char *owner)
{
	bool ours = strcmp(owner, leases.node) == 0, was_held = lease_is_held(lease);

	leases_set_owner(lease, owner);
	if (strcmp(verb, "claim") == 0)
		return ours && g_hash_table_add(leases.held, g_strdup(lease));
	if (strcmp(verb, "give") == 0)
		g_hash_table_remove(leases.gifts, lease);
	else if (!g_hash_table_remove(leases.keeps, lease))
		return false;
	else if (ours)
		g_hash_table_add(leases.held, g_strdup(lease));
	else if (!was_held)
		leases.handlers->lease_lost(lease, true);
	return false;
}

/* Spaces load in their order across all the leases, since a record may refer to another's. */
void leases_take_outcomes(const redisReply *outcomes)
{
	g_autoptr(GPtrArray) claimed = g_ptr_array_new();
	struct store_space *space;

	for (size_t i = 0; i < reply_count(outcomes); i++) {
		const redisReply *outcome = reply_at(outcomes, i);

		if (take_outcome(reply_text(outcome, 0), reply_text(outcome, 1),
				 reply_text(outcome, 2)))
			g_ptr_array_add(claimed, (gpointer)reply_at(outcome, 3));
	}
	for (size_t i = 0; (space = store_space_at(i)) != NULL; i++)
		g_ptr_array_foreach(claimed, load_records, space);
}

void leases_exchange_failed(void)
{
	g_hash_table_remove_all(leases.claims);
	g_hash_table_remove_all(leases.keeps);
}
