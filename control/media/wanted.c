/* SPDX-License-Identifier: BSD-3-Clause */
/* What should exist in the dataplane. */
#include "control/media/wanted.h"

#include <string.h>

static struct {
	GHashTable *calls, *participants, *bearer_keys; /* by ID */
	GHashTable *ports; /* port_key() to a count of participants */
	struct wanted_call no_call;
} wanted;

/* Two addresses may share a key. That only makes a free port look taken. */
static gpointer port_key(const struct fp_endpoint *remote, uint16_t local_port)
{
	uint64_t halves[2], mixed;

	memcpy(halves, remote->address, sizeof(halves));
	mixed = (halves[0] ^ GUINT64_SWAP_LE_BE(halves[1])) * UINT64_C(0x9e3779b97f4a7c15);
	return GSIZE_TO_POINTER((mixed ^ mixed >> 32) + local_port);
}

static void count_port(const struct wanted_participant *participant, int change)
{
	struct fp_participant message;
	gpointer key;
	int count;

	packed_expand(participant->message, &message);
	key = port_key(&message.media, message.local_port);
	count = GPOINTER_TO_INT(g_hash_table_lookup(wanted.ports, key)) + change;
	if (count > 0)
		g_hash_table_insert(wanted.ports, key, GINT_TO_POINTER(count));
	else
		g_hash_table_remove(wanted.ports, key);
}

bool wanted_uses_port(const struct fp_endpoint *remote, uint16_t local_port)
{
	return g_hash_table_contains(wanted.ports, port_key(remote, local_port));
}

static void free_bearer_key(gpointer key)
{
	explicit_bzero(key, sizeof(struct fp_key));
	g_free(key);
}

static void free_participant(gpointer data)
{
	struct wanted_participant *participant = data;

	count_port(participant, -1);
	g_queue_unlink(&participant->call->participants, &participant->link);
	if (participant->keys != NULL)
		explicit_bzero(participant->keys, WANTED_KEY_USES * sizeof(struct fp_key));
	g_free(participant->keys);
	packed_free(participant->message);
	g_free(participant);
}

static void free_call(gpointer data)
{
	struct wanted_call *call = data;
	const struct wanted_participant *participant;

	while ((participant = g_queue_peek_head(&call->participants)) != NULL)
		wanted_remove_participant(participant->id);
	g_slist_free_full(call->broadcasts, g_free);
	packed_free(call->message);
	g_free(call);
}

static GHashTable *new_id_table(GDestroyNotify free_value)
{
	return g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free_value);
}

void wanted_open(void)
{
	wanted.calls = new_id_table(free_call);
	wanted.participants = new_id_table(free_participant);
	wanted.bearer_keys = new_id_table(free_bearer_key);
	wanted.ports = g_hash_table_new(NULL, NULL);
}

void wanted_close(void)
{
	g_hash_table_destroy(wanted.calls);
	g_hash_table_destroy(wanted.participants);
	g_hash_table_destroy(wanted.bearer_keys);
	g_hash_table_destroy(wanted.ports);
}

struct wanted_call *wanted_call(uint64_t id)
{
	return g_hash_table_lookup(wanted.calls, &id);
}

struct wanted_participant *wanted_participant(uint64_t id)
{
	return g_hash_table_lookup(wanted.participants, &id);
}

struct fp_broadcast *wanted_broadcast(uint64_t call, uint64_t bearer)
{
	const struct wanted_call *found = wanted_call(call);

	for (GSList *at = found != NULL ? found->broadcasts : NULL; at != NULL; at = at->next) {
		if (((struct fp_broadcast *)at->data)->bearer == bearer)
			return at->data;
	}
	return NULL;
}

void wanted_put_call(const struct fp_call *message)
{
	struct wanted_call *call = wanted_call(message->id);

	if (call == NULL) {
		call = g_new0(struct wanted_call, 1);
		call->id = message->id;
		g_hash_table_insert(wanted.calls, &call->id, call);
	}
	packed_free(call->message);
	call->message = packed_new(&message->header);
}

