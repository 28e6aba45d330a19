/* SPDX-License-Identifier: BSD-3-Clause */

/* Talking to the dataplane. */
#include "tools/fpctl/dataplane.h"

#include <errno.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>

static const char *connect_advice(int error)
{
	switch (-error) {
	case ENOENT:
	case ECONNREFUSED:
		return "it is not running, or --socket must say where";
	case EACCES:
		return "its configuration gives this user no access";
	case EPROTONOSUPPORT:
		return "it has another API version than this fpctl";
	case EUSERS:
		return "it has too many clients";
	default:
		return strerror(-error);
	}
}

int ctl_connect(struct ctl *ctl, struct fp_client **client, unsigned int flags)
{
	int error = fp_connect(client, ctl->socket, flags);

	if (error < 0)
		return ctl_fail(ctl, "cannot reach the dataplane at %s: %s", ctl->socket,
				connect_advice(error));
	return 0;
}

int ctl_attach(struct ctl *ctl)
{
	return ctl->client != NULL
		       ? 0
		       : ctl_connect(ctl, &ctl->client, ctl->command->writes ? 0 : FP_READ_ONLY);
}

int ctl_query(struct ctl *ctl, enum fp_dump_subject subject, uint64_t id, fp_record_fn *record,
	      void *context)
{
	if (ctl_attach(ctl) < 0)
		return -1;
	if (fp_query(ctl->client, subject, id, record, context) < 0)
		return ctl_fail(ctl, "%s", fp_error(ctl->client));
	return 0;
}

int ctl_execute(struct ctl *ctl, const struct fp_header *const commands[], size_t count)
{
	if (ctl_attach(ctl) < 0)
		return -1;
	if (fp_submit(ctl->client, commands, count) < 0)
		return ctl_fail(ctl, "%s", fp_error(ctl->client));
	while (count > 0) {
		const struct fp_header *message;
		const struct fp_result *result;
		int found = fp_receive(ctl->client, &message, CTL_TIMEOUT_S * 1000);

		if (found <= 0)
			return ctl_fail(ctl, "%s",
					found < 0 ? fp_error(ctl->client)
						  : "the dataplane is silent");
		if (message->type != FP_RESULT)
			continue;
		result = (const struct fp_result *)message;
		if (result->error < 0 && result->error != -ECANCELED)
			return ctl_fail(ctl, "%s", result->text);
		count--;
	}
	return 0;
}

struct listing {
	const struct ctl_list *list;
	json_t *rows;
	json_t *open_row;
};

static void list_record(const struct fp_header *record, void *context)
{
	struct listing *listing = context;
	const struct ctl_list *list = listing->list;

	if (record->type == list->first) {
		listing->open_row = NULL;
		if (list->wanted == NULL || list->wanted(record, list->argument)) {
			listing->open_row = record_json(record);
			json_array_append_new(listing->rows, listing->open_row);
		}
	} else if (record->type == list->status && listing->open_row != NULL) {
		json_object_update_new(listing->open_row, record_json(record));
	}
}

json_t *ctl_list(struct ctl *ctl, const struct ctl_list *list)
{
	struct listing listing = {list, json_array(), NULL};

	if (ctl_query(ctl, list->subject, list->id, list_record, &listing) == 0)
		return listing.rows;
	json_decref(listing.rows);
	return NULL;
}

static int compare_rows(const void *left, const void *right, void *key)
{
	const json_t *a = json_object_get(*(json_t *const *)left, key);
	const json_t *b = json_object_get(*(json_t *const *)right, key);

	if (json_is_string(a) && json_is_string(b))
		return strcmp(json_string_value(a), json_string_value(b));
	return (record_id_value(a) > record_id_value(b)) -
	       (record_id_value(a) < record_id_value(b));
}

