/* SPDX-License-Identifier: BSD-3-Clause */
/* Sets up, upgrades and releases a private call. */
#include "tools/fpradio/offnet/private.h"

#include <errno.h>

#include "tools/fpradio/memory.h"

#define TRIES 25 /* of one message, a pace apart */
#define RINGING_MS 30000
#define RINGING_PACES 10 /* between a caller's reminders */

enum private_state {
	PRIVATE_DIALLING,
	PRIVATE_AWAITING_ANSWER,
	PRIVATE_RINGING,
	PRIVATE_ANSWERED, /* until the caller has acknowledged */
	PRIVATE_ACTIVE,
	PRIVATE_RELEASING,
};

struct private_call {
	struct talk talk;
	enum private_state state;
	uint16_t id;
	bool outgoing;
	bool manual;
	bool emergency;
	GBytes *offer; /* that we were called with */
	work_id work;

	enum monp_type repeated; /* until its answer comes, or 0 */
	unsigned int tries;
	bool reached;
	struct timer timer;
	struct timer ringing_timer;
};

static struct station *station_at(const struct private_call *call)
{
	return call->talk.lane->station;
}

struct lane *private_lane(const struct station *station)
{
	return station->private_call ? station->private_call->talk.lane : NULL;
}

static void send_message(struct private_call *call, enum monp_type type, enum monp_reason reason)
{
	struct octets own = octets_of(station_at(call)->radio->user);
	struct octets other = octets_of(call->talk.lane->name);
	g_autofree char *sdp = talk_describe(&call->talk);

	lane_signal(call->talk.lane,
		    &(struct monp_message){
			    .type = type,
			    .call_id = call->id,
			    .call_type = call->emergency ? MONP_EMERGENCY_PRIVATE_CALL
							 : MONP_PRIVATE_CALL,
			    .manual = call->manual,
			    .reason = reason,
			    .originator = call->outgoing ? own : other,
			    .user = call->outgoing ? other : own,
			    .sdp = octets_of(sdp),
		    });
}

static void settle(struct private_call *call, bool succeeded)
{
	timer_stop(&call->timer);
	call->repeated = 0;
	work_end(call->work, succeeded);
	call->work = 0;
}

void private_free(struct station *station)
{
	struct private_call *call = g_steal_pointer(&station->private_call);

	if (!call)
		return;
	settle(call, call->state == PRIVATE_RELEASING);
	timer_stop(&call->ringing_timer);
	talk_stop(&call->talk, NULL);
	call->talk.lane->urgent = false;
	g_bytes_unref(call->offer);
	free(call);
}

static void end(struct private_call *call, const char *reason)
{
	struct station *station = station_at(call);
	const char *name = call->talk.lane->name;

	if (call->talk.active)
		talk_stop(&call->talk, reason);
	else if (call->state != PRIVATE_RELEASING)
		report(station->radio, call->outgoing ? "refused" : "left",
		       FIELDS(TEXT("call", name), TEXT("reason", reason)),
		       "has no call with %s: %s", radio_shorten(station->radio, name).text, reason);
	private_free(station);
	station_changed(station);
}

void private_abort(struct station *station, const char *reason)
{
	end(station->private_call, reason);
}

static void repeat(void *context)
{
	struct private_call *call = context;
	struct station *station = station_at(call);
	unsigned int paces = call->state == PRIVATE_AWAITING_ANSWER ? RINGING_PACES : 1;

	if (call->tries++ == TRIES) {
		/* The user may have moved, so the next call looks for it anew. */
		memset(call->talk.lane->to, 0, sizeof(call->talk.lane->to));
		end(call, call->reached ? "no response" : "not discovered");
		return;
	}
	if (station->medium->reach(call->talk.lane)) {
		call->reached = true;
		send_message(call, call->repeated, 0);
	}
	timer_start(&call->timer, (uint64_t)paces * station->pace_ms, repeat, call);
}

/* The command in progress lasts until the answer. */
static void insist(struct private_call *call, enum monp_type type)
{
	settle(call, call->state != PRIVATE_RELEASING);
	call->work = work_begin();
	call->repeated = type;
	call->tries = 0;
	repeat(call);
}

static void release(struct private_call *call, const char *reason)
{
	if (call->state == PRIVATE_RELEASING)
		return;
	if (call->state == PRIVATE_RINGING)
		send_message(call, MONP_PRIVATE_REJECT, MONP_DECLINED);
	if (call->state == PRIVATE_RINGING || !call->reached) {
		end(call, reason);
		return;
	}
	timer_stop(&call->ringing_timer);
	talk_stop(&call->talk, reason);
	call->state = PRIVATE_RELEASING;
	insist(call, MONP_PRIVATE_RELEASE);
}

