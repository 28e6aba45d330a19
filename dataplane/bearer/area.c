/* SPDX-License-Identifier: BSD-3-Clause */

/* Putting a call on a subchannel and taking it off (TS 24.380 clause 10). */

#include "dataplane/bearer/area.h"

#include "dataplane/api/capture.h"
#include "dataplane/api/events.h"
#include "dataplane/bearer/delivery.h"
#include "dataplane/stats/counters.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/worker/orders.h"
#include "lib/codec/mcmc.h"

/* The m-lines of a bearer announcement, whose ports a Map fills in. */
#define AUDIO_LINE 1
#define FLOOR_LINE 2

struct area *area_find(const struct call *call, uint64_t bearer)
{
	struct area *area;

	cds_list_for_each_entry(area, &call->areas, in_call) {
		if (area->bearer->name.id == bearer)
			return area;
	}
	return NULL;
}

struct area *area_open(struct call *call, struct bearer *bearer)
{
	static uint32_t last_serial;
	struct area *area = area_find(call, bearer->name.id);

	if (area != NULL)
		return area;
	area = heap_new(sizeof(*area));
	area->call = call;
	area->bearer = bearer;
	area->serial = ++last_serial | RTE_BIT32(31);
	area->active_ms = uptime_ms();
	area->review_at_ms = UINT64_MAX;
	cds_list_add_tail(&area->in_call, &call->areas);
	cds_list_add_tail(&area->in_bearer, &bearer->areas);
	bearer_unsettle(bearer);
	return area;
}

void area_settle_statistics(struct area *area)
{
	uint64_t packets = statistic_read(&area->packets) - area->packets_settled;

	area->packets_settled += packets;
	area->bearer->packets += packets;
	area->bearer->copies_saved += packets * area->served;
}

void area_count(struct area *area, int listeners, int served)
{
	area_settle_statistics(area);
	area->listeners += listeners;
	area->served += served;
	if (listeners != 0)
		bearer_unsettle(area->bearer);
}

void area_pin(struct area *area, bool pinned)
{
	area->pinned = pinned;
	bearer_unsettle(area->bearer);
}

void area_greet(struct area *area)
{
	area->has_newcomers = true;
}

static struct fp_endpoint subchannel_endpoint(const struct bearer *bearer, unsigned int subchannel,
					      enum channel channel)
{
	struct fp_endpoint endpoint = bearer->settings.group;

	if (subchannel != GENERAL_PURPOSE)
		endpoint.port += subchannel * FP_PORT_STRIDE +
				 (channel == CHANNEL_MEDIA ? FP_PORT_RTP : FP_PORT_FLOOR);
	return endpoint;
}

struct fp_endpoint area_endpoint(const struct area *area, enum channel channel)
{
	return subchannel_endpoint(area->bearer, area->subchannel, channel);
}

static struct leg *make_leg(struct area *area, unsigned int subchannel)
{
	const struct bearer *bearer = area->bearer;
	struct tailoring tailoring = {
		.keys[FP_KEY_FLOOR_OUT] = bearer->key,
		.secure[CHANNEL_FLOOR] = bearer->settings.flags & FP_BEARER_SECURE_FLOOR,
		.captured = capture_wants(area->call->name.id, 0),
		.call = area->call->name.id,
		.inner = {subchannel_endpoint(bearer, subchannel, CHANNEL_MEDIA),
			  subchannel_endpoint(bearer, subchannel, CHANNEL_FLOOR)},
		.voice_packets = &area->packets,
	};
	struct fp_participant ends = {
		.media = tailoring.inner[CHANNEL_MEDIA],
		.floor = tailoring.inner[CHANNEL_FLOOR],
		.local_port = bearer->settings.group.port,
	};
	struct fp_endpoint next_hop;
	struct leg *leg;

	if (bearer->settings.tunnel.family != FP_NO_ADDRESS) {
		tailoring.inner_interface = interface_route(&bearer->settings.group, &next_hop);
		ends.media = ends.floor = bearer->settings.tunnel;
	}
	leg = leg_create(&ends, &tailoring);
	leg->worker = bearer->worker;
	return leg;
}

static void retire_legs(struct area *area)
{
	leg_retire(area->leg);
	leg_retire(area->general_purpose);
	area->leg = area->general_purpose = NULL;
}

static void make_legs(struct area *area)
{
	retire_legs(area);
	area->leg = make_leg(area, area->subchannel);
	area->general_purpose = make_leg(area, GENERAL_PURPOSE);
}

static void seat(struct area *area)
{
	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		struct seating seating = {
			area->leg, channel == CHANNEL_MEDIA ? AUDIENCE_MEDIA : AUDIENCE_FLOOR,
			area->serial, area->leg->paths[channel].remote.port};

		roster_seat(&area->call->roster, &area->seats[channel], &seating);
	}
	call_changed(area->call);
}

/* Through the call's home, so that it keeps its place among the call's packets. */
static void send_message(const struct area *area, const struct leg *leg,
			 struct mcmc_message *message)
{
	uint8_t bytes[MCMC_SIZE_MAX];
	int length;

