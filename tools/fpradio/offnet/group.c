/* SPDX-License-Identifier: BSD-3-Clause */
/* Announces, joins and merges the calls of one group. */
#include "tools/fpradio/offnet/group.h"

#include "lib/base/clock.h"
#include "tools/fpradio/memory.h"

#define PROBES 4 /* TFG1, in units of TFG3 */
#define TFG5_MS 30000 /* a call that was left is ignored for this long after it was last heard */

/* What names a call, and decides which of two goes on. */
struct call_identity {
	uint16_t id;
	enum monp_call_type type;
	uint64_t started;
	uint64_t changed;
	char originator[FP_URI_SIZE];
	char changer[FP_URI_SIZE];
};

struct group_call {
	struct talk talk;
	struct call_identity call; /* the present one, or else the last */
	GBytes *sdp;
	struct timer timer; /* the next probe or announcement */
	uint64_t ignored_until;
	uint32_t refresh_ms;
	bool confirm;
	bool probed; /* the next announcement answers a probe */

	/* While it probes. */
	unsigned int probes_left;
	enum monp_call_type wanted;
	work_id work;
};

static struct station *station_at(const struct group_call *group)
{
	return group->talk.lane->station;
}

static const char *own_name(const struct group_call *group)
{
	return station_at(group)->radio->user;
}

static int precedence(enum monp_call_type type)
{
	return type == MONP_EMERGENCY_CALL ? 3
	       : type == MONP_PERIL_CALL   ? 2
					   : type == MONP_BROADCAST_CALL;
}

static const char *state_name(enum monp_call_type type)
{
	return type == MONP_EMERGENCY_CALL ? "emergency"
	       : type == MONP_PERIL_CALL   ? "imminent-peril"
					   : NULL;
}

static uint8_t urgency_of(enum monp_call_type type)
{
	return type == MONP_EMERGENCY_CALL ? PEER_PRIORITY_EMERGENCY
	       : type == MONP_PERIL_CALL   ? PEER_PRIORITY_PERIL
					   : 0;
}

static struct monp_message describe(const struct group_call *group, enum monp_type type)
{
	struct monp_message message = {
		.type = type,
		.call_id = group->call.id,
		.call_type = group->call.type,
		.refresh_ms = group->refresh_ms,
		.started = group->call.started,
		.changed = group->call.changed,
		.group = octets_of(group->talk.lane->name),
		.originator = octets_of(group->call.originator),
		.user = octets_of(group->call.changer),
	};

	if (group->sdp)
		message.sdp.data = g_bytes_get_data(group->sdp, &message.sdp.length);
	return message;
}

static void send_plain(struct group_call *group, enum monp_type type)
{
	struct monp_message message = describe(group, type);

	if (type == MONP_ACCEPT || type == MONP_HERE_IS)
		message.user = octets_of(own_name(group));
	lane_signal(group->talk.lane, &message);
}

static void announce(void *context);

/* Everyone waits a random time, and whoever is first speaks for all. */
static void await_turn(struct group_call *group)
{
	uint32_t least = group->refresh_ms * 2 / 3;

	group->probed = false;
	if (group->talk.receive_only)
		timer_stop(&group->timer);
	else
		timer_start(&group->timer, least + radio_random() % (least + 1), announce, group);
}

static void send_announcement(struct group_call *group, bool confirm)
{
	bool broadcast = group->call.type == MONP_BROADCAST_CALL;
	struct monp_message message =
		describe(group, broadcast ? MONP_BROADCAST : MONP_ANNOUNCEMENT);

	message.confirm = confirm && !broadcast;
	message.probe_response = group->probed && !broadcast;
	lane_signal(group->talk.lane, &message);
	await_turn(group);
}

static void announce(void *context)
{
	struct group_call *group = context;

	send_announcement(group, group->confirm);
}

/* Follows a change of the call's type, which `before` was. */
static void note_type(struct group_call *group, enum monp_call_type before)
{
	enum monp_call_type type = group->call.type;

	if (type == before)
		return;
	if (state_name(before))
		talk_report_state(&group->talk, state_name(before), false, group->call.changer);
	if (state_name(type))
		talk_report_state(&group->talk, state_name(type), true, group->call.changer);
	if (group->talk.urgency > urgency_of(type))
		talk_set_urgency(&group->talk, 0);
	lane_set_urgent(group->talk.lane, type == MONP_EMERGENCY_CALL);
}

/* Times are whole seconds, and a change must be later than the last to be believed. */
static void change_type(struct group_call *group, enum monp_call_type type)
{
	enum monp_call_type before = group->call.type;

	group->call.type = type;
	group->call.changed = MAX(clock_wall_ms() / 1000, group->call.changed + 1);
	g_strlcpy(group->call.changer, own_name(group), FP_URI_SIZE);
	note_type(group, before);
}

