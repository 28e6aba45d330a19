/* SPDX-License-Identifier: BSD-3-Clause */
/* The notifier's side of a subscription. */
#include "control/sip/subscription.h"

#include "control/record.h"
#include "control/sip/pacer.h"
#include "control/sip/private.h"
#include "lib/base/clock.h"

#include <inttypes.h>

#define DEFAULT_EXPIRES_S 3600

struct sip_subscription {
	struct dialog dialog;
	const struct sip_subscription_handlers *handlers;
	void *owner;
	char *event; /* with its parameters */
	uint64_t expires_ms; /* wall clock */
	struct loop_timer expiry;
	struct pacer_turn turn;
	struct received *request; /* a SUBSCRIBE whose 200 has not left */
	nta_outgoing_t *notify;
	bool changed;
	bool terminated; /* its last NOTIFY has left */
};

static uint64_t remaining_ms(const struct sip_subscription *subscription)
{
	uint64_t now = clock_wall_ms();

	return subscription->expires_ms - MIN(now, subscription->expires_ms);
}

static void subscription_free(struct sip_subscription *subscription)
{
	if (subscription->request != NULL)
		subscription->request->replied = NULL;
	loop_timer_stop(&subscription->expiry);
	pacer_cancel(&subscription->turn);
	nta_outgoing_destroy(subscription->notify);
	dialog_close(&subscription->dialog);
	g_free(subscription->event);
	g_free(subscription);
}

static void finish(struct sip_subscription *subscription)
{
	subscription->handlers->ended(subscription->owner);
	subscription_free(subscription);
}

static void take_turn(void *context)
{
	struct sip_subscription *subscription = context;

	if (subscription->request != NULL)
		return;
	subscription->changed = false;
	subscription->handlers->due(subscription->owner);
	if (subscription->terminated)
		finish(subscription);
}

static void proceed(struct sip_subscription *subscription)
{
	if (subscription->changed && subscription->request == NULL && subscription->notify == NULL)
		pacer_wait(&subscription->turn, 1, false, take_turn, subscription);
}

void sip_subscription_changed(struct sip_subscription *subscription)
{
	subscription->changed = true;
	proceed(subscription);
}

static void watch_expiry(void *context)
{
	struct sip_subscription *subscription = context;
	uint64_t remaining = remaining_ms(subscription);

	if (remaining > 0)
		loop_timer_start(&subscription->expiry, remaining, watch_expiry, subscription);
	else
		sip_subscription_changed(subscription);
}

static struct outbound *notification(const struct sip_subscription *subscription,
				     const struct sip_content *content, const char *reason)
{
	struct outbound *outbound = outbound_new(content);
	g_autofree char *state =
		reason != NULL ? g_strconcat("terminated;reason=", reason, NULL)
			       : g_strdup_printf("active;expires=%" PRIu64,
						 (remaining_ms(subscription) + 999) / 1000);

	dialog_add_contact(&subscription->dialog, outbound);
	outbound_add(outbound, "Event", subscription->event);
	outbound_add(outbound, "Subscription-State", state);
	return outbound;
}

static int notified(void *context, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct sip_subscription *subscription = context;
	int status = nta_outgoing_status(transaction);

	received_release(client_response(transaction, sip));
	if (status < 200)
		return 0;
	g_clear_pointer(&subscription->notify, nta_outgoing_destroy);
	if (status >= 300)
		finish(subscription);
	else
		proceed(subscription);
	return 0;
}

void sip_subscription_notify(struct sip_subscription *subscription,
			     const struct sip_content *content)
{
	const struct dialog *dialog = &subscription->dialog;
	const char *reason = remaining_ms(subscription) == 0 ? "timeout" : NULL;
	struct outbound *outbound = notification(subscription, content, reason);

	if (!dialog_can_carry(dialog, outbound)) {
		outbound_free(outbound);
		reason = "rejected";
		outbound = notification(
			subscription,
			&(struct sip_content){.reason = "too long for UDP: subscribe over TCP"},
			reason);
	}
	subscription->terminated = reason != NULL;
	subscription->notify = client_request(dialog->leg, "NOTIFY", dialog->hop, NULL, outbound,
					      notified, subscription);
}

