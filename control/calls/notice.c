/* SPDX-License-Identifier: BSD-3-Clause */

/* Connect and Disconnect, repeated until they are acknowledged (TS 24.380 clause 9.3). */
#include "control/calls/private.h"
#include "lib/codec/mcpc.h"

#include <string.h>

#define SENDS_MAX 3 /* C55 and C56 */
#define ANSWER_CONFIRMED 1

/* The Reason Cause field. */
enum cause {
	CAUSE_BUSY = 0,
	CAUSE_INACTIVITY = 4,
	CAUSE_NOBODY_LEFT = 5,
	CAUSE_GROUP_CALL_TIMER = 7,
	CAUSE_PRIVATE_CALL_LIMIT = 8,
};

struct notice {
	enum mcpc_type type;
	unsigned int sends;
	size_t length; /* 0 until a Connect has been written */
	uint8_t data[FP_DATAGRAM_MAX];
};

void notice_cancel(struct leg *leg)
{
	loop_timer_stop(&leg->timer);
	g_clear_pointer(&leg->notice, g_free);
}

static uint8_t session_type(const struct call *call)
{
	if (call->target == NULL)
		return MCPC_PRIVATE;
	return call->policy->session == BODY_SESSION_CHAT ? MCPC_CHAT : MCPC_PREARRANGED;
}

/* Adds the session identity, at the host by which the party knows us. */
static void encode(struct leg *leg, const struct call *call, struct mcpc_message *message)
{
	const char *host = strchr(sip_session_contact(leg->line->session), '@');
	g_autofree char *identity = g_strconcat("sip:", call->name, host, NULL);
	struct notice *notice = leg->notice;

	message->type = notice->type;
	message->ack_required = true;
	message->ssrc = leg->media.options.floor_ssrc ?: (uint32_t)leg->id;
	message->fields |= MCPC_SESSION;
	message->session_type = session_type(call);
	message->session = octets_of(identity);

	int length = mcpc_encode(message, notice->data, sizeof(notice->data));

	notice->length = MAX(length, 0);
}

static void write_connect(struct leg *leg)
{
	const struct call *call = leg->call;
	char warning[8];
	struct mcpc_message message = {
		.fields = MCPC_STREAMS | (call->target != NULL ? MCPC_GROUP : 0) |
			  (leg->invited ? MCPC_INVITING_USER : MCPC_ANSWER_STATE) |
			  (leg->warning != 0 ? MCPC_WARNING : 0),
		.streams.audio = leg_media_line(leg, LAYOUT_AUDIO),
		.streams.control = call->floor_control ? leg_media_line(leg, LAYOUT_FLOOR) : 0,
		.answer_state = ANSWER_CONFIRMED,
		.group = octets_of(call->target ?: ""),
		.inviting_user = octets_of(call_shown_initiator(call)),
	};

	g_snprintf(warning, sizeof(warning), "%d", leg->warning);
	message.warning = octets_of(warning);
	encode(leg, call, &message);
}

/* A restarted radio would miss every call, so a re-INVITE tries whether its session lives. */
static void give_up_connecting(struct leg *leg)
{
	struct line *line = leg->line;

	follow_silence(line);
	leg_leave(leg, END_FAILED);
	sip_session_reoffer(line->session, line->id, false);
}

static void transmit(void *context)
{
	struct leg *leg = context;
	struct notice *notice = leg->notice;
	struct fp_send command = {FP_MESSAGE(fp_send, FP_SEND), .participant = leg->id};

	if (notice->sends++ == SENDS_MAX) {
		if (notice->type == MCPC_CONNECT)
			give_up_connecting(leg);
		else
			notice_cancel(leg);
		return;
	}
	if (notice->type == MCPC_CONNECT && notice->length == 0)
		write_connect(leg);
	command.length = (uint32_t)notice->length;
	memcpy(command.data, notice->data, notice->length);
	media_command(&command.header, NULL);
	loop_timer_start(&leg->timer, calls.settings.connect_repeat_ms, transmit, leg);
}

static void begin(struct leg *leg, enum mcpc_type type)
{
	notice_cancel(leg);
	leg->notice = g_new0(struct notice, 1);
	leg->notice->type = type;
	loop_timer_start(&leg->timer, 0, transmit, leg);
}

void notice_connect(struct leg *leg)
{
	begin(leg, MCPC_CONNECT);
}

/* Negative if the field has no value for it. */
static int reason_cause(const struct call *call, enum call_end why)
{
	switch (why) {
	case END_HANG_TIME:
		return CAUSE_INACTIVITY;
	case END_TOO_FEW:
		return CAUSE_NOBODY_LEFT;
	case END_MAX_DURATION:
		return call->target != NULL ? CAUSE_GROUP_CALL_TIMER : CAUSE_PRIVATE_CALL_LIMIT;
	default:
		return call->refusal == 486 ? CAUSE_BUSY : -1;
	}
}

void notice_disconnect(struct leg *leg, const struct call *call, enum call_end why)
{
	int cause = reason_cause(call, why);
	struct mcpc_message message = {
		.fields = cause >= 0 ? MCPC_REASON_CAUSE : 0,
		.reason_cause = (uint16_t)cause,
	};

	begin(leg, MCPC_DISCONNECT);
	encode(leg, call, &message);
}

static void acknowledged(struct leg *leg, const struct mcpc_message *message)
{
	bool accepted =
		!(message->fields & MCPC_REASON_CODE) || message->reason_code == MCPC_ACCEPTED;

	if (leg->notice->type == MCPC_CONNECT && !accepted) {
		if (leg->call->target == NULL && message->reason_code == MCPC_BUSY)
			leg->call->refusal = 486;
		leg_leave(leg, END_LEFT);
	} else if (leg->notice->type == MCPC_CONNECT && leg->state != LEG_JOINED) {
		leg_enter(leg);
	} else {
		notice_cancel(leg);
		line_changed(leg->line);
	}
}

void notice_receive(const struct fp_received *received)
{
	struct leg *leg = leg_by_id(received->participant);
	struct octets rest = {received->data, MIN(received->length, sizeof(received->data))};
	struct mcpc_message message;
	struct rtcp_packet packet;

	if (leg != NULL && leg->notice != NULL && leg->notice->sends > 0 &&
	    rtcp_next(&rest, &packet) == 1 && packet.kind == RTCP_MCPC &&
	    mcpc_decode(&packet, &message) == 0 && message.type == MCPC_ACKNOWLEDGE)
		acknowledged(leg, &message);
}
