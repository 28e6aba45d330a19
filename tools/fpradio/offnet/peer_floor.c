/* SPDX-License-Identifier: BSD-3-Clause */
/* The off-network floor participant. */
#include "tools/fpradio/offnet/peer_floor.h"

#include <sys/param.h>

#define C201 3
#define C205 4
#define REQUESTS_MAX 100 /* to a talker who does not hear them */
#define GRACE_PACES 3

static const struct octets nobody;

void peer_floor_init(struct peer_floor *floor, const struct peer_settings *settings,
		     const struct peer_ops *ops, void *context)
{
	*floor = (struct peer_floor){
		.settings = *settings, .ops = ops, .context = context, .deadline = PEER_NEVER};
}

static struct octets name_of(const struct peer_claim *claim)
{
	return (struct octets){claim->user, claim->length};
}

static bool is_us(const struct peer_floor *floor, struct octets user)
{
	return octets_equal(user, octets_of(floor->settings.user));
}

static uint16_t duration_s(const struct peer_floor *floor)
{
	return MIN(howmany((uint64_t)floor->settings.max_talk_ms, 1000), UINT16_MAX);
}

static void notify(struct peer_floor *floor, enum peer_news news, uint32_t value)
{
	floor->ops->notify(floor->context, news, value, nobody);
}

static void enter(struct peer_floor *floor, enum peer_state state, uint64_t for_ms)
{
	floor->state = state;
	floor->deadline = state == PEER_SILENCE ? PEER_NEVER : floor->now + for_ms;
}

/* The User ID is our own unless the message has one already. */
static void send_message(struct peer_floor *floor, struct mcpt_message *message)
{
	if (!message->user.data)
		message->user = octets_of(floor->settings.user);
	message->ssrc = floor->settings.ssrc;
	message->fields |= MCPT_USER | MCPT_INDICATOR;
	message->indicator = floor->priority == PEER_PRIORITY_EMERGENCY ? MCPT_EMERGENCY_CALL
			     : floor->priority == PEER_PRIORITY_PERIL	? MCPT_IMMINENT_PERIL_CALL
									: MCPT_NORMAL_CALL;
	if (floor->settings.queueing)
		message->indicator |= MCPT_QUEUEING;
	floor->ops->send(floor->context, message);
}

static void send_release(struct peer_floor *floor)
{
	send_message(floor, &(struct mcpt_message){.type = MCPT_RELEASE});
}

static void send_taken(struct peer_floor *floor)
{
	floor->asserted_at = floor->now;
	send_message(floor, &(struct mcpt_message){.type = MCPT_TAKEN,
						   .fields = MCPT_PRIORITY | MCPT_AUDIO_SSRC,
						   .priority = floor->priority,
						   .audio_ssrc = floor->settings.ssrc});
}

static void send_request(struct peer_floor *floor)
{
	floor->unopposed++;
	floor->sent++;
	enter(floor, PEER_REQUESTING, floor->settings.pace_ms);
	send_message(floor, &(struct mcpt_message){.type = MCPT_REQUEST,
						   .fields = MCPT_PRIORITY,
						   .priority = floor->priority});
}

static void start_requesting(struct peer_floor *floor)
{
	floor->unopposed = 0;
	floor->sent = 0;
	send_request(floor);
}

/* For a radio that neither talks nor has a request under way. */
static void rest(struct peer_floor *floor)
{
	floor->queued = 0;
	if (floor->pressed)
		start_requesting(floor);
	else
		enter(floor, floor->talker ? PEER_LISTENING : PEER_SILENCE,
		      floor->settings.silence_ms);
}

static void give_up(struct peer_floor *floor, enum peer_news news, uint32_t cause)
{
	floor->pressed = false;
	notify(floor, news, cause);
}

static void forget_talker(struct peer_floor *floor)
{
	if (!floor->talker)
		return;
	floor->former = floor->talker;
	floor->grace_until = floor->now + (uint64_t)GRACE_PACES * floor->settings.pace_ms;
	floor->talker = 0;
}