void sip_subscription_end(struct sip_subscription *subscription, const char *reason)
{
	if (reason != NULL)
		client_fire(subscription->dialog.leg, "NOTIFY", subscription->dialog.hop,
			    notification(subscription, NULL, reason));
	subscription_free(subscription);
}

static void replied(void *context, int status)
{
	struct sip_subscription *subscription = context;

	subscription->request = NULL;
	if (status >= 300)
		subscription->expires_ms = 0;
	sip_subscription_changed(subscription);
}

static void grant(struct sip_subscription *subscription, struct received *request)
{
	uint32_t seconds =
		request->message.has_expires ? request->message.expires : DEFAULT_EXPIRES_S;
	struct outbound *outbound = outbound_new(NULL);

	subscription->expires_ms = clock_wall_ms() + (uint64_t)seconds * 1000;
	if (subscription->request != NULL)
		subscription->request->replied = NULL;
	subscription->request = request;
	request->replied = replied;
	request->context = subscription;
	watch_expiry(subscription);
	g_string_append_printf(outbound->headers, "Expires: %" PRIu32 "\r\n", seconds);
	dialog_add_contact(&subscription->dialog, outbound);
	server_respond(request, 200, outbound);
}

static int in_dialog(void *context, nta_leg_t *leg, nta_incoming_t *transaction, const sip_t *sip)
{
	struct sip_subscription *subscription = context;

	(void)leg;
	if (sip->sip_request->rq_method != sip_method_subscribe)
		return 481;

	struct received *request = server_admit(transaction, subscription->dialog.peer);

	if (request == NULL)
		return 0;
	dialog_retarget(&subscription->dialog, request);
	grant(subscription, request);
	subscription->handlers->refreshed(subscription->owner);
	received_release(request);
	return 0;
}

static struct sip_subscription *subscription_new(const struct sip_subscription_handlers *handlers,
						 void *owner, const char *event)
{
	struct sip_subscription *subscription = g_new0(struct sip_subscription, 1);

	subscription->handlers = handlers;
	subscription->owner = owner;
	subscription->event = g_strdup(event);
	return subscription;
}

struct sip_subscription *sip_subscription_accept(struct sip_message *request,
						 const struct sip_subscription_handlers *handlers,
						 void *owner)
{
	struct sip_subscription *subscription =
		subscription_new(handlers, owner, sip_message_header(request, "Event", 0));

	if (!dialog_accept(&subscription->dialog, received_of(request), "events", in_dialog,
			   subscription)) {
		subscription_free(subscription);
		sip_reject(request, sip_fault(400, "no usable Contact"));
		return NULL;
	}
	grant(subscription, received_of(request));
	return subscription;
}

json_t *sip_subscription_save(const struct sip_subscription *subscription)
{
	return json_pack("{s:o, s:s, s:I}", "dialog", dialog_save(&subscription->dialog), "event",
			 subscription->event, "expires_ms", (json_int_t)subscription->expires_ms);
}

struct sip_subscription *sip_subscription_restore(const json_t *saved,
						  const struct sip_subscription_handlers *handlers,
						  void *owner)
{
	struct sip_subscription *subscription =
		subscription_new(handlers, owner, record_text(saved, "event"));

	subscription->expires_ms = record_number(saved, "expires_ms");
	if (subscription->event == NULL || remaining_ms(subscription) == 0 ||
	    !dialog_restore(&subscription->dialog, json_object_get(saved, "dialog"), in_dialog,
			    subscription)) {
		subscription_free(subscription);
		return NULL;
	}
	watch_expiry(subscription);
	return subscription;
}
