/* SPDX-License-Identifier: BSD-3-Clause */
/* What SIP may promise, given the state of the store and of the process. */
#include "control/recovery/recovery.h"

#include "control/media/media.h"
#include "control/recovery/saved.h"
#include "control/sip/sip.h"
#include "control/store/store.h"
#include "lib/bodies/body.h"

#include <string.h>

struct held_reply {
	sip_release_fn *release;
	void *context;
	bool urgent;
};

static bool stopping;

/* An emergency call that a restart would lose is better than none. */
static void stored(void *context, int error)
{
	g_autofree struct held_reply *held = context;

	held->release(held->context, held->urgent ? 0 : error);
}

static void skip_record(const struct fp_header *record G_GNUC_UNUSED, void *context G_GNUC_UNUSED)
{
}

/* The peer uses a new key once it is answered, so the dataplane must have that by then. */
static void await_keys(const struct sip_message *request, struct barrier *barrier)
{
	const struct body_sdp *sdp = request->body->sdp;
	size_t keys = 0;

	for (size_t i = 0; sdp != NULL && i < sdp->media_count; i++)
		keys += sdp->media[i].crypto_count;
	if (keys > 0 && media_is_up())
		media_query(FP_DUMP_STATUS, 0, skip_record, NULL, barrier);
}

static void hold_reply(const struct sip_message *request, sip_release_fn *release, void *context)
{
	struct held_reply *held = g_new(struct held_reply, 1);
	struct barrier *barrier = barrier_new(stored, held);

	*held = (struct held_reply){release, context, sip_message_is_urgent(request)};
	store_sync(barrier);
	await_keys(request, barrier);
	barrier_arm(barrier);
}

static const char *gate(const struct sip_message *request)
{
	if (stopping)
		return "the server is stopping";
	if (store_fault() == NULL || sip_message_is_urgent(request) ||
	    strcmp(request->method, "OPTIONS") == 0)
		return NULL;
	return "the store is unavailable";
}

static int start(void)
{
	sip_add_gate(gate);
	sip_set_barrier(hold_reply);
	saved_start();
	return 0;
}

/* Calls stay in the dataplane and the store. Only what is under way has to be finished. */
static bool drain(void)
{
	struct media_statistics media;

	stopping = true;
	media_statistics(&media);
	return media.waiting == 0 && sip_statistics()->backlog == 0;
}

const struct module recovery_module = {.start = start, .drain = drain, .stop = saved_stop};
