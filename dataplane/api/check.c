/* SPDX-License-Identifier: BSD-3-Clause */

/* What a command needs of the state that it meets. */

#include "dataplane/api/check.h"

#include <floorplane/floorplane.h>

#include "dataplane/api/preview.h"
#include "dataplane/bearer/bearer.h"
#include "dataplane/net/address.h"
#include "dataplane/tables/sources.h"
#include "dataplane/worker/crew.h"

/* What the rest of a batch, and the bearers at any later time, may still need. */
#define NEIGHBOURS_RESERVED (CHANNELS * FP_BATCH_MAX + 2 * BEARERS_MAX)

struct checker {
	const struct config *limits;
	struct ipc_error *error;
	size_t added[FP_BEARER + 1]; /* objects that the batch makes, by type */
	struct preview preview;
};

static int missing(struct checker *checker, const char *what, uint64_t id)
{
	return ipc_fail(checker->error, -ENOENT, "there is no %s %" PRIu64, what, id);
}

static int need_call(struct checker *checker, uint64_t id)
{
	return preview_call(&checker->preview, id) != NULL ? 0 : missing(checker, "call", id);
}

static int need_bearer(struct checker *checker, uint64_t id)
{
	return preview_has_bearer(&checker->preview, id) ? 0 : missing(checker, "bearer", id);
}

static int need_participant(struct checker *checker, uint64_t id, struct sketch *sketch)
{
	if (!preview_participant(&checker->preview, id, sketch))
		return missing(checker, "participant", id);
	return 0;
}

static int need_room(struct checker *checker, enum fp_type type, const struct table *table,
		     uint64_t id, size_t limit)
{
	static const char *const names[] = {[FP_CALL] = "calls",
					    [FP_PARTICIPANT] = "participants",
					    [FP_CELL] = "cells",
					    [FP_BEARER] = "bearers"};

	if (table_find(table, id) != NULL || table->count + ++checker->added[type] <= limit)
		return 0;
	return ipc_fail(checker->error, -ENOSPC, "the limit of %zu %s is reached", limit,
			names[type]);
}

static int need_route(struct checker *checker, const struct fp_endpoint *destination)
{
	char text[FP_ENDPOINT_TEXT_SIZE];
	struct fp_endpoint next_hop;

	if (destination->family == FP_NO_ADDRESS || interface_route(destination, &next_hop) != NULL)
		return 0;
	return ipc_fail(checker->error, -ENETUNREACH, "no interface leads to %s",
			fp_endpoint_format(destination, text));
}

static int check_call(struct checker *checker, const struct fp_call *settings)
{
	const struct call *call = call_find(settings->id);

	if (call != NULL && !(settings->flags & FP_CALL_MIXED_PROTECTION) &&
	    call->secure_count > 0 && call->secure_count < call->participant_count)
		return ipc_fail(
			checker->error, -EINVAL,
			"the call has both protected and clear legs, and needs its flag for that");
	return need_room(checker, FP_CALL, &calls, settings->id, checker->limits->max_calls);
}

/* Whether a packet from one could be taken for a packet from the other. */
static bool are_confusable(const struct sketch *a, const struct sketch *b)
{
	bool any_port = a->latching != FP_LATCH_NEVER || b->latching != FP_LATCH_NEVER;

	if (a->id == b->id || a->local_port != b->local_port ||
	    (a->floor_ssrc_in != 0 && b->floor_ssrc_in != 0 &&
	     a->floor_ssrc_in != b->floor_ssrc_in))
		return false;
	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		const struct fp_endpoint *one = a->ends[channel], *other = b->ends[channel];

		if (one->family != FP_NO_ADDRESS && address_equal(one, other) &&
		    (any_port || one->port == other->port))
			return true;
	}
	return false;
}

static int check_distinct(struct checker *checker, const struct sketch *sketch)
{
	uint64_t other = preview_find_near(&checker->preview, sketch, are_confusable);

	if (other == 0)
		return 0;
	return ipc_fail(checker->error, -EADDRINUSE,
			"its packets would look like those of participant %" PRIu64
			": give it another local port",
			other);
}

/* Without the flag, all the others are alike, so one of them speaks for all. */
static int check_protection(struct checker *checker, const struct sketch *sketch)
{
	const struct fp_call *call = preview_call(&checker->preview, sketch->call);
	struct sketch other;

	if (sketch->call == 0 || (call->flags & FP_CALL_MIXED_PROTECTION) ||
	    !preview_find_fellow(&checker->preview, sketch, &other) ||
	    !((other.flags ^ sketch->flags) & FP_PARTICIPANT_SECURE_MEDIA))
		return 0;
	return ipc_fail(checker->error, -EINVAL,
			"the call does not allow protected and clear legs together");
}