void private_hang_up(struct station *station)
{
	if (station->private_call)
		release(station->private_call, REPORT_LEFT_FREELY);
}

static void on_inactive(void *call)
{
	release(call, "inactivity");
}

static void on_unanswered(void *context)
{
	struct private_call *call = context;

	send_message(call, call->outgoing ? MONP_PRIVATE_RELEASE : MONP_PRIVATE_REJECT,
		     MONP_FAILED);
	end(call, "no answer");
}

static void set_emergency(struct private_call *call, bool emergency, const char *user)
{
	if (emergency == call->emergency)
		return;
	call->emergency = emergency;
	talk_report_state(&call->talk, "emergency", emergency, user);
	if (!emergency || user == station_at(call)->radio->user)
		talk_set_urgency(&call->talk, emergency ? PEER_PRIORITY_EMERGENCY : 0);
	lane_set_urgent(call->talk.lane, emergency);
}

static struct private_call *create(struct lane *lane, uint16_t id)
{
	struct private_call *call = allocate(sizeof(*call));

	talk_init(&call->talk, lane, on_inactive, call);
	call->id = id;
	lane->station->private_call = call;
	return call;
}

int private_dial(struct station *station, const char *user, struct line *line)
{
	struct lane *lane = lane_get(station, user);

	if (station->private_call)
		return line_fail(line, "%s has a private call already", station->radio->name);
	if (lane->group || strcmp(user, station->radio->user) == 0)
		return line_fail(line, "%s is not another user", user);

	struct private_call *call = create(lane, radio_random());

	if (talk_press_if_asked(&call->talk, line) < 0) {
		private_free(station);
		return -EINVAL;
	}
	call->outgoing = true;
	call->manual = line_option(line, "manual");
	set_emergency(call, line_option(line, "emergency"), station->radio->user);
	station_changed(station);
	insist(call, MONP_PRIVATE_SETUP);
	return 0;
}

static void accept_call(struct private_call *call)
{
	struct octets offer;

	offer.data = g_bytes_get_data(call->offer, &offer.length);
	timer_stop(&call->ringing_timer);
	if (!talk_start(&call->talk, offer, call->talk.lane->name)) {
		send_message(call, MONP_PRIVATE_REJECT, MONP_MEDIA_FAILURE);
		end(call, "unusable media");
		return;
	}
	call->state = PRIVATE_ANSWERED;
	insist(call, MONP_PRIVATE_ACCEPT);
}

static int require_ringing(const struct station *station, struct line *line)
{
	if (station->private_call && station->private_call->state == PRIVATE_RINGING)
		return 0;
	return line_fail(line, "no call is ringing at %s", station->radio->name);
}

int private_answer(struct station *station, struct line *line)
{
	if (require_ringing(station, line) < 0)
		return -EINVAL;
	accept_call(station->private_call);
	return 0;
}

int private_decline(struct station *station, struct line *line)
{
	if (require_ringing(station, line) < 0)
		return -EINVAL;
	release(station->private_call, "declined");
	return 0;
}

/* An upgrade is the set-up request again, as an emergency. */
int private_set_emergency(struct station *station, bool emergency, struct line *line)
{
	struct private_call *call = station->private_call;

	if (!emergency && !call->emergency)
		return line_fail(line, "the call is in no emergency");
	set_emergency(call, emergency, station->radio->user);
	call->state = PRIVATE_ACTIVE;
	insist(call, emergency ? MONP_PRIVATE_SETUP : MONP_PRIVATE_CANCEL);
	return 0;
}

/* Answers a message that belongs to no call of ours. */
static void reply(struct lane *lane, const struct monp_message *message, enum monp_type type,
		  enum monp_reason reason)
{
	struct monp_message answer = *message;

	answer.type = type;
	answer.reason = reason;
	lane_signal(lane, &answer);
}

static void on_new_call(struct lane *lane, const struct monp_message *setup)
{
	struct station *station = lane->station;
	struct private_call *call = create(lane, setup->call_id);
	bool emergency = setup->call_type == MONP_EMERGENCY_PRIVATE_CALL;

	lane->last_call_id = call->id;
	call->offer = g_bytes_new(setup->sdp.data, setup->sdp.length);
	call->reached = true;
	call->state = PRIVATE_RINGING;
	call->manual = (setup->manual || station->manual_answer) && !emergency;
	report(station->radio, "invited",
	       FIELDS(TEXT("call", lane->name), TEXT("caller", lane->name),
		      FLAG("manual", call->manual)),
	       "is called by %s", radio_shorten(station->radio, lane->name).text);
	set_emergency(call, emergency, lane->name);
	station_changed(station);
	if (!call->manual) {
		accept_call(call);
		return;
	}
	send_message(call, MONP_PRIVATE_RINGING, 0);
	timer_start(&call->ringing_timer, RINGING_MS, on_unanswered, call);
}