void group_upgrade(struct group_call *group, enum monp_call_type type)
{
	if (precedence(type) > precedence(group->call.type)) {
		group->talk.receive_only = false;
		change_type(group, type);
		announce(group);
	}
	talk_set_urgency(&group->talk, MAX(urgency_of(type), group->talk.urgency));
}

int group_cancel(struct group_call *group, enum monp_call_type type, struct line *line)
{
	if (group->call.type != type)
		return line_fail(line, "the call is in no %s", state_name(type));
	if (strcmp(group->call.changer, own_name(group)) != 0 && !station_at(group)->cancel_any)
		return line_fail(line, "only %s, or a radio with cancel-any=on, may end that",
				 group->call.changer);
	change_type(group, MONP_BASIC_CALL);
	send_plain(group, type == MONP_EMERGENCY_CALL ? MONP_EMERGENCY_END : MONP_PERIL_END);
	return 0;
}

static void stop_probing(struct group_call *group, bool succeeded)
{
	work_end(group->work, succeeded);
	group->work = 0;
	group->wanted = 0;
}

static void end(struct group_call *group, const char *reason)
{
	if (group->talk.active)
		group->ignored_until = clock_ms() + TFG5_MS;
	timer_stop(&group->timer);
	stop_probing(group, false);
	talk_stop(&group->talk, reason);
}

static void leave(struct group_call *group, const char *reason)
{
	bool broadcasting = group->talk.active && group->call.type == MONP_BROADCAST_CALL &&
			    !group->talk.receive_only;

	end(group, reason);
	if (broadcasting)
		send_plain(group, MONP_BROADCAST_END);
	lane_set_urgent(group->talk.lane, false);
}

void group_leave(struct group_call *group)
{
	leave(group, REPORT_LEFT_FREELY);
}

static void on_inactive(void *group)
{
	leave(group, "inactivity");
}

/* Makes `call` the present one, in place of any other. */
static bool enter(struct group_call *group, const struct call_identity *call, struct octets sdp)
{
	enum monp_call_type before = group->talk.active ? group->call.type : MONP_BASIC_CALL;
	bool was_receive_only = group->talk.receive_only;

	group->talk.receive_only =
		call->type == MONP_BROADCAST_CALL && strcmp(call->originator, own_name(group)) != 0;
	if (!talk_start(&group->talk, sdp, call->originator)) {
		group->talk.receive_only = was_receive_only;
		return false;
	}
	group->call = *call;
	g_bytes_unref(group->sdp);
	group->sdp = g_bytes_new(sdp.data, sdp.length);
	note_type(group, before);
	return true;
}

static void originate(struct group_call *group)
{
	struct call_identity call = {.id = radio_random(), .type = group->wanted};
	g_autofree char *sdp = talk_describe(&group->talk);

	if (call.type != MONP_BROADCAST_CALL)
		call.started = call.changed = clock_wall_ms() / 1000;
	g_strlcpy(call.originator, own_name(group), FP_URI_SIZE);
	g_strlcpy(call.changer, own_name(group), FP_URI_SIZE);
	group->refresh_ms = station_at(group)->refresh_ms;
	if (!enter(group, &call, octets_of(sdp))) {
		report(station_at(group)->radio, "error", NO_FIELDS,
		       "cannot receive the call's ports");
		end(group, "failure");
		return;
	}
	announce(group);
	stop_probing(group, true);
}

static void probe(void *context)
{
	struct group_call *group = context;
	const struct station *station = station_at(group);

	/* Through IOPS, probes count only once the path is there. */
	if (station->medium->reach(group->talk.lane) && group->probes_left-- == 0) {
		originate(group);
		return;
	}
	send_plain(group, MONP_PROBE);
	timer_start(&group->timer, station->pace_ms, probe, group);
}

void group_call(struct group_call *group, enum monp_call_type type, bool confirm)
{
	if (group->talk.active && type != MONP_BROADCAST_CALL) {
		group_upgrade(group, type);
		return;
	}
	stop_probing(group, true);
	group->work = work_begin();
	group->wanted = type;
	group->confirm = confirm;
	group->ignored_until = 0;
	group->talk.urgency = urgency_of(type);
	group->probes_left = type == MONP_BROADCAST_CALL ? 0 : PROBES;
	probe(group);
}

static bool is_same(const struct call_identity *a, const struct call_identity *b)
{
	return a->id == b->id && strcmp(a->originator, b->originator) == 0;
}

static bool prevails(const struct call_identity *a, const struct call_identity *b)
{
	if (a->type != b->type)
		return precedence(a->type) > precedence(b->type);
	if (a->started != b->started)
		return a->started < b->started;
	return a->id != b->id ? a->id < b->id : strcmp(a->originator, b->originator) < 0;
}

/* The next announcement comes within two paces, unless someone else's does. */
static void answer_soon(struct group_call *group)
{
	if (group->probed || group->talk.receive_only)
		return;
	group->probed = true;
	timer_start(&group->timer, radio_random() % (2 * station_at(group)->pace_ms), announce,
		    group);
}

