/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * Probes each partner with OPTIONS, and parts and rejoins the two systems.
 *
 * One side may give the link up, or restart, without the other noticing. So probes and their
 * answers carry the sender's epoch and echo the receiver's, and the link is up only once the
 * partner has seen ours. What we send after that cannot be undone by its catching up.
 */
#include "control/media/media.h"
#include "control/partner/private.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#include <inttypes.h>

#define LINK_HEADER "Floorplane-Link"

static struct {
	uint32_t interval_ms;
	uint32_t timeout_ms;
} links;

static char *describe(const struct partner *partner)
{
	return g_strdup_printf("%" PRIu64 " %" PRIu64 " %" PRIu64, partner->ours.renewed_ms,
			       partner->ours.lost_ms, partner->theirs.renewed_ms);
}

static void begin_epoch(struct partner *partner)
{
	partner->ours.renewed_ms = MAX(clock_wall_ms(), partner->ours.renewed_ms + 1);
}

static void part(struct partner *partner)
{
	g_autoptr(GPtrArray) lines = lines_list();

	if (partner->up)
		log_warning("partner %s: the link is down", partner->remote.domain);
	partner->losses += partner->up;
	partner->up = false;
	for (size_t i = 0; i < lines->len; i++)
		if (((struct line *)lines->pdata[i])->party.remote == &partner->remote)
			line_end(lines->pdata[i], END_FAILED);
	bridges_close(partner);
	visitors_forget(partner);
}

static void fell_silent(void *context)
{
	struct partner *partner = context;

	begin_epoch(partner);
	partner->ours.lost_ms = partner->ours.renewed_ms;
	partner->theirs = (struct epoch){0};
	part(partner);
}

static void rejoin(struct partner *partner)
{
	if (!partner->up)
		log_info("partner %s: the link is up", partner->remote.domain);
	partner->up = true;
	partner->ours.lost_ms = 0;
	affiliations_renew(partner);
	trunks_renew(partner);
}

static void probe(void *context);

/* A server of another make sends no epochs, and counts as up while it answers. */
static void heard(struct partner *partner, const struct sip_message *message)
{
	const char *header = sip_message_header(message, LINK_HEADER, 0);
	char *rest = (char *)(header ?: "");
	uint64_t renewed_ms = g_ascii_strtoull(rest, &rest, 10);
	uint64_t lost_ms = g_ascii_strtoull(rest, &rest, 10);
	bool seen = header == NULL || g_ascii_strtoull(rest, NULL, 10) == partner->ours.renewed_ms;
	bool renewed = renewed_ms > partner->theirs.renewed_ms;

	if (renewed_ms < partner->theirs.renewed_ms)
		return;
	if (lost_ms > partner->theirs.renewed_ms)
		part(partner);
	partner->theirs = (struct epoch){renewed_ms, lost_ms};
	loop_timer_start(&partner->silence, links.timeout_ms, fell_silent, partner);
	if (renewed)
		probe(partner);
	if (partner->up ? renewed : seen)
		rejoin(partner);
	outbox_flush(partner);
}

static void probe_answered(void *context, const struct sip_message *response)
{
	struct partner *partner = context;

	if (response->status < 300)
		heard(partner, response);
	else if (response->status != 408 && response->status != 503)
		log_warning("partner %s answers our probe with %d", partner->remote.domain,
			    response->status);
}

static void probe(void *context)
{
	struct partner *partner = context;
	g_autofree char *link = describe(partner);

	sip_send("OPTIONS", &partner->remote.target,
		 &(struct sip_content){.fields = SIP_FIELDS({LINK_HEADER, link})}, probe_answered,
		 partner);
	loop_timer_start(&partner->probe, links.interval_ms, probe, partner);
}

static bool probed(struct sip_message *request)
{
	struct partner *partner = partner_by_domain(request->partner);

	if (partner == NULL)
		return false;
	if (!loop_timer_running(&partner->probe))
		return sip_refuse(request, 503, 0);
	heard(partner, request);

	g_autofree char *link = describe(partner);

	sip_respond(request, 200, &(struct sip_content){.fields = SIP_FIELDS({LINK_HEADER, link})});
	return true;
}

/* Probing waits for the dataplane, since the calls and devices of the store are back by then. */
static void dataplane_changed(void *context G_GNUC_UNUSED, bool up)
{
	PARTNERS_FOREACH(partner) {
		if (!up || loop_timer_running(&partner->probe))
			continue;
		begin_epoch(partner);
		loop_timer_start(&partner->silence, links.timeout_ms, fell_silent, partner);
		probe(partner);
	}
}

void links_renew(void)
{
	PARTNERS_FOREACH(partner) {
		if (!partner->up)
			continue;
		begin_epoch(partner);
		probe(partner);
		rejoin(partner);
	}
}

void links_start(uint32_t interval_ms, uint32_t timeout_ms)
{
	static struct media_observer observer = {.link_changed = dataplane_changed};

	links.interval_ms = interval_ms;
	links.timeout_ms = timeout_ms;
	sip_handle("OPTIONS", NULL, probed);
	media_observe(&observer);
}

void links_stop(void)
{
	PARTNERS_FOREACH(partner) {
		loop_timer_stop(&partner->probe);
		loop_timer_stop(&partner->silence);
	}
}
