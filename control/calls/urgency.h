/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Emergencies, imminent peril and alerts. Each is one user's plea within a scope: a group or an
 * alias, where it outlasts calls and is stored, or a private call. A scope is in emergency for as
 * long as any user's emergency stands there.
 */
#pragma once

#include "control/calls/call.h"

enum plea_kind {
	PLEA_IMMINENT_PERIL,
	PLEA_EMERGENCY,
	PLEA_ALERT,
	PLEA_KINDS,
};

struct plea {
	enum plea_kind kind;
	char *scope;
	char *user;
	uint64_t expires_ms; /* wall-clock time, or 0 */
	struct body_location location; /* of an alert; the cell and point alone */
	struct loop_timer expiry;
};

/* "imminent_peril", "emergency" and "alert". */
extern const char *const plea_names[PLEA_KINDS];

static inline const char *call_scope(const struct call *call)
{
	return call->target != NULL ? call->target : call->name;
}

/* A scope's pleas, oldest first. Scopes and users are normalised. */
const GSList *pleas_in(const char *scope);

/* A NULL `user` finds the newest of that kind. */
struct plea *plea_find(enum plea_kind kind, const char *scope, const char *user);

/* A new array of every plea. */
GPtrArray *pleas_list(void);

/* Ends a plea on the server's own authority, and tells the members. */
void urgency_cancel(const struct plea *plea);

/* The state of a scope, as its members are told it. */
enum fp_rank urgency_of(const char *scope);

/*
 * Judges the indicators of a request, before anything is changed. Returns false if it has refused
 * the request. With `starting`, as in a first INVITE, indicators that are false mean nothing.
 */
bool urgency_permits(struct sip_message *request, const struct party *party, const char *scope,
		     const struct body_info *info, bool starting);

/*
 * Carries out what urgency_permits() allowed: it changes the state, the dataplane and the call, and
 * tells the members. Returns false if less was granted than asked (warning 149).
 */
bool urgency_apply(const struct sip_message *request, const struct party *party, const char *scope,
		   const struct body_info *info, bool starting);