static void move_to_call(struct wanted_participant *participant, struct wanted_call *call)
{
	if (participant->call == call)
		return;
	if (participant->call != NULL)
		g_queue_unlink(&participant->call->participants, &participant->link);
	participant->call = call;
	participant->claim = WANTED_LISTENING;
	g_queue_push_tail_link(&call->participants, &participant->link);
}

void wanted_put_participant(const struct fp_participant *message)
{
	struct wanted_participant *participant = wanted_participant(message->id);
	struct wanted_call *call = wanted_call(message->call);

	if (participant == NULL) {
		participant = g_new0(struct wanted_participant, 1);
		participant->id = message->id;
		participant->link.data = participant;
		g_hash_table_insert(wanted.participants, &participant->id, participant);
	} else {
		count_port(participant, -1);
		packed_free(participant->message);
	}
	participant->message = packed_new(&message->header);
	count_port(participant, 1);
	move_to_call(participant, call != NULL ? call : &wanted.no_call);
}

void wanted_put_broadcast(const struct fp_broadcast *message)
{
	struct wanted_call *call = wanted_call(message->call);

	if (call != NULL && wanted_broadcast(message->call, message->bearer) == NULL)
		call->broadcasts =
			g_slist_prepend(call->broadcasts, g_memdup2(message, sizeof(*message)));
}

void wanted_put_key(const struct fp_key *message)
{
	struct wanted_participant *participant = wanted_participant(message->owner);

	if (message->use == FP_KEY_BEARER) {
		struct fp_key *key = g_memdup2(message, sizeof(*message));

		g_hash_table_replace(wanted.bearer_keys, &key->owner, key);
	} else if (participant != NULL && message->use < WANTED_KEY_USES) {
		if (participant->keys == NULL)
			participant->keys = g_new0(struct fp_key, WANTED_KEY_USES);
		participant->keys[message->use] = *message;
	}
}

void wanted_remove_call(uint64_t id)
{
	g_hash_table_remove(wanted.calls, &id);
}

void wanted_remove_participant(uint64_t id)
{
	g_hash_table_remove(wanted.participants, &id);
}

void wanted_remove_broadcast(uint64_t call, uint64_t bearer)
{
	struct fp_broadcast *broadcast = wanted_broadcast(call, bearer);
	struct wanted_call *found = wanted_call(call);

	if (broadcast == NULL)
		return;
	found->broadcasts = g_slist_remove(found->broadcasts, broadcast);
	g_free(broadcast);
}

void wanted_set_claim(uint64_t id, enum wanted_claim claim)
{
	struct wanted_participant *participant = wanted_participant(id);
	GQueue *list;
	GList *next;

	if (participant == NULL || participant->claim == claim)
		return;
	list = &participant->call->participants;
	g_queue_unlink(list, &participant->link);
	participant->claim = claim;
	next = claim == WANTED_LISTENING ? NULL : list->head;
	while (next != NULL && ((struct wanted_participant *)next->data)->claim <= claim)
		next = next->next;
	g_queue_insert_before_link(list, next, &participant->link);
}

void wanted_clear_claims(void)
{
	GHashTableIter iterator;
	gpointer participant;

	g_hash_table_iter_init(&iterator, wanted.participants);
	while (g_hash_table_iter_next(&iterator, NULL, &participant))
		((struct wanted_participant *)participant)->claim = WANTED_LISTENING;
}

bool wanted_has_claims(const struct wanted_call *call)
{
	const GList *first = call->participants.head;

	return first != NULL &&
	       ((const struct wanted_participant *)first->data)->claim != WANTED_LISTENING;
}

void wanted_each_call(wanted_call_fn *visit)
{
	GHashTableIter iterator;
	gpointer call;

	g_hash_table_iter_init(&iterator, wanted.calls);
	while (g_hash_table_iter_next(&iterator, NULL, &call))
		visit(call);
	visit(&wanted.no_call);
}

void wanted_each_bearer_key(wanted_key_fn *visit)
{
	GHashTableIter iterator;
	gpointer key;

	g_hash_table_iter_init(&iterator, wanted.bearer_keys);
	while (g_hash_table_iter_next(&iterator, NULL, &key))
		visit(key);
}

size_t wanted_call_count(void)
{
	return g_hash_table_size(wanted.calls);
}

size_t wanted_participant_count(void)
{
	return g_hash_table_size(wanted.participants);
}
