/* SPDX-License-Identifier: BSD-3-Clause */
/* The link to the dataplane: its states, and the commands that go through it. */
#include "control/media/media.h"

#include "control/loop.h"
#include "control/media/channel.h"
#include "control/media/network.h"
#include "control/media/reconcile.h"
#include "control/media/wanted.h"
#include "lib/base/clock.h"
#include "lib/base/conf.h"
#include "lib/base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#define BEARER_POLL_MS 1000 /* other clients may add bearers, and no event tells of it */

enum link_state {
	LINK_AWAY,
	LINK_SURVEYING, /* changes are only remembered, for the replay to carry */
	LINK_REPLAYING,
	LINK_UP,
};

static struct settings {
	const char *socket;
	uint16_t first_port, last_port;
} settings = {.first_port = 10000, .last_port = UINT16_MAX};

static struct {
	enum link_state state;
	LIST_HEAD(, media_observer) observers;
	struct loop_timer bearer_poll;
	uint64_t next_id;
	uint64_t instance; /* of the dataplane that was last up */
	uint64_t connected_ms;
	uint64_t replays, events_lost;
	bool catching_up; /* on floors, after lost events */
} media;

static void announce_link(bool up)
{
	struct media_observer *observer;

	LIST_FOREACH(observer, &media.observers, link) {
		if (observer->link_changed != NULL)
			observer->link_changed(observer->context, up);
	}
}

static void poll_bearers(void *context);

static void bearers_read(void *context G_GNUC_UNUSED, int error)
{
	struct media_observer *observer;

	if (error == -EPIPE)
		return;
	loop_timer_start(&media.bearer_poll, BEARER_POLL_MS, poll_bearers, NULL);
	if (error < 0 || !network_adopt_bearers())
		return;
	LIST_FOREACH(observer, &media.observers, link) {
		if (observer->bearers_changed != NULL)
			observer->bearers_changed(observer->context);
	}
}

static void poll_bearers(void *context G_GNUC_UNUSED)
{
	struct barrier *barrier = barrier_new(bearers_read, NULL);

	network_read_bearers(barrier);
	barrier_arm(barrier);
}

/* One object that the dataplane refuses has been logged, and must not keep the others waiting. */
static void replayed(void *context G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
	if (media.state != LINK_REPLAYING)
		return;
	if (media.instance != 0 && media.instance != network_instance())
		media.replays++;
	media.instance = network_instance();
	media.state = LINK_UP;
	log_info("the dataplane has %zu calls and %zu participants of ours, after %" PRIu64 " ms",
		 wanted_call_count(), wanted_participant_count(), clock_ms() - media.connected_ms);
	announce_link(true);
}

static void surveyed(void *context G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
	struct barrier *barrier;

	if (media.state != LINK_SURVEYING)
		return;
	media.state = LINK_REPLAYING;
	barrier = barrier_new(replayed, NULL);
	reconcile_replay(barrier);
	poll_bearers(NULL);
	/* Its result follows the bearers, so they are known by the time the link is up. */
	network_read_interfaces(barrier);
	barrier_arm(barrier);
}

static void connected(void)
{
	struct fp_subscribe subscribe = {FP_MESSAGE(fp_subscribe, FP_SUBSCRIBE),
					 .topics = FP_TOPIC_FLOOR | FP_TOPIC_CALLS |
						   FP_TOPIC_DELIVERY | FP_TOPIC_RECEIVED};
	struct barrier *barrier = barrier_new(surveyed, NULL);

	media.state = LINK_SURVEYING;
	media.connected_ms = clock_ms();
	channel_send(&subscribe.header, barrier);
	reconcile_survey(barrier);
	barrier_arm(barrier);
}

static void lost(void)
{
	bool was_up = media.state == LINK_UP;

	media.state = LINK_AWAY;
	loop_timer_stop(&media.bearer_poll);
	if (was_up)
		announce_link(false);
}

static void follow_floor(const struct fp_floor_event *event)
{
	switch (event->change) {
	case FP_FLOOR_GRANTED:
		wanted_set_claim(event->participant, WANTED_TALKING);
		break;
	case FP_FLOOR_QUEUED:
		wanted_set_claim(event->participant, WANTED_QUEUED);
		break;
	case FP_FLOOR_DEQUEUED:
	case FP_FLOOR_REVOKED:
	case FP_FLOOR_ENDED:
		wanted_set_claim(event->participant, WANTED_LISTENING);
		break;
	default:
		break;
	}
}

/* The call or participant that an event is about, or 0. */
static uint64_t event_subject(const struct fp_header *event)
{
	switch (event->type) {
	case FP_FLOOR_EVENT:
		return ((const struct fp_floor_event *)event)->call;
	case FP_CALL_EVENT:
		return ((const struct fp_call_event *)event)->call;
	case FP_DELIVERY_EVENT:
		return ((const struct fp_delivery_event *)event)->participant;
	case FP_RECEIVED:
		return ((const struct fp_received *)event)->participant;
	default:
		return 0;
	}
}

static void caught_up(void *context G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
	media.catching_up = false;
}

static void catch_up(const struct fp_events_lost *loss)
{
	struct barrier *barrier;

	log_warning("missed %" PRIu64 " events of the dataplane", loss->count);
	media.events_lost += loss->count;
	if (media.catching_up || media.state != LINK_UP)
		return;
	media.catching_up = true;
	wanted_clear_claims();
	barrier = barrier_new(caught_up, NULL);
	reconcile_survey_calls(barrier);
	barrier_arm(barrier);
}