/* Returns false if the message is older than what we know. */
static bool follow_type(struct group_call *group, const struct call_identity *heard)
{
	enum monp_call_type before = group->call.type;

	if (heard->changed != group->call.changed ? heard->changed < group->call.changed
						  : precedence(heard->type) < precedence(before))
		return false;
	group->call.type = heard->type;
	group->call.changed = heard->changed;
	memcpy(group->call.changer, heard->changer, FP_URI_SIZE);
	group->talk.receive_only &= heard->type == MONP_BROADCAST_CALL;
	note_type(group, before);
	return true;
}

static void join(struct group_call *group, const struct call_identity *heard,
		 const struct monp_message *message)
{
	enum monp_call_type wanted = group->wanted;

	if (!enter(group, heard, message->sdp)) {
		totals.rejected++;
		return;
	}
	group->refresh_ms = MAX(message->refresh_ms ?: station_at(group)->refresh_ms,
				station_at(group)->pace_ms);
	group->confirm = message->confirm;
	await_turn(group);
	if (message->confirm)
		send_plain(group, MONP_ACCEPT);
	stop_probing(group, true);
	if (urgency_of(wanted))
		group_upgrade(group, wanted);
}

static void on_announcement(struct group_call *group, const struct call_identity *heard,
			    const struct monp_message *message)
{
	bool same = is_same(heard, &group->call);
	uint64_t now = clock_ms();

	/* An emergency calls back those who have left. */
	if (!group->talk.active && same && now < group->ignored_until &&
	    (heard->type != MONP_EMERGENCY_CALL || heard->changed == group->call.changed))
		group->ignored_until = now + TFG5_MS;
	else if (!group->talk.active || (!same && prevails(heard, &group->call)))
		join(group, heard, message);
	else if (same && follow_type(group, heard))
		await_turn(group);
	else
		answer_soon(group);
}

static bool read_identity(const struct group_call *group, const struct monp_message *message,
			  struct call_identity *call)
{
	*call = (struct call_identity){
		.id = message->call_id,
		.type = message->type == MONP_BROADCAST	 ? MONP_BROADCAST_CALL
			: state_name(message->call_type) ? message->call_type
							 : MONP_BASIC_CALL,
		.started = message->started,
		.changed = message->changed,
	};
	return station_read_uri(station_at(group), message->originator, call->originator) &&
	       station_read_uri(station_at(group),
				message->user.length ? message->user : message->originator,
				call->changer);
}

static void on_call_message(struct group_call *group, const struct monp_message *message)
{
	struct call_identity heard;

	if (!read_identity(group, message, &heard))
		totals.rejected++;
	else if (message->type == MONP_ANNOUNCEMENT || message->type == MONP_BROADCAST)
		on_announcement(group, &heard, message);
	else if (!group->talk.active || !is_same(&heard, &group->call))
		return;
	else if (message->type != MONP_BROADCAST_END)
		follow_type(group, &heard);
	else if (group->call.type == MONP_BROADCAST_CALL)
		leave(group, "the broadcast has ended");
}

static void on_accept(struct group_call *group, const struct monp_message *message)
{
	struct radio *radio = station_at(group)->radio;
	char user[FP_URI_SIZE];

	if (message->call_id == group->call.id &&
	    station_read_uri(station_at(group), message->user, user) &&
	    strcmp(user, radio->user) != 0)
		report(radio, "accepted",
		       FIELDS(TEXT("call", group->talk.voice.call), TEXT("user", user)),
		       "%s has joined %s", radio_shorten(radio, user).text,
		       radio_shorten(radio, group->talk.voice.call).text);
}

/* The talker invites a newcomer at once, and asks it to confirm. */
static void on_newcomer(struct group_call *group, const struct monp_message *message)
{
	if (group->talk.floor.state == PEER_TALKING)
		send_announcement(group, true);
	else if (message->type == MONP_PROBE)
		answer_soon(group);
}

void group_input(struct group_call *group, const struct monp_message *message)
{
	switch (message->type) {
	case MONP_PROBE:
	case MONP_HERE_IS:
		if (group->talk.active)
			on_newcomer(group, message);
		break;
	case MONP_ACCEPT:
		if (group->talk.active)
			on_accept(group, message);
		break;
	case MONP_WHO_IS:
		break;
	default:
		on_call_message(group, message);
	}
}

void group_arrive(struct group_call *group)
{
	send_plain(group, MONP_HERE_IS);
}

void group_create(struct lane *lane)
{
	lane->group = allocate(sizeof(*lane->group));
	talk_init(&lane->group->talk, lane, on_inactive, lane->group);
}

void group_free(struct group_call *group)
{
	if (!group)
		return;
	end(group, NULL);
	g_bytes_unref(group->sdp);
	free(group);
}

struct talk *group_talk(struct group_call *group)
{
	return &group->talk;
}