void ctl_sort(json_t *rows, const char *key, bool descending)
{
	size_t count = json_array_size(rows);
	g_autofree json_t **sorted = g_new(json_t *, count + 1);

	for (size_t i = 0; i < count; i++)
		sorted[i] = json_incref(json_array_get(rows, i));
	qsort_r(sorted, count, sizeof(json_t *), compare_rows, (void *)key);
	for (size_t i = 0; i < count; i++)
		json_array_set_new(rows, descending ? count - 1 - i : i, sorted[i]);
}

static json_t *list_sorted(struct ctl *ctl, const struct ctl_list *list, const char *key)
{
	json_t *rows = ctl_list(ctl, list);

	ctl_sort(rows, key, false);
	return rows;
}

bool ctl_name_matches(const char *name, uint64_t id, const char *uri)
{
	uint64_t number;

	if (ctl_is_number(name, &number))
		return number == id;
	return strcmp(name, uri) == 0 ||
	       (g_str_has_prefix(uri, "sip:") && strcmp(name, uri + 4) == 0);
}

static bool is_named_call(const struct fp_header *record, const void *name)
{
	const struct fp_call *call = (const struct fp_call *)record;

	return name == NULL || ctl_name_matches(name, call->id, call->group);
}

json_t *ctl_list_calls(struct ctl *ctl, const char *name)
{
	const struct ctl_list list = {FP_DUMP_CALLS, 0,	  FP_CALL, FP_CALL_STATUS,
				      is_named_call, name};

	return list_sorted(ctl, &list, "call");
}

static bool is_named_participant(const struct fp_header *record, const void *name)
{
	const struct fp_participant *participant = (const struct fp_participant *)record;

	return name == NULL || ctl_name_matches(name, participant->id, participant->identity);
}

json_t *ctl_list_participants(struct ctl *ctl, uint64_t call, const char *name)
{
	const struct ctl_list list = {FP_DUMP_PARTICIPANTS, call,
				      FP_PARTICIPANT,	    FP_PARTICIPANT_STATUS,
				      is_named_participant, name};

	return list_sorted(ctl, &list, "participant");
}

json_t *ctl_list_claims(struct ctl *ctl, uint64_t call)
{
	return ctl_list(ctl, &(struct ctl_list){FP_DUMP_FLOOR, call, .first = FP_FLOOR_CLAIM});
}

json_t *ctl_list_cells(struct ctl *ctl)
{
	return list_sorted(ctl,
			   &(struct ctl_list){FP_DUMP_CELLS, 0, FP_CELL, .status = FP_CELL_STATUS},
			   "cell");
}

static void add_status_record(const struct fp_header *record, void *status)
{
	if (record->type == FP_STATUS)
		json_object_update_new(status, record_json(record));
	else if (record->type == FP_WORKER_STATUS)
		json_array_append_new(json_object_get(status, "workers"), record_json(record));
	else if (record->type == FP_PORT_STATUS)
		json_array_append_new(json_object_get(status, "ports"), record_json(record));
	else if (record->type == FP_INTERFACE_STATUS)
		json_array_append_new(json_object_get(status, "interfaces"), record_json(record));
}

json_t *ctl_get_status(struct ctl *ctl)
{
	json_auto_t *status = json_pack("{s:[],s:[],s:[]}", "workers", "ports", "interfaces");

	return ctl_query(ctl, FP_DUMP_STATUS, 0, add_status_record, status) < 0
		       ? NULL
		       : json_incref(status);
}

json_t *ctl_get_call(struct ctl *ctl, const char *name, uint64_t *id)
{
	json_auto_t *calls = ctl_list_calls(ctl, name);

	if (json_array_size(calls) == 1) {
		*id = record_number(json_array_get(calls, 0), "call");
		return json_incref(json_array_get(calls, 0));
	}
	if (json_array_size(calls) > 1)
		ctl_fail(ctl, "%s has %zu calls: name one by its ID", name, json_array_size(calls));
	else if (calls != NULL)
		ctl_fail(ctl, "no running call is named %s; \"fpctl calls\" lists them", name);
	return NULL;
}