static void take_event(const struct fp_header *event)
{
	struct media_observer *observer;

	if (event->type == FP_EVENTS_LOST)
		catch_up((const struct fp_events_lost *)event);
	if (!media_owns(event_subject(event)))
		return;
	if (event->type == FP_FLOOR_EVENT)
		follow_floor((const struct fp_floor_event *)event);
	LIST_FOREACH(observer, &media.observers, link) {
		if (observer->event != NULL)
			observer->event(observer->context, event);
	}
}

void media_connect(void)
{
	static const struct channel_handlers handlers = {connected, lost, take_event};

	channel_open(settings.socket, &handlers);
}

bool media_is_up(void)
{
	return media.state == LINK_UP;
}

void media_observe(struct media_observer *observer)
{
	LIST_INSERT_HEAD(&media.observers, observer, link);
}

uint64_t media_new_id(void)
{
	uint64_t id;

	do
		id = MEDIA_ID_FIRST | (media.next_id++ & ((UINT64_C(1) << MEDIA_ID_BITS) - 1));
	while (wanted_call(id) != NULL || wanted_participant(id) != NULL);
	return id;
}

void media_begin(void)
{
	channel_begin();
}

void media_commit(void)
{
	channel_commit();
}

void media_command(const struct fp_header *command, struct barrier *barrier)
{
	if (media.state >= LINK_REPLAYING)
		channel_send(command, barrier);
	else
		barrier_fail(barrier, -EPIPE);
}

void media_query(enum fp_dump_subject subject, uint64_t id, fp_record_fn *record, void *context,
		 struct barrier *barrier)
{
	if (media.state >= LINK_REPLAYING)
		channel_query(subject, id, record, context, barrier);
	else
		barrier_fail(barrier, -EPIPE);
}

void media_put_call(const struct fp_call *call, struct barrier *barrier)
{
	wanted_put_call(call);
	media_command(&call->header, barrier);
}

void media_put_participant(const struct fp_participant *participant, struct barrier *barrier)
{
	wanted_put_participant(participant);
	media_command(&participant->header, barrier);
}

void media_put_broadcast(uint64_t call, uint64_t bearer, struct barrier *barrier)
{
	struct fp_broadcast broadcast = {FP_MESSAGE(fp_broadcast, FP_BROADCAST), .call = call,
					 .bearer = bearer};

	wanted_put_broadcast(&broadcast);
	media_command(&broadcast.header, barrier);
}

void media_put_key(const struct fp_key *key, struct barrier *barrier)
{
	wanted_put_key(key);
	media_command(&key->header, barrier);
}

/* The survey may have passed the object already, so a removal does not wait for the replay. */
static void send_removal(enum fp_type what, uint64_t id, uint64_t bearer)
{
	if (media.state != LINK_AWAY)
		reconcile_remove(what, id, bearer);
}

void media_remove_call(uint64_t id)
{
	wanted_remove_call(id);
	send_removal(FP_CALL, id, 0);
}

void media_remove_participant(uint64_t id)
{
	wanted_remove_participant(id);
	send_removal(FP_PARTICIPANT, id, 0);
}

void media_remove_broadcast(uint64_t call, uint64_t bearer)
{
	wanted_remove_broadcast(call, bearer);
	send_removal(FP_BROADCAST, call, bearer);
}

bool media_get_participant(uint64_t id, struct fp_participant *participant)
{
	const struct wanted_participant *found = wanted_participant(id);

	if (found != NULL)
		packed_expand(found->message, participant);
	return found != NULL;
}

uint64_t media_get_broadcast(uint64_t call, size_t index)
{
	const struct wanted_call *found = wanted_call(call);
	const struct fp_broadcast *broadcast =
		found != NULL ? g_slist_nth_data(found->broadcasts, (guint)index) : NULL;

	return broadcast != NULL ? broadcast->bearer : 0;
}

bool media_floor_is_busy(uint64_t call)
{
	const struct wanted_call *found = wanted_call(call);

	return found != NULL && wanted_has_claims(found);
}

void media_statistics(struct media_statistics *statistics)
{
	*statistics = (struct media_statistics){
		.calls = wanted_call_count(),
		.participants = wanted_participant_count(),
		.waiting = channel_waiting(),
		.refused = channel_refused(),
		.replays = media.replays,
		.events_lost = media.events_lost,
	};
}

static int check_settings(struct conf *conf, void *value)
{
	const struct settings *read = value;

	if (read->last_port < read->first_port + 2 * FP_PORT_STRIDE)
		return conf_fail(conf, "last-port must be at least %d above first-port",
				 2 * FP_PORT_STRIDE);
	return 0;
}

static const struct conf_field fields[] = {
	{"socket", CONF_AT(struct settings, socket), CONF_PATH},
	{"first-port", CONF_AT(struct settings, first_port), CONF_NUMBER(1024, UINT16_MAX)},
	{"last-port", CONF_AT(struct settings, last_port), CONF_NUMBER(1024, UINT16_MAX)},
	{0},
};

static int start(void)
{
	/* A random start keeps IDs apart across restarts and across the nodes of a cluster. */
	media.next_id = (uint64_t)g_random_int() << 32 | g_random_int();
	wanted_open();
	network_open(settings.first_port, settings.last_port);
	return 0;
}

static void stop(void)
{
	loop_timer_stop(&media.bearer_poll);
	channel_close();
	network_close();
	wanted_close();
	memset(&media, 0, sizeof(media));
}

const struct module media_module = {
	MODULE_SECTION("dataplane", fields, settings),
	.check = check_settings,
	.start = start,
	.stop = stop,
};
