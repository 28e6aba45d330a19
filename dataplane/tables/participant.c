/* SPDX-License-Identifier: BSD-3-Clause */

/* The life of a participant, on the writer's side. */

#include "dataplane/tables/participant.h"

#include "dataplane/api/capture.h"
#include "dataplane/api/events.h"
#include "dataplane/bearer/area.h"
#include "dataplane/bearer/delivery.h"
#include "dataplane/net/address.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/keys.h"
#include "dataplane/tables/reclaim.h"
#include "dataplane/tables/sources.h"
#include "dataplane/worker/crew.h"

struct table participants;

static uint64_t served[WORKERS_MAX];

struct participant *participant_find(uint64_t id)
{
	struct named *name = table_find(&participants, id);

	return name != NULL ? container_of(name, struct participant, name) : NULL;
}

void participant_describe(const struct participant *participant, struct fp_participant *settings)
{
	*settings = (struct fp_participant){
		FP_MESSAGE(fp_participant, FP_PARTICIPANT),
		.id = participant->name.id,
		.call = participant->call->name.id,
		.cell = participant->cell != NULL ? participant->cell->name.id : 0,
		.bearer = participant->bearer,
	};
	leg_describe(participant->newest_leg, settings);
}

static struct keyring keys_of(const struct participant *participant)
{
	const struct tailoring *tailoring = participant->newest_leg->tailoring;
	struct keyring keys = {0};

	if (tailoring != NULL)
		memcpy(keys.channels, tailoring->keys, sizeof(keys.channels));
	return keys;
}

/* Returns whether the participant needs any tailoring. */
static bool tailor(struct tailoring *tailoring, const struct fp_participant *settings,
		   const struct keyring *keys)
{
	*tailoring = (struct tailoring){
		.floor_ssrc_in = settings->floor_ssrc_in,
		.floor_ssrc_out = settings->floor_ssrc_out,
		.secure[CHANNEL_MEDIA] = settings->flags & FP_PARTICIPANT_SECURE_MEDIA,
		.secure[CHANNEL_FLOOR] = settings->flags & FP_PARTICIPANT_SECURE_FLOOR,
		.captured = capture_wants(settings->call, settings->id),
		.call = settings->call,
		.participant = settings->id,
	};
	memcpy(tailoring->keys, keys->channels, sizeof(tailoring->keys));
	return tailoring->secure[CHANNEL_MEDIA] || tailoring->secure[CHANNEL_FLOOR] ||
	       tailoring->captured || tailoring->floor_ssrc_in != 0 ||
	       tailoring->floor_ssrc_out != 0 || !ipc_is_zero(keys, sizeof(*keys)) ||
	       (settings->floor.family != FP_NO_ADDRESS &&
		!address_equal(&settings->floor, &settings->media));
}

static struct leg *make_leg(struct participant *participant, const struct fp_participant *settings,
			    const struct keyring *keys)
{
	struct tailoring tailoring;
	struct leg *leg =
		leg_create(settings, tailor(&tailoring, settings, keys) ? &tailoring : NULL);

	leg->participant = participant;
	leg->worker = participant->cell != NULL ? participant->cell->worker
						: participant->serial % worker_count;
	call_settle(participant->call, leg->worker);
	leg->home = participant->call->home;
	return leg;
}

static void count_leg(struct call *call, const struct leg *leg, int change)
{
	served[leg->worker] += change;
	if (leg_is_secure(leg, CHANNEL_MEDIA))
		call->secure_count += change;
}

static void withdraw_leg(struct participant *participant, struct leg *leg)
{
	sources_remove(leg);
	count_leg(participant->call, leg, -1);
	leg_retire(leg);
}

static void order(struct participant *participant, enum order_kind kind)
{
	order_give(participant->call->home, &(struct order){kind, .participant = participant,
							    .leg = participant->newest_leg});
}

static void install_leg(struct participant *participant, struct leg *leg)
{
	participant->newest_leg = leg;
	sources_add(leg);
	count_leg(participant->call, leg, 1);
	order(participant, ORDER_LEG);
}

static void replace_leg(struct participant *participant, const struct fp_participant *settings,
			const struct keyring *keys)
{
	struct leg *old = participant->newest_leg;
	struct leg *leg = make_leg(participant, settings, keys);
	struct service before = delivery_service(participant);

	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		if (leg_is_rebound(old, leg, channel))
			participant->ports[channel] = leg->paths[channel].remote.port;
	}
	install_leg(participant, leg);
	order(participant, ORDER_UPDATE);
	withdraw_leg(participant, old);
	delivery_update(participant, &before);
}