static bool is_late(const struct peer_floor *floor, uint32_t ssrc)
{
	return ssrc == floor->former && floor->now < floor->grace_until;
}

static void fall_silent(struct peer_floor *floor)
{
	forget_talker(floor);
	notify(floor, PEER_IDLE, 0);
	if (floor->state != PEER_REQUESTING)
		rest(floor);
}

static void start_talking(struct peer_floor *floor)
{
	forget_talker(floor);
	enter(floor, PEER_TALKING, floor->settings.max_talk_ms);
	send_taken(floor);
	notify(floor, PEER_GRANTED, duration_s(floor));
}

static void send_grant(struct peer_floor *floor)
{
	struct mcpt_message message = {
		.type = MCPT_GRANTED,
		.fields = MCPT_DURATION | MCPT_PRIORITY | MCPT_AUDIO_SSRC | MCPT_QUEUE,
		.duration = duration_s(floor),
		.priority = floor->heir.priority,
		.audio_ssrc = floor->heir.ssrc,
		.user = name_of(&floor->heir),
		.queue_size = floor->queued,
	};

	for (unsigned int i = 0; i < floor->queued; i++)
		message.queue[i] = (struct mcpt_queued){name_of(&floor->queue[i]),
							floor->queue[i].ssrc,
							{i + 1, floor->queue[i].priority}};
	floor->sent++;
	enter(floor, PEER_HANDING_OVER, 2 * (uint64_t)floor->settings.pace_ms);
	send_message(floor, &message);
}

static int place_of(const struct peer_floor *floor, struct octets user)
{
	for (unsigned int i = 0; i < floor->queued; i++)
		if (octets_equal(name_of(&floor->queue[i]), user))
			return (int)i;
	return -1;
}

static void dequeue(struct peer_floor *floor, int place)
{
	if (place >= 0)
		memmove(floor->queue + place, floor->queue + place + 1,
			(--floor->queued - place) * sizeof(floor->queue[0]));
}

static struct peer_claim claim_of(struct octets user, uint32_t ssrc, uint8_t priority)
{
	struct peer_claim claim = {ssrc, priority, MIN(user.length, PEER_USER_MAX), {0}};

	octets_copy(claim.user, (struct octets){user.data, claim.length});
	return claim;
}

/* Behind all of the same priority. There must be room. Returns the place, from 0. */
static int enqueue(struct peer_floor *floor, struct peer_claim claim)
{
	unsigned int place = floor->queued++;

	for (; place > 0 && floor->queue[place - 1].priority < claim.priority; place--)
		floor->queue[place] = floor->queue[place - 1];
	floor->queue[place] = claim;
	return (int)place;
}

static void hand_over(struct peer_floor *floor, struct peer_claim heir)
{
	dequeue(floor, place_of(floor, name_of(&heir)));
	floor->heir = heir;
	floor->sent = 0;
	send_grant(floor);
}

static void pass_on(struct peer_floor *floor)
{
	if (floor->queued > 0) {
		hand_over(floor, floor->queue[0]);
		return;
	}
	send_release(floor);
	fall_silent(floor);
}

void peer_floor_press(struct peer_floor *floor, uint64_t now, uint8_t priority)
{
	floor->now = now;
	floor->pressed = true;
	floor->priority = priority;
	floor->position = 0;
	if (floor->state == PEER_TALKING)
		notify(floor, PEER_GRANTED, duration_s(floor));
	else if (floor->state != PEER_HANDING_OVER)
		start_requesting(floor);
}

void peer_floor_release(struct peer_floor *floor, uint64_t now)
{
	floor->now = now;
	floor->pressed = false;
	if (floor->state == PEER_TALKING) {
		pass_on(floor);
	} else if (floor->state == PEER_REQUESTING || floor->state == PEER_QUEUED) {
		send_release(floor);
		rest(floor);
	}
}

