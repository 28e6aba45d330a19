/* SPDX-License-Identifier: BSD-3-Clause */

/* The writer's working copy of a call's plan. Blocks are copied on their first change. */
#pragma once

#include "dataplane/tables/plan.h"

/* Where a listener is in a roster. Start with SEAT_NONE. */
typedef uint16_t seat_t;
#define SEAT_NONE 0

struct roster {
	struct shelf *shelves;
	struct plan *plan; /* the latest published */
	uint16_t shelf_count;
	bool changed;
};

struct seating {
	const struct leg *leg;
	enum audience audience;
	uint32_t serial; /* tells it from the roster's other listeners */
	uint16_t port; /* the remote one */
};

/* Adds a listener, or updates or moves the one at *seat. */
void roster_seat(struct roster *roster, seat_t *seat, const struct seating *seating);

/* Removes the listener at *seat, if any. */
void roster_unseat(struct roster *roster, seat_t *seat, uint32_t serial);

/* Returns a plan of the roster as it stands, and retires the one before. */
const struct plan *roster_publish(struct roster *roster);

/* Retires the plan and all its blocks. */
void roster_retire(struct roster *roster);