void participant_refresh(struct participant *participant)
{
	struct keyring keys = keys_of(participant);
	struct fp_participant settings;

	participant_describe(participant, &settings);
	replace_leg(participant, &settings, &keys);
}

void participant_set_key(struct participant *participant, const struct fp_key *key)
{
	struct keyring keys = keys_of(participant);
	struct fp_participant settings;

	if (!key_replace(&keys.channels[key->use], key))
		return;
	participant_describe(participant, &settings);
	replace_leg(participant, &settings, &keys);
}

static void participant_update(struct participant *participant,
			       const struct fp_participant *settings)
{
	struct keyring keys = keys_of(participant);
	struct fp_participant present;

	participant_describe(participant, &present);
	present.header = settings->header;
	if (memcmp(&present, settings, sizeof(present)) == 0)
		return;
	delivery_locate(participant, settings->cell, settings->bearer);
	replace_leg(participant, settings, &keys);
}

/* A radio that moves to another call keeps the ports that it has latched to. */
static void start_latch(struct participant *participant, const struct leg *leg,
			const struct participant *former)
{
	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		uint16_t port = leg->paths[channel].remote.port;

		if (former != NULL && !leg_is_rebound(former->newest_leg, leg, channel) &&
		    former->ports[channel] != port) {
			port = former->ports[channel];
			participant->latched |= RTE_BIT32(channel);
		}
		participant->ports[channel] = port;
		participant->latch.ports[channel] = port;
	}
}

static void participant_create(const struct fp_participant *settings, const struct keyring *keys,
			       const struct participant *former)
{
	static uint32_t last_serial;
	struct participant *participant = heap_new_aligned(sizeof(*participant));
	struct leg *leg;

	/* The upper half of the serials is for bearers, and 0 is for nobody. */
	last_serial = last_serial % INT32_MAX + 1;
	participant->serial = last_serial;
	participant->call = call_find(settings->call);
	participant->call->participant_count++;
	participant->delivery = FP_DELIVERY_HELD;
	cds_list_add_tail(&participant->in_call, &participant->call->participants);
	table_add_named(&participants, &participant->name, settings->id);
	delivery_locate(participant, settings->cell, settings->bearer);
	leg = make_leg(participant, settings, keys);
	start_latch(participant, leg, former);
	install_leg(participant, leg);
	order(participant, ORDER_JOIN);
	delivery_update(participant, NULL);
	areas_review_soon(participant->call);
	event_of_participant(participant, FP_CALL_JOINED);
}

/* The new call may have another home, and no two workers may share the state of a key. */
static void participant_move(struct participant *former, const struct fp_participant *settings)
{
	struct keyring keys = keyring_renew(keys_of(former));

	participant_remove(former);
	if (keys.channels[FP_KEY_MEDIA_IN] != NULL || keys.channels[FP_KEY_FLOOR_IN] != NULL) {
		calls_publish();
		orders_await();
	}
	participant_create(settings, &keys, former);
}

void participant_set(const struct fp_participant *settings)
{
	struct participant *participant = participant_find(settings->id);

	if (participant == NULL)
		participant_create(settings, &(struct keyring){0}, NULL);
	else if (participant->call->name.id != settings->call)
		participant_move(participant, settings);
	else
		participant_update(participant, settings);
}

void participant_discard(struct participant *participant)
{
	event_of_participant(participant, FP_CALL_LEFT);
	delivery_end(participant);
	keyring_retire(keys_of(participant));
	withdraw_leg(participant, participant->newest_leg);
	table_remove(&participants, &participant->name.node);
	cds_list_del(&participant->in_call);
	participant->call->participant_count--;
	reclaim_later(participant, free);
}

void participant_remove(struct participant *participant)
{
	for (enum channel channel = 0; channel < CHANNELS; channel++)
		roster_unseat(&participant->call->roster, &participant->seats[channel],
			      participant->serial);
	call_changed(participant->call);
	order(participant, ORDER_LEAVE);
	participant_discard(participant);
}

uint64_t participants_at(unsigned int worker)
{
	return served[worker];
}
