/* SPDX-License-Identifier: BSD-3-Clause */
/* The notifier's side of RFC 6665: refreshing, expiry, and one NOTIFY in flight at a time. */
#pragma once

#include "control/sip/sip.h"

#include <jansson.h>

struct sip_subscription;

/* None is called from within a function of this header. */
struct sip_subscription_handlers {
	/* A NOTIFY is due: call sip_subscription_notify() with the whole present state. */
	void (*due)(void *owner);
	/* It was refreshed, so a saved copy is out of date. */
	void (*refreshed)(void *owner);
	/* It expired, was withdrawn or failed, and is freed when this returns. */
	void (*ended)(void *owner);
};

/* Answers a SUBSCRIBE with 200; `due` follows. Returns NULL if it had to refuse instead. */
struct sip_subscription *sip_subscription_accept(struct sip_message *request,
						 const struct sip_subscription_handlers *handlers,
						 void *owner);

/* Asks for `due`. Changes in quick succession yield one NOTIFY. */
void sip_subscription_changed(struct sip_subscription *subscription);

/* Only from `due`. A state that is too large for a subscriber on UDP ends the subscription. */
void sip_subscription_notify(struct sip_subscription *subscription,
			     const struct sip_content *content);

/*
 * Frees it, with no call of `ended`. The subscriber is told `reason`, such as "noresource"; with
 * NULL it is told nothing, as when the process stops.
 */
void sip_subscription_end(struct sip_subscription *subscription, const char *reason);

/* A new reference to all that a later process needs. Sending a NOTIFY does not outdate it. */
json_t *sip_subscription_save(const struct sip_subscription *subscription);

/* Returns NULL if `saved` is damaged or has expired. */
struct sip_subscription *sip_subscription_restore(const json_t *saved,
						  const struct sip_subscription_handlers *handlers,
						  void *owner);