static int check_participant(struct checker *checker, const struct fp_participant *settings)
{
	struct sketch sketch = sketch_of(settings);

	if ((settings->flags & FP_PARTICIPANT_SECURE_FLOOR) && settings->floor_ssrc_out != 0)
		return ipc_fail(
			checker->error, -EINVAL,
			"a protected floor channel chooses its own SSRC: floor_ssrc_out must be 0");
	if (neighbours_room() < NEIGHBOURS_RESERVED)
		return ipc_fail(
			checker->error, -ENOSPC,
			"too many radios are on the link itself: put them behind a gateway");
	return need_call(checker, settings->call) ?: need_route(checker, &settings->media) ?:
	       need_route(checker, &settings->floor) ?: check_distinct(checker, &sketch) ?:
	       check_protection(checker, &sketch) ?:
	       need_room(checker, FP_PARTICIPANT, &participants, settings->id,
			 checker->limits->max_participants);
}

static int check_cell(struct checker *checker, const struct fp_cell *cell)
{
	if ((cell->flags & FP_CELL_PINNED) && cell->worker >= worker_count)
		return ipc_fail(checker->error, -EINVAL, "there is no worker %u: they are 0 to %u",
				cell->worker, worker_count - 1);
	return need_room(checker, FP_CELL, &cells, cell->id, CELLS_MAX);
}

static int check_bearer(struct checker *checker, const struct fp_bearer *bearer)
{
	return need_route(checker, &bearer->group) ?: need_route(checker, &bearer->tunnel) ?:
	       need_room(checker, FP_BEARER, &bearers, bearer->id, BEARERS_MAX);
}

static int check_broadcast(struct checker *checker, const struct fp_broadcast *broadcast)
{
	const struct fp_call *call = preview_call(&checker->preview, broadcast->call);

	if (call != NULL && call->group[0] == '\0')
		return ipc_fail(checker->error, -EINVAL, "a call needs a group to use a bearer");
	return need_call(checker, broadcast->call) ?: need_bearer(checker, broadcast->bearer);
}

static int check_key(struct checker *checker, const struct fp_key *key)
{
	struct sketch owner;

	return key->use == FP_KEY_BEARER ? need_bearer(checker, key->owner)
					 : need_participant(checker, key->owner, &owner);
}

/* `call` is 0 for any. */
static int need_member(struct checker *checker, uint64_t participant, uint64_t call)
{
	struct sketch sketch;
	int error = need_participant(checker, participant, &sketch);

	if (error == 0 && (call != 0 ? sketch.call != call : sketch.call == 0))
		return ipc_fail(checker->error, -ENOENT,
				"participant %" PRIu64 " is not in %s call", participant,
				call != 0 ? "that" : "a");
	return error;
}

static int check_revoke(struct checker *checker, const struct fp_floor_revoke *revoke)
{
	int error = need_call(checker, revoke->call);

	if (error != 0 || revoke->participant == 0)
		return error;
	return need_member(checker, revoke->participant, revoke->call);
}

static int check_send(struct checker *checker, const struct fp_send *send)
{
	struct sketch sketch;
	int error = need_participant(checker, send->participant, &sketch);

	if (error == 0 && sketch.ends[CHANNEL_FLOOR]->family == FP_NO_ADDRESS)
		return ipc_fail(checker->error, -EINVAL, "the participant has no floor channel");
	return error;
}

static int check_capture(struct checker *checker, const struct fp_capture *capture)
{
	struct sketch sketch;

	return capture->participant != 0 ? need_participant(checker, capture->participant, &sketch)
					 : need_call(checker, capture->call);
}

static int check_command(struct checker *checker, const struct fp_header *header)
{
	const void *command = header;

	switch (header->type) {
	case FP_CALL:
		return check_call(checker, command);
	case FP_PARTICIPANT:
		return check_participant(checker, command);
	case FP_CELL:
		return check_cell(checker, command);
	case FP_BEARER:
		return check_bearer(checker, command);
	case FP_BROADCAST:
		return check_broadcast(checker, command);
	case FP_KEY:
		return check_key(checker, command);
	case FP_FLOOR_REQUEST:
		return need_member(checker, ((const struct fp_floor_request *)command)->participant,
				   0);
	case FP_FLOOR_CLAIM:
		return need_member(checker, ((const struct fp_floor_claim *)command)->participant,
				   0);
	case FP_FLOOR_REVOKE:
		return check_revoke(checker, command);
	case FP_SEND:
		return check_send(checker, command);
	case FP_CAPTURE:
		return check_capture(checker, command);
	default:
		return 0;
	}
}

int check_batch(const struct config *limits, const struct fp_header *const commands[], size_t count,
		struct ipc_error *error)
{
	struct checker checker;

	checker.limits = limits;
	checker.error = error;
	memset(checker.added, 0, sizeof(checker.added));
	preview_init(&checker.preview);
	for (size_t i = 0; i < count; i++) {
		int result = check_command(&checker, commands[i]);

		if (result != 0) {
			error->index = i;
			return result;
		}
		preview_add(&checker.preview, commands[i]);
	}
	return 0;
}
