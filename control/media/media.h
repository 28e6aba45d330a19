/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The link to the dataplane. It remembers what should exist there, and makes it so again after
 * either process restarts.
 *
 * Commands take effect in the order given and never block. Each may name a barrier (or NULL),
 * which gets the command's result; -EPIPE means that the dataplane is away. An object is
 * remembered whatever its result, until it is removed. No callback runs inside these functions.
 */
#pragma once

#include "control/barrier.h"
#include "control/module.h"

#include <floorplane/floorplane.h>
#include <stdbool.h>
#include <sys/queue.h>

/* Its section is `dataplane`. Stopping it only detaches: calls go on in the dataplane. */
extern const struct module media_module;

/* Any callback may be NULL, and may issue commands. */
struct media_observer {
	/* A floor, call or delivery event, or a received message, about one of our objects. */
	void (*event)(void *context, const struct fp_header *event);
	/* The dataplane has gone, or is there and has caught up. */
	void (*link_changed)(void *context, bool up);
	void (*bearers_changed)(void *context);
	void *context;
	LIST_ENTRY(media_observer) link;
};

/*
 * Connects, and keeps reconnecting. Call it once saved calls have been put back: what an earlier
 * control process left in the dataplane and is not wanted by then is removed.
 */
void media_connect(void);

bool media_is_up(void);

/* The observer must outlive the link. */
void media_observe(struct media_observer *observer);

/* An ID for a call or participant. It is below 2^53, so that any JSON reader keeps it whole. */
uint64_t media_new_id(void);

/*
 * Chooses the dataplane's address and a local_port for a radio at `remote`, whose port is ignored.
 * For an offer, pass the best guess of the radio's address. Nothing needs to be given back.
 * Fails with -EPIPE, -ENETUNREACH, or -ENOSPC if that address has used up the ports.
 */
int media_choose_local(const struct fp_endpoint *remote, struct fp_endpoint *local);

/* The dataplane's address for `remote` alone, as when a re-INVITE changes the family. */
int media_local_address(const struct fp_endpoint *remote, struct fp_endpoint *local);

/* Whether `endpoint` has one of the dataplane's own addresses. */
bool media_is_own_address(const struct fp_endpoint *endpoint);

/* The dataplane's bearers, from index 0 until NULL. Valid until the next bearers_changed. */
const struct fp_bearer *media_bearer(size_t index);

/* Commands between these two are applied all or none. They nest. */
void media_begin(void);
void media_commit(void);

/* Each creates its object or replaces it. Start the message from FP_MESSAGE(). */
void media_put_call(const struct fp_call *call, struct barrier *barrier);
void media_put_participant(const struct fp_participant *participant, struct barrier *barrier);
void media_put_broadcast(uint64_t call, uint64_t bearer, struct barrier *barrier);

/* Put a key after its participant, in one batch with it. The copy is wiped with its owner. */
void media_put_key(const struct fp_key *key, struct barrier *barrier);

/* A call takes its participants and broadcasts along. */
void media_remove_call(uint64_t id);
void media_remove_participant(uint64_t id);
void media_remove_broadcast(uint64_t call, uint64_t bearer);

/* Gives back what was last put, so that callers need no copy; false if there is none. */
bool media_get_participant(uint64_t id, struct fp_participant *participant);

/* The bearers that a call was put on, from index 0 until the result is 0. */
uint64_t media_get_broadcast(uint64_t call, size_t index);

/* Whether anyone talks or waits to, by the latest events. */
bool media_floor_is_busy(uint64_t call);

/* Sends a command that is not remembered: floor request, revoke or claim, or FP_SEND. */
void media_command(const struct fp_header *command, struct barrier *barrier);

/* Runs a dump. `record` is not called once the barrier, which is required, has been cancelled. */
void media_query(enum fp_dump_subject subject, uint64_t id, fp_record_fn *record, void *context,
		 struct barrier *barrier);

struct media_statistics {
	size_t calls;
	size_t participants;
	size_t waiting; /* commands without a result yet */
	uint64_t refused; /* commands that failed */
	uint64_t replays; /* to a restarted dataplane */
	uint64_t events_lost;
};

void media_statistics(struct media_statistics *statistics);