static void deny(struct peer_floor *floor, struct octets user, enum mcpt_deny_cause cause)
{
	send_message(floor, &(struct mcpt_message){.type = MCPT_DENY,
						   .fields = MCPT_CAUSE,
						   .cause = cause,
						   .user = user});
}

static void arbitrate(struct peer_floor *floor, const struct mcpt_message *request)
{
	struct peer_claim claim = claim_of(request->user, request->ssrc, request->priority);
	int place = place_of(floor, request->user);

	if (claim.priority > floor->priority) {
		give_up(floor, PEER_REVOKED, MCPT_REVOKE_PREEMPTED);
		hand_over(floor, claim);
	} else if (!floor->settings.queueing || !(request->indicator & MCPT_QUEUEING) ||
		   request->user.length > PEER_USER_MAX) {
		deny(floor, request->user, MCPT_DENY_TAKEN);
	} else if (place < 0 && floor->queued == MCPT_QUEUE_MAX) {
		deny(floor, request->user, MCPT_DENY_QUEUE_FULL);
	} else {
		place = place >= 0 ? place : enqueue(floor, claim);
		send_message(floor,
			     &(struct mcpt_message){
				     .type = MCPT_POSITION_INFO,
				     .fields = MCPT_QUEUE_INFO | MCPT_QUEUED_USER | MCPT_AUDIO_SSRC,
				     .queue_info = {place + 1, floor->queue[place].priority},
				     .queued_user = request->user,
				     .audio_ssrc = request->ssrc,
			     });
	}
}

static bool beats_us(const struct peer_floor *floor, const struct mcpt_message *rival)
{
	return rival->priority != floor->priority ? rival->priority > floor->priority
						  : rival->ssrc > floor->settings.ssrc;
}

static void on_request(struct peer_floor *floor, const struct mcpt_message *request)
{
	if (floor->state == PEER_TALKING)
		arbitrate(floor, request);
	else if (floor->state == PEER_REQUESTING && beats_us(floor, request))
		floor->unopposed = 0;
	else if (floor->state == PEER_SILENCE && floor->settings.is_private)
		hand_over(floor, claim_of(request->user, request->ssrc, request->priority));
}

/* Someone else has the floor. Returns whether that is another radio than before. */
static bool note_talker(struct peer_floor *floor, uint32_t ssrc, struct octets user)
{
	bool changed = ssrc != floor->talker;

	if (changed) {
		forget_talker(floor);
		floor->talker = ssrc;
		floor->named = false;
	}
	if (changed || (!floor->named && user.length > 0))
		floor->ops->notify(floor->context, PEER_TAKEN, ssrc, user);
	floor->named |= user.length > 0;

	if (floor->state == PEER_REQUESTING)
		floor->unopposed = 0;
	else if (floor->state == PEER_QUEUED)
		enter(floor, PEER_QUEUED, floor->settings.silence_ms);
	else
		rest(floor);
	return changed;
}

/* A talker whom no grant has announced does not have our request in its queue. */
static void note_unheralded(struct peer_floor *floor, uint32_t ssrc, struct octets user)
{
	if (note_talker(floor, ssrc, user) && floor->state == PEER_QUEUED)
		start_requesting(floor);
}

/* Loss can leave two talkers. Each then states its claim until the weaker has heard the other's. */
static void contest(struct peer_floor *floor)
{
	if (floor->now >= floor->asserted_at + floor->settings.pace_ms)
		send_taken(floor);
}

static void on_taken(struct peer_floor *floor, const struct mcpt_message *taken)
{
	if (floor->state == PEER_TALKING) {
		if (is_late(floor, taken->ssrc))
			return;
		if (!beats_us(floor, taken)) {
			contest(floor);
			return;
		}
		give_up(floor, PEER_REVOKED, MCPT_REVOKE_PREEMPTED);
	}
	note_unheralded(floor, taken->ssrc, taken->user);
}

void peer_floor_hear(struct peer_floor *floor, uint64_t now, uint32_t ssrc)
{
	floor->now = now;
	if (is_late(floor, ssrc))
		return;
	if (floor->state == PEER_TALKING)
		contest(floor);
	else
		note_unheralded(floor, ssrc, nobody);
}

