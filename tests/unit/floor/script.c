/* SPDX-License-Identifier: BSD-3-Clause */

/* Writes down what the floor says. */
#include "tests/unit/floor/script.h"

#include <stdio.h>

struct mcpt_message last_message[MEMBERS];
struct fp_floor_event last_event[FP_FLOOR_INACTIVE + 1];
static char said[4096];

__attribute__((format(printf, 1, 2))) static void say(const char *format, ...)
{
	size_t used = strlen(said);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(said + used, sizeof(said) - used, format, arguments);
	va_end(arguments);
}

/* sip:ann@x is ann, and sip:y is y. */
static void say_name(struct octets uri)
{
	const char *name = (const char *)uri.data + strlen("sip:");

	say("%.*s", uri.length > strlen("sip:ann") ? 3 : 1, name);
}

static void on_message(enum who to, const struct mcpt_message *message)
{
	static const char *const types[] = {
		[MCPT_GRANTED] = "Granted",
		[MCPT_TAKEN] = "Taken",
		[MCPT_DENY] = "Deny",
		[MCPT_IDLE] = "Idle",
		[MCPT_REVOKE] = "Revoke",
		[MCPT_POSITION_INFO] = "Position",
		[MCPT_ACK] = "Ack",
		[MCPT_QUEUED_REQUESTS] = "Cancel",
		[MCPT_RELEASE_MULTI] = "Ended",
	};

	last_message[to] = *message;
	if (to >= RADIOS)
		return;
	say("%s", said[0] != '\0' ? ", " : "");
	say_name(octets_of(world.members[to].settings.identity));
	say(" %s%s", types[message->type], message->indicator & MCPT_DUAL_FLOOR ? "+dual" : "");
	if (message->fields & MCPT_CAUSE)
		say(" %u", message->cause);
	if (message->fields & MCPT_QUEUE_INFO)
		say(" %u", message->queue_info.position);
	if (message->fields & MCPT_RESULT)
		say(" %u", message->result);
	if (message->fields & (MCPT_GRANTED_PARTY | MCPT_USER)) {
		say(" ");
		say_name(message->fields & MCPT_USER ? message->user : message->granted_party);
	}
}

static void on_event(const struct fp_floor_event *event)
{
	last_event[event->change] = *event;
}

const char *script_take(void)
{
	static char taken[sizeof(said)];

	memcpy(taken, said, sizeof(said));
	said[0] = '\0';
	return taken;
}

void script_start(struct fp_call call)
{
	if (call.timers.c7 == 0)
		call.timers.c7 = 1;
	world_on_message = on_message;
	world_on_event = on_event;
	memset(last_event, 0, sizeof(last_event));
	world_start(&call);
	world.instant = true;
	script_take();
}

void script_join(enum side side, enum who first, enum who last)
{
	for (enum who who = first; who <= last; who++)
		world_join(who, side, world_settings(who, QUEUEING, 5));
	script_take();
}

void script_change(enum who who, uint32_t flags, uint8_t priority, enum fp_rank rank)
{
	struct floor_member_settings settings = world_settings(who, flags, priority);

	settings.rank = rank;
	world_update(who, settings);
}

void press(enum who who)
{
	assert_true(world_send(who, MCPT_REQUEST));
}

void release(enum who who)
{
	assert_true(world_send(who, MCPT_RELEASE));
}

void talk_for(enum who who, uint64_t seconds)
{
	for (; seconds > 0; seconds--) {
		assert_true(world_voice(who));
		world_wait(1000);
	}
	assert_true(world_voice(who));
}
