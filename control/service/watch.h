/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Devices' subscriptions to a subject, such as a group or a call. A watch is stored, and ends with
 * its device or with the right to it. Its kind says only what it shows.
 */
#pragma once

#include "control/record.h"
#include "control/service/service.h"
#include "control/sip/subscription.h"
#include "control/store/store.h"

/* The first member of a kind's own struct. */
struct watch {
	struct watches *table;
	char *key; /* in the store */
	char *subject;
	struct device *device;
	struct sip_subscription *subscription;
};

struct watch_kind {
	size_t size; /* of its struct, which starts out zeroed */
	const struct record_field *fields; /* the members of that which are stored */
	/* A NOTIFY is due: call sip_subscription_notify(). */
	void (*due)(struct watch *watch);
	/* The subscriber has refreshed it. May be NULL. */
	void (*refreshed)(struct watch *watch);
	/* It is back from the store. May be NULL. */
	void (*restored)(struct watch *watch);
	/* Why the device cannot go on watching, as a reason for Subscription-State, or NULL. */
	const char *(*objection)(struct device *device, const char *subject);
	/* Frees what its struct holds. */
	void (*clear)(struct watch *watch);
};

/* The table of one kind, made when its module starts. Freeing it tells no subscriber. */
struct watches *watches_new(const struct watch_kind *kind, struct store_space *space);
void watches_free(struct watches *table);

/* For that space's store_save_fn and store_load_fn. */
json_t *watches_save(const struct watches *table, const char *key);
int watches_load(struct watches *table, const char *key, const json_t *record);

/* Lists of struct watch. */
const GSList *watches_on(const struct watches *table, const char *subject);
const GSList *watches_by(const struct watches *table, const struct device *device);

/* Ends each watch on a subject, for a `reason` as in sip_subscription_end(). */
void watches_end(struct watches *table, const char *subject, const char *reason);

/* Answers a SUBSCRIBE. Returns the watch for its kind to fill in, or NULL if it had to refuse. */
void *watch_accept(struct watches *table, struct sip_message *request, struct device *device,
		   const char *subject);

/* Has it stored again, after a change to one of its kind's `fields`. */
void watch_changed(const struct watch *watch);
