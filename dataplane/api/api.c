/* SPDX-License-Identifier: BSD-3-Clause */

/* Applying commands. */

#include "dataplane/api/api.h"

#include "dataplane/api/capture.h"
#include "dataplane/api/check.h"
#include "dataplane/api/dump.h"
#include "dataplane/bearer/area.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/worker/orders.h"
#include "lib/base/log.h"

struct ipc_server *api_server;

static const struct config *limits;

static void remove_object(const struct fp_remove *remove)
{
	struct call *call = call_find(remove->id);
	struct participant *participant;
	struct bearer *bearer;
	struct cell *cell;
	struct area *area;

	if (remove->what == FP_CALL && call != NULL)
		call_remove(call);
	else if (remove->what == FP_PARTICIPANT && (participant = participant_find(remove->id)))
		participant_remove(participant);
	else if (remove->what == FP_CELL && (cell = cell_find(remove->id)))
		cell_unset(cell);
	else if (remove->what == FP_BEARER && (bearer = bearer_find(remove->id)))
		bearer_remove(bearer);
	else if (remove->what == FP_BROADCAST && call && (area = area_find(call, remove->bearer)))
		area_pin(area, false);
}

static void set_key(const struct fp_key *key)
{
	if (key->use == FP_KEY_BEARER)
		bearer_set_key(bearer_find(key->owner), key);
	else
		participant_set_key(participant_find(key->owner), key);
}

static void set_broadcast(const struct fp_broadcast *broadcast)
{
	area_pin(area_open(call_find(broadcast->call), bearer_find(broadcast->bearer)), true);
}

static void order_for(uint64_t participant, struct order order)
{
	order.participant = participant_find(participant);
	order_give(order.participant->call->home, &order);
}

static void revoke_floor(const struct fp_floor_revoke *revoke)
{
	struct call *call = call_find(revoke->call);

	if (revoke->participant != 0)
		order_for(revoke->participant, (struct order){.kind = ORDER_REVOKE});
	else if (call->home != NO_HOME)
		order_give(call->home, &(struct order){ORDER_REVOKE_ALL, .call = call});
}

static void import_claim(const struct fp_floor_claim *claim)
{
	order_for(claim->participant,
		  (struct order){ORDER_IMPORT, .claim = order_attach(claim, sizeof(*claim))});
}

static void send_message(const struct fp_send *send)
{
	order_for(send->participant,
		  (struct order){ORDER_SEND, send->length,
				 .bytes = order_attach(send->data, send->length)});
}

static void apply(struct ipc_client *client, const struct fp_header *header)
{
	const void *command = header;

	switch (header->type) {
	case FP_CALL:
		return call_set(command);
	case FP_PARTICIPANT:
		return participant_set(command);
	case FP_CELL:
		return cell_set(command);
	case FP_BEARER:
		return bearer_set(command);
	case FP_BROADCAST:
		return set_broadcast(command);
	case FP_KEY:
		return set_key(command);
	case FP_REMOVE:
		return remove_object(command);
	case FP_FLOOR_REQUEST:
		return order_for(((const struct fp_floor_request *)command)->participant,
				 (struct order){.kind = ORDER_REQUEST});
	case FP_FLOOR_REVOKE:
		return revoke_floor(command);
	case FP_FLOOR_CLAIM:
		return import_claim(command);
	case FP_SEND:
		return send_message(command);
	default:
		return capture_set(client, command);
	}
}

int api_apply(struct ipc_client *client, const struct fp_header *const commands[], size_t count,
	      struct ipc_error *error)
{
	int result = check_batch(limits, commands, count, error);

	for (size_t i = 0; result == 0 && i < count; i++)
		apply(client, commands[i]);
	return result;
}

void api_commit(void)
{
	/* Bearers first: whoever they serve leaves a stream in a cell free. */
	bearers_settle();
	cells_settle();
	calls_publish();
	reclaim_advance();
}

static int handle_batch(void *context __rte_unused, struct ipc_client *client,
			const struct fp_header *const commands[], size_t count,
			struct ipc_error *error)
{
	return api_apply(client, commands, count, error);
}

static void handle_commit(void *context __rte_unused)
{
	api_commit();
}

static void handle_close(void *context __rte_unused, struct ipc_client *client)
{
	capture_set(client, &(struct fp_capture){0});
}

static int apply_configured(const struct fp_header *command, struct ipc_error *error)
{
	return api_apply(NULL, &command, 1, error);
}

int api_open(const struct config *config)
{
	static const struct ipc_handlers handlers = {
		handle_batch, dump_begin, dump_next, dump_end, handle_commit, handle_close,
	};
	struct ipc_error error = {0};
	int result = 0;

	limits = config;
	for (unsigned int i = 0; result == 0 && i < config->cell_count; i++)
		result = apply_configured(&config->cells[i].header, &error);
	for (unsigned int i = 0; result == 0 && i < config->bearer_count; i++)
		result = apply_configured(&config->bearers[i].header, &error);
	api_commit();
	if (result == 0)
		result = ipc_server_create(&api_server, &config->api, &handlers, NULL, &error);
	if (result != 0)
		log_error("%s: %s", config->path, error.text);
	return result;
}

void api_close(void)
{
	ipc_server_destroy(api_server);
	api_server = NULL;
}
