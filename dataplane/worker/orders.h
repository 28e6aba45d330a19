/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Orders from the table writer to the workers.
 *
 * All that changes in a call is changed by its home worker, between two packets. Orders that the
 * writer has posted are obeyed before any packet that arrives later is looked at.
 */
#pragma once

#include "dataplane/tables/participant.h"

enum order_kind {
	/* These send nothing, and those of one posting all take effect before any of the others. */
	ORDER_NEIGHBOUR,
	ORDER_PLAN, /* call, plan */
	ORDER_LEG, /* participant, leg */

	ORDER_ACTIONS,
	ORDER_OPEN = ORDER_ACTIONS, /* call, settings */
	ORDER_CONFIGURE, /* call, settings */
	ORDER_CLOSE, /* call */
	ORDER_REVOKE_ALL, /* call */
	ORDER_SEND_BEARER, /* call, leg, bytes, length */
	ORDER_ANNOUNCE, /* call, leg: tells a bearer how the floor stands */
	ORDER_SUMMARISE, /* call, status */
	ORDER_EXPORT, /* call, claims */

	ORDER_JOIN, /* participant, leg */
	ORDER_UPDATE, /* participant, leg */
	ORDER_LEAVE, /* participant */
	ORDER_REQUEST, /* participant */
	ORDER_REVOKE, /* participant */
	ORDER_IMPORT, /* participant, claim */
	ORDER_SEND, /* participant, bytes, length */

	ORDER_SOLICIT, /* interface, target */
};

/* Where a home worker leaves a floor's claims. */
struct claims {
	unsigned int count;
	struct fp_floor_claim items[FLOOR_TALKERS_MAX + FLOOR_QUEUE_MAX];
};

struct order {
	enum order_kind kind;
	uint32_t length;
	union {
		struct call *call;
		struct participant *participant;
		const struct interface *interface;
	};
	union {
		struct {
			const struct leg *leg;
			const void *bytes;
		};
		struct {
			uint64_t prefix; /* the first 8 bytes of its frames, or 0 */
			uint16_t number;
		} neighbour;
		const struct plan *plan;
		const struct floor_settings *settings;
		const struct fp_floor_claim *claim;
		const struct fp_endpoint *target;
		struct fp_call_status *status;
		struct claims *claims;
	};
};

/* The orders of one posting for one worker. */
struct order_batch {
	struct order_list {
		struct order *orders;
		size_t count;
		size_t capacity;
	} routes, actions;
};

/* A point in the stream of postings. */
struct order_mark {
	uint64_t batches[WORKERS_MAX];
};

/* Adds an order to the next posting. This and all below are for the writer. */
void order_give(unsigned int worker, const struct order *order);

/* A copy that lasts until the next posting has been obeyed. */
const void *order_attach(const void *data, size_t size);

/* Hands the workers their orders. It waits only if one is very far behind. */
void orders_post(void);

struct order_mark orders_mark(void);

/* Whether all that was posted before the mark has been obeyed. */
bool orders_obeyed(const struct order_mark *mark);

/* Waits until all that was posted has been obeyed. */
void orders_await(void);