static void take_place(struct peer_floor *floor, uint8_t position)
{
	enter(floor, PEER_QUEUED, floor->settings.silence_ms);
	if (position != floor->position)
		notify(floor, PEER_PLACED, position);
	floor->position = position;
}

static void inherit(struct peer_floor *floor, const struct mcpt_message *grant)
{
	if (floor->state == PEER_TALKING) {
		send_taken(floor);
	} else if (floor->state != PEER_REQUESTING && floor->state != PEER_QUEUED) {
		send_release(floor);
	} else {
		for (const struct mcpt_queued *each = grant->queue;
		     each < grant->queue + grant->queue_size; each++)
			if (!is_us(floor, each->user))
				enqueue(floor,
					claim_of(each->user, each->ssrc, each->info.priority));
		floor->talker = grant->ssrc;
		start_talking(floor);
	}
}

static void on_granted(struct peer_floor *floor, const struct mcpt_message *grant)
{
	if (grant->audio_ssrc == floor->settings.ssrc || is_us(floor, grant->user)) {
		inherit(floor, grant);
		return;
	}
	if (floor->state == PEER_TALKING || floor->state == PEER_HANDING_OVER)
		return;
	note_talker(floor, grant->audio_ssrc, grant->user);
	if (!floor->pressed)
		return;
	for (unsigned int i = 0; i < grant->queue_size; i++) {
		if (is_us(floor, grant->queue[i].user)) {
			take_place(floor, i + 1);
			return;
		}
	}
	if (floor->state == PEER_QUEUED)
		start_requesting(floor);
}

static void on_release(struct peer_floor *floor, const struct mcpt_message *release)
{
	dequeue(floor, place_of(floor, release->user));
	if (floor->state == PEER_HANDING_OVER && release->ssrc == floor->heir.ssrc)
		pass_on(floor);
	else if (floor->state != PEER_HANDING_OVER && release->ssrc == floor->talker)
		fall_silent(floor);
}

void peer_floor_receive(struct peer_floor *floor, uint64_t now, const struct mcpt_message *message)
{
	bool waiting = floor->state == PEER_REQUESTING || floor->state == PEER_QUEUED;

	floor->now = now;
	if (message->ssrc == floor->settings.ssrc || message->ssrc == 0 || !message->user.length)
		return;
	if (message->type == MCPT_REQUEST) {
		on_request(floor, message);
	} else if (message->type == MCPT_TAKEN) {
		on_taken(floor, message);
	} else if (message->type == MCPT_GRANTED) {
		on_granted(floor, message);
	} else if (message->type == MCPT_RELEASE) {
		on_release(floor, message);
	} else if (waiting && message->type == MCPT_DENY && is_us(floor, message->user)) {
		give_up(floor, PEER_DENIED, message->cause);
		rest(floor);
	} else if (waiting && message->type == MCPT_POSITION_INFO &&
		   is_us(floor, message->queued_user)) {
		note_talker(floor, message->ssrc, message->user);
		take_place(floor, message->queue_info.position);
	}
}

static void request_again(struct peer_floor *floor)
{
	if (floor->unopposed >= C201) {
		start_talking(floor);
	} else if (floor->sent < REQUESTS_MAX) {
		send_request(floor);
	} else {
		give_up(floor, PEER_UNANSWERED, 0);
		rest(floor);
	}
}

void peer_floor_expire(struct peer_floor *floor, uint64_t now)
{
	floor->now = now;
	if (now < floor->deadline)
		return;
	if (floor->state == PEER_REQUESTING) {
		request_again(floor);
	} else if (floor->state == PEER_TALKING) {
		give_up(floor, PEER_REVOKED, MCPT_REVOKE_TOO_LONG);
		pass_on(floor);
	} else if (floor->state != PEER_HANDING_OVER) {
		fall_silent(floor);
	} else if (floor->sent < C205) {
		send_grant(floor);
	} else {
		pass_on(floor);
	}
}
