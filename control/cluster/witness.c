/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * The front as a witness. A node that has lost Redis cannot tell whether the others have too, so
 * its lease alone cannot decide. It keeps its calls while either Redis or the front answers, and
 * the others evict it only when both have not heard from it for longer than that.
 */
#include "control/cluster/private.h"

#include "control/sip/sip.h"
#include "control/store/store.h"
#include "lib/base/clock.h"

#include <floorplane/floorplane.h>
#include <string.h>

#define MARGIN_MS 500 /* for the silent node to notice, and to clear its dataplane */

struct question {
	uint64_t sent_ms;
	char suspect[];
};

static uint64_t heard_ms; /* when the latest question that the front answered was sent */
static GQueue questions; /* without an answer yet */

static void answered(void *context, const struct sip_message *response)
{
	g_autofree struct question *question = context;
	const char *silence;

	g_queue_remove(&questions, question);
	if (response->status != 200)
		return;
	heard_ms = MAX(heard_ms, question->sent_ms);
	silence = sip_message_header(response, "Floorplane-Silence", 0);
	if (silence == NULL || clock_ms() > question->sent_ms + MARGIN_MS ||
	    g_ascii_strtoll(silence, NULL, 10) < cluster_settings.redis.lease_ms + MARGIN_MS)
		return;
	cluster_evict(question->suspect);
}

static void ask(const char *suspect)
{
	struct question *question = g_malloc(sizeof(*question) + strlen(suspect) + 1);
	char address[FP_ENDPOINT_TEXT_SIZE];
	g_autofree char *uri =
		g_strconcat("sip:", fp_endpoint_format(&cluster_settings.front, address), NULL);
	const struct sip_content content = {
		.fields = SIP_FIELDS({"Floorplane-Node", cluster_settings.redis.node},
				     {"Floorplane-Suspect", suspect[0] != '\0' ? suspect : NULL}),
	};

	question->sent_ms = clock_ms();
	memcpy(question->suspect, suspect, strlen(suspect) + 1);
	g_queue_push_head(&questions, question);
	sip_send("OPTIONS", &(struct sip_target){.user = uri, .hop = uri}, &content, answered,
		 question);
}

void witness_tick(void)
{
	const struct redis_node *node;

	ask("");
	for (size_t i = 0; (node = node_at(i)) != NULL; i++) {
		if (!node->alive && node->fence != 0 && store_fault() == NULL)
			ask(node->name);
	}
}

void witness_stop(void)
{
	g_queue_clear_full(&questions, g_free);
}

bool witness_is_cut_off(void)
{
	return clock_ms() > MAX(heard_ms, redis_renewed_ms()) + cluster_settings.redis.lease_ms;
}
