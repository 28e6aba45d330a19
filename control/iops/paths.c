/* SPDX-License-Identifier: BSD-3-Clause */
/* Who may reach whom, and the opaque calls that carry their packets. */
#include "control/iops/private.h"

#include <errno.h>

#define GROUP_SUFFIX ";iops" /* keeps it apart from the group's on-network call on a bearer */
#define PRIVATE_PATHS_MAX 4 /* to one user */

/* The paths of one group, or of two users. */
struct iops_circuit {
	char *key; /* the group, or both users */
	bool is_group;
	uint64_t call;
	GQueue paths;
	unsigned int urgent; /* paths */
};

static GHashTable *circuits;

void iops_paths_open(void)
{
	circuits = g_hash_table_new(g_str_hash, g_str_equal);
}

void iops_paths_close(void)
{
	g_clear_pointer(&circuits, g_hash_table_destroy);
}

unsigned int iops_group_size(const char *group)
{
	const struct iops_circuit *circuit = g_hash_table_lookup(circuits, group);

	return circuit ? circuit->paths.length : 0;
}

static const struct user *user_of(const struct iops_radio *radio)
{
	return directory_user(service_directory(), radio->id);
}

const char *iops_refuse_group(const char *user, const char *name)
{
	const struct group *group = service_group(name);

	if (!group || strcmp(group->id, name) != 0)
		return "the directory has no such group";
	if (!service_member(group, user))
		return "not a member";
	if (group->disabled || group->preconfigured_only || group->type == GROUP_SYSTEM)
		return "the group cannot be used";
	if (group->protection != PROTECTION_NONE || group->protect_floor)
		return "the group needs protection";
	return NULL;
}

static unsigned int count_private_paths(const struct iops_radio *radio)
{
	const struct iops_path *path;
	unsigned int count = 0;
	GHashTableIter paths;

	g_hash_table_iter_init(&paths, radio->paths);
	while (g_hash_table_iter_next(&paths, NULL, (void **)&path))
		count += !path->circuit->is_group;
	return count;
}

static const char *refuse_peer(const struct iops_radio *radio, const struct iops_radio *peer)
{
	if (!peer || peer == radio)
		return "not discovered";
	/* Whoever has been called needs no right to answer. */
	if (g_hash_table_contains(radio->paths, peer->id))
		return NULL;

	const struct user *caller = user_of(radio), *callee = user_of(peer);

	if (!user_may(caller, RIGHT_PRIVATE_CALL) || !user_may(callee, RIGHT_BE_CALLED) ||
	    !directory_list_admits(&caller->options->may_call, callee->id) ||
	    !directory_list_admits(&callee->options->callable_by, caller->id))
		return "not authorised";
	return count_private_paths(peer) < PRIVATE_PATHS_MAX ? NULL : "busy";
}

static void put_call(const struct iops_circuit *circuit, struct barrier *barrier)
{
	const struct group *group = circuit->is_group ? service_group(circuit->key) : NULL;
	struct fp_call call = {
		FP_MESSAGE(fp_call, FP_CALL),
		.id = circuit->call,
		.mode = FP_FLOOR_OPAQUE,
		.rank = circuit->urgent ? FP_RANK_EMERGENCY : FP_RANK_NORMAL,
	};

	if (group) {
		call.flags = group->unicast_only ? FP_CALL_UNICAST_ONLY : 0;
		call.priority = group->priority;
		snprintf(call.group, sizeof(call.group), "%s" GROUP_SUFFIX, group->id);
	}
	media_put_call(&call, barrier);
}

static void put_path(struct iops_path *path, struct barrier *barrier)
{
	const struct iops_radio *radio = path->radio;
	const struct group *group = path->circuit->is_group ? service_group(path->name) : NULL;
	const struct member *member = group ? service_member(group, radio->id) : NULL;
	struct fp_participant participant = {
		FP_MESSAGE(fp_participant, FP_PARTICIPANT),
		.id = path->participant,
		.call = path->circuit->call,
		.cell = radio->request.cell,
		.bearer = radio->request.bearer,
		.media = radio->source,
		.floor = radio->source,
		.flags = member && member->receive_only ? FP_PARTICIPANT_RECEIVE_ONLY : 0,
		.local_port = path->local.port,
	};

	path->circuit->urgent -= path->urgent;
	path->urgent = iops_list_has(radio->request.urgent, path->name) &&
		       user_may(user_of(radio), RIGHT_EMERGENCY) &&
		       (!group || group->allow_emergency);
	path->circuit->urgent += path->urgent;
	g_strlcpy(participant.identity, radio->id, sizeof(participant.identity));
	put_call(path->circuit, barrier);
	media_put_participant(&participant, barrier);
}

static struct iops_circuit *get_circuit(const char *user, const char *name, bool is_group,
					uint64_t call)
{
	bool first = strcmp(user, name) < 0;
	g_autofree char *key =
		is_group ? g_strdup(name)
			 : g_strjoin(" ", first ? user : name, first ? name : user, NULL);
	struct iops_circuit *circuit = g_hash_table_lookup(circuits, key);

	if (circuit)
		return circuit;
	circuit = g_new(struct iops_circuit, 1);
	*circuit = (struct iops_circuit){g_steal_pointer(&key), is_group, .call = call};
	g_hash_table_insert(circuits, circuit->key, circuit);
	return circuit;
}

static struct iops_path *add_path(struct iops_radio *radio, const char *name,
				  struct iops_circuit *circuit)
{
	struct iops_path *path = g_new(struct iops_path, 1);

	*path = (struct iops_path){radio, g_strdup(name), circuit, .link.data = path};
	g_queue_push_tail_link(&circuit->paths, &path->link);
	g_hash_table_insert(radio->paths, path->name, path);
	return path;
}