static void on_stranger(struct lane *lane, const struct monp_message *message)
{
	struct station *station = lane->station;

	if (message->type == MONP_PRIVATE_RELEASE)
		reply(lane, message, MONP_PRIVATE_RELEASE_ACK, 0);
	if (message->type != MONP_PRIVATE_SETUP || message->call_id == lane->last_call_id ||
	    !octets_equal(message->user, octets_of(station->radio->user)))
		return;
	if (station->private_call)
		reply(lane, message, MONP_PRIVATE_REJECT, MONP_BUSY);
	else if (!talk_accepts(message->sdp))
		reply(lane, message, MONP_PRIVATE_REJECT, MONP_MEDIA_FAILURE);
	else
		on_new_call(lane, message);
}

static void on_setup_again(struct private_call *call, const struct monp_message *setup)
{
	if (call->state == PRIVATE_RINGING)
		send_message(call, MONP_PRIVATE_RINGING, 0);
	if (!call->talk.active)
		return;
	if (setup->call_type == MONP_EMERGENCY_PRIVATE_CALL)
		set_emergency(call, true, call->talk.lane->name);
	send_message(call, MONP_PRIVATE_ACCEPT, 0);
}

static void on_ringing(struct private_call *call)
{
	struct radio *radio = station_at(call)->radio;

	call->tries = 0;
	if (call->state != PRIVATE_DIALLING)
		return;
	call->state = PRIVATE_AWAITING_ANSWER;
	timer_start(&call->ringing_timer, RINGING_MS, on_unanswered, call);
	report(radio, "ringing", FIELDS(TEXT("call", call->talk.lane->name)), "%s is being rung",
	       radio_shorten(radio, call->talk.lane->name).text);
}

static void on_accept(struct private_call *call, const struct monp_message *accept)
{
	bool first = call->state == PRIVATE_DIALLING || call->state == PRIVATE_AWAITING_ANSWER;

	send_message(call, MONP_PRIVATE_ACCEPT_ACK, 0);
	if (first && !talk_start(&call->talk, accept->sdp, station_at(call)->radio->user)) {
		send_message(call, MONP_PRIVATE_RELEASE, 0);
		end(call, "unusable media");
	} else if (call->repeated == MONP_PRIVATE_SETUP) {
		timer_stop(&call->ringing_timer);
		call->state = PRIVATE_ACTIVE;
		settle(call, true);
	}
}

static const char *reason_name(uint64_t reason)
{
	static const char *const names[] = {"declined", "unusable media", "busy",
					    "security failure"};

	return reason < G_N_ELEMENTS(names) ? names[reason] : "no answer";
}

static void on_message(struct private_call *call, const struct monp_message *message)
{
	enum monp_type type = message->type;

	if (type == MONP_PRIVATE_SETUP) {
		on_setup_again(call, message);
	} else if (type == MONP_PRIVATE_RINGING) {
		on_ringing(call);
	} else if (type == MONP_PRIVATE_ACCEPT) {
		on_accept(call, message);
	} else if (type == MONP_PRIVATE_REJECT && !call->talk.active) {
		end(call, reason_name(message->reason));
	} else if (type == MONP_PRIVATE_RELEASE) {
		send_message(call, MONP_PRIVATE_RELEASE_ACK, 0);
		end(call, "released");
	} else if (type == MONP_PRIVATE_RELEASE_ACK && call->state == PRIVATE_RELEASING) {
		end(call, "released");
	} else if (type == MONP_PRIVATE_CANCEL) {
		set_emergency(call, false, call->talk.lane->name);
		send_message(call, MONP_PRIVATE_CANCEL_ACK, 0);
	} else if ((type == MONP_PRIVATE_ACCEPT_ACK && call->repeated == MONP_PRIVATE_ACCEPT) ||
		   (type == MONP_PRIVATE_CANCEL_ACK && call->repeated == MONP_PRIVATE_CANCEL)) {
		call->state = PRIVATE_ACTIVE;
		settle(call, true);
	}
}

void private_input(struct lane *lane, const struct monp_message *message)
{
	struct private_call *call = lane->station->private_call;

	if (call && call->talk.lane == lane && call->id == message->call_id)
		on_message(call, message);
	else
		on_stranger(lane, message);
}