	message->ssrc = area->serial;
	message->fields |= MCMC_GROUP;
	message->group = octets_of(area->call->settings.group);
	length = mcmc_encode(message, bytes, sizeof(bytes));
	RTE_VERIFY(length > 0);
	order_give(area->call->home,
		   &(struct order){ORDER_SEND_BEARER, length, .call = area->call, .leg = leg,
				   .bytes = order_attach(bytes, length)});
}

static void send_map(struct area *area, uint64_t now_ms)
{
	const struct fp_bearer *settings = &area->bearer->settings;
	struct mcmc_message map = {
		.type = MCMC_MAP,
		.fields = MCMC_TMGI | MCMC_SUBCHANNEL,
		.tmgi = {settings->tmgi, sizeof(settings->tmgi)},
		.subchannel =
			{
				.audio_line = AUDIO_LINE,
				.floor_line = area->subchannel != GENERAL_PURPOSE ? FLOOR_LINE : 0,
				.ipv6 = settings->group.family == FP_IPV6,
				.media_port = area_endpoint(area, CHANNEL_MEDIA).port,
				.floor_port = area_endpoint(area, CHANNEL_FLOOR).port,
			},
	};

	memcpy(map.subchannel.address, settings->group.address, sizeof(map.subchannel.address));
	send_message(area, area->general_purpose, &map);
	area->repeat_at_ms = now_ms + area->bearer->t16_ms;
	area->has_newcomers = false;
}

static void free_subchannel(struct area *area)
{
	area->bearer->subchannels[area->subchannel] = NULL;
	area->state = AREA_UNMAPPED;
	retire_legs(area);
	bearer_unsettle(area->bearer);
}

static void send_unmap(struct area *area, uint64_t now_ms)
{
	send_message(area, area->leg, &(struct mcmc_message){.type = MCMC_UNMAP});
	area->repeat_at_ms = now_ms + area->bearer->t17_ms;
	if (--area->unmaps_left == 0)
		free_subchannel(area);
}

void area_map(struct area *area, unsigned int subchannel, uint64_t now_ms)
{
	area->bearer->subchannels[subchannel] = area;
	area->subchannel = subchannel;
	area->state = AREA_MAPPED;
	make_legs(area);
	seat(area);
	delivery_review_call(area->call);
	send_map(area, now_ms);
	order_give(area->call->home,
		   &(struct order){ORDER_ANNOUNCE, .call = area->call, .leg = area->leg});
	event_of_call(area->call, FP_CALL_MAPPED, area->bearer->name.id);
}

/* The new plan has the listeners on unicast from the very packet that the bearer stops at. */
static void stop_sending(struct area *area)
{
	area->state = AREA_UNMAPPING;
	for (enum channel channel = 0; channel < CHANNELS; channel++)
		roster_unseat(&area->call->roster, &area->seats[channel], area->serial);
	call_changed(area->call);
	delivery_review_call(area->call);
	event_of_call(area->call, FP_CALL_UNMAPPED, area->bearer->name.id);
}

void area_unmap(struct area *area, uint64_t now_ms)
{
	stop_sending(area);
	area->unmaps_left = area->bearer->c17;
	send_unmap(area, now_ms);
}

void area_unmap_now(struct area *area)
{
	if (area->state == AREA_UNMAPPED)
		return;
	if (area->state == AREA_MAPPED)
		stop_sending(area);
	area->unmaps_left = 1;
	send_unmap(area, 0);
}

void area_refresh(struct area *area)
{
	if (area->state != AREA_UNMAPPED)
		make_legs(area);
	if (area->state == AREA_MAPPED)
		seat(area);
}

void area_close(struct area *area)
{
	area_unmap_now(area);
	area_settle_statistics(area);
	cds_list_del(&area->in_call);
	cds_list_del(&area->in_bearer);
	reclaim_later(area, free);
}

void area_tick(struct area *area, uint64_t now_ms)
{
	uint64_t call_packets = statistic_read(&area->call->packets);

	area_settle_statistics(area);
	if (call_packets != area->call_packets) {
		area->call_packets = call_packets;
		area->active_ms = now_ms;
	}
	if (now_ms >= area->review_at_ms) {
		area->review_at_ms = UINT64_MAX;
		delivery_review_call(area->call);
	}
	if (area->state == AREA_MAPPED && (now_ms >= area->repeat_at_ms || area->has_newcomers))
		send_map(area, now_ms);
	if (area->state == AREA_UNMAPPING && now_ms >= area->repeat_at_ms)
		send_unmap(area, now_ms);
}

void areas_unmap(struct call *call)
{
	struct area *area;

	cds_list_for_each_entry(area, &call->areas, in_call)
		area_unmap_now(area);
}

void areas_review_soon(struct call *call)
{
	struct area *area;

	cds_list_for_each_entry(area, &call->areas, in_call)
		bearer_unsettle(area->bearer);
}

void areas_discard(struct call *call)
{
	struct area *area, *next;

	cds_list_for_each_entry_safe(area, next, &call->areas, in_call)
		area_close(area);
}