static void free_path(struct iops_path *path)
{
	struct iops_circuit *circuit = path->circuit;

	g_queue_unlink(&circuit->paths, &path->link);
	g_hash_table_remove(path->radio->paths, path->name);
	g_free(path->name);
	g_free(path);
	if (circuit->paths.length > 0)
		return;
	g_hash_table_remove(circuits, circuit->key);
	g_free(circuit->key);
	g_free(circuit);
}

static void open_path(struct iops_radio *radio, const char *name, bool is_group,
		      struct barrier *barrier)
{
	struct fp_endpoint local;

	if (g_hash_table_contains(radio->paths, name))
		return;

	int error = media_choose_local(&radio->source, &local);

	if (error < 0) {
		radio->fault = error == -EPIPE	  ? "the dataplane is away"
			       : error == -ENOSPC ? "no port is free"
						  : "the dataplane has no route to the radio";
		return;
	}

	struct iops_path *path =
		add_path(radio, name, get_circuit(radio->id, name, is_group, media_new_id()));

	path->participant = media_new_id();
	path->local = local;
	put_path(path, barrier);
	iops_site_path_changed(path, is_group);
}

static void remove_path(struct iops_path *path)
{
	struct iops_circuit *circuit = path->circuit;

	iops_site_path_changed(path, circuit->is_group);
	circuit->urgent -= path->urgent;
	if (circuit->paths.length == 1) {
		media_remove_call(circuit->call);
	} else {
		media_remove_participant(path->participant);
		put_call(circuit, NULL);
	}
	free_path(path);
}

/* The other end of a private path, or NULL. */
static struct iops_path *far_end(const struct iops_path *path)
{
	const GList *link = path->link.next ?: path->link.prev;

	return link && !path->circuit->is_group ? link->data : NULL;
}

static void close_path(struct iops_path *path)
{
	struct iops_path *far = far_end(path);

	remove_path(path);
	if (far)
		remove_path(far);
}

/* A private path lasts while either end asks for it, so that the last word of a call gets across.
 */
static bool is_wanted(const struct iops_path *path)
{
	const struct iops_request *request = &path->radio->request;
	const struct iops_path *far = far_end(path);

	if (path->circuit->is_group)
		return iops_list_has(request->groups, path->name) &&
		       !json_object_get(path->radio->refusals, path->name);
	return iops_list_has(request->peers, path->name) ||
	       (far && iops_list_has(far->radio->request.peers, far->name));
}

static bool allowed(struct iops_radio *radio, const char *name, const char *refusal)
{
	if (refusal)
		json_object_set_new(radio->refusals, name, json_string(refusal));
	return !refusal;
}

static void open_asked(struct iops_radio *radio, struct barrier *barrier)
{
	const char *name;

	for (size_t i = 0; (name = IOPS_NAME_AT(radio->request.groups, i)); i++)
		if (allowed(radio, name, iops_refuse_group(radio->id, name)))
			open_path(radio, name, true, barrier);
	for (size_t i = 0; (name = IOPS_NAME_AT(radio->request.peers, i)); i++) {
		struct iops_radio *peer = iops_site_find(name);

		if (allowed(radio, name, refuse_peer(radio, peer))) {
			open_path(radio, name, false, barrier);
			open_path(peer, radio->id, false, barrier);
		}
	}
}

void iops_paths_review(struct iops_radio *radio, struct barrier *barrier)
{
	g_autoptr(GList) earlier = g_hash_table_get_values(radio->paths);

	radio->fault = NULL;
	json_object_clear(radio->refusals);
	open_asked(radio, barrier);
	for (const GList *link = earlier; link; link = link->next) {
		if (is_wanted(link->data))
			put_path(link->data, barrier);
		else
			close_path(link->data);
	}
}

static void each_path(struct iops_radio *radio, void (*visit)(struct iops_path *path))
{
	g_autoptr(GList) paths = g_hash_table_get_values(radio->paths);

	for (const GList *link = paths; link; link = link->next)
		visit(link->data);
}

void iops_paths_remove(struct iops_radio *radio)
{
	each_path(radio, close_path);
}

void iops_paths_forget(struct iops_radio *radio)
{
	each_path(radio, free_path);
}

#define SAVED_PATH "{sb sI sI ss}"

json_t *iops_paths_save(const struct iops_radio *radio)
{
	char local[FP_ENDPOINT_TEXT_SIZE];
	json_t *saved = json_object();
	const struct iops_path *path;
	GHashTableIter paths;

	g_hash_table_iter_init(&paths, radio->paths);
	while (g_hash_table_iter_next(&paths, NULL, (void **)&path))
		json_object_set_new(saved, path->name,
				    json_pack(SAVED_PATH, "group", path->circuit->is_group, "call",
					      (json_int_t)path->circuit->call, "participant",
					      (json_int_t)path->participant, "local",
					      fp_endpoint_format(&path->local, local)));
	return saved;
}

void iops_paths_restore(struct iops_radio *radio, json_t *saved)
{
	json_int_t call, participant;
	const char *name, *address;
	struct fp_endpoint local;
	json_t *record;
	int is_group;

	json_object_foreach(saved, name, record) {
		if (json_unpack(record, SAVED_PATH, "group", &is_group, "call", &call,
				"participant", &participant, "local", &address) < 0 ||
		    fp_endpoint_parse(&local, address) < 0)
			continue;

		struct iops_path *path =
			add_path(radio, name, get_circuit(radio->id, name, is_group, call));

		path->participant = participant;
		path->local = local;
		put_path(path, NULL);
	}
}
