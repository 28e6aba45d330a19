/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio's part in one call: its voice and its floor, however the call was set up. */
#include "tools/fpradio/onnet/call.h"

#include "tools/fpradio/memory.h"
#include "tools/fpradio/onnet/bearer.h"
#include "tools/fpradio/onnet/standing.h"

#define CALL_FIELD TEXT("call", call->voice.call)

const char *call_read_uri(struct octets text, char uri[FP_URI_SIZE])
{
	text.length = MIN(text.length, FP_URI_SIZE - 1);
	*octets_copy((uint8_t *)uri, text) = '\0';
	return text.length ? uri : NULL;
}

/* A release is over when the server has taken it, so that the next talker finds the floor free. */
static void settle_release(struct call *call)
{
	if (!call->button.down && call->floor.state != FLOOR_PENDING_RELEASE)
		button_settle(&call->button, true);
}

static void on_granted(struct call *call, const struct mcpt_message *message)
{
	if (message->audio_ssrc && !timer_running(&call->sender.timer))
		call->sender.next.ssrc = message->audio_ssrc;
	if (!(message->indicator & (MCPT_DUAL_FLOOR | MCPT_MULTI_TALKER)))
		receiver_silence(&call->receiver, 0);
	button_granted(&call->button, message->priority, message->duration);
}

static void on_taken(struct call *call, const struct mcpt_message *message)
{
	struct radio *radio = call->voice.radio;
	char texts[2][FP_URI_SIZE];
	const char *talker = call_read_uri(message->granted_party, texts[0]);
	const char *alias = call_read_uri(message->alias, texts[1]);

	receiver_talker(&call->receiver, message->audio_ssrc, talker,
			message->indicator & (MCPT_DUAL_FLOOR | MCPT_MULTI_TALKER));
	report(radio, "taken",
	       FIELDS(CALL_FIELD, TEXT("talker", talker), TEXT("alias", alias),
		      FLAG("emergency", message->indicator & MCPT_EMERGENCY_CALL),
		      FLAG("imminent_peril", message->indicator & MCPT_IMMINENT_PERIL_CALL),
		      FLAG("broadcast", message->indicator & MCPT_BROADCAST_CALL)),
	       "%s is talking in %s", radio_shorten(radio, alias ?: talker).text,
	       radio_shorten(radio, call->voice.call).text);
}

/* The server repeats Floor Idle, which is news only once. */
static void on_idle(struct call *call, const struct mcpt_message *message)
{
	if (message->indicator & MCPT_DUAL_FLOOR)
		return;
	receiver_silence(&call->receiver, 0);
	if (!call->idle)
		report(call->voice.radio, "idle", FIELDS(CALL_FIELD), "the floor of %s is free",
		       radio_shorten(call->voice.radio, call->voice.call).text);
	call->idle = true;
}

static void on_notice(void *context, enum floor_notice notice, const struct mcpt_message *message)
{
	struct call *call = context;

	if (notice == FLOOR_GRANTED || notice == FLOOR_TAKEN)
		call->idle = false;
	switch (notice) {
	case FLOOR_GRANTED:
		on_granted(call, message);
		break;
	case FLOOR_DENIED:
		button_refused(&call->button, "denied", message->cause,
			       mcpt_deny_cause_name(message->cause));
		break;
	case FLOOR_REVOKED:
		button_refused(&call->button, "revoked", message->cause,
			       mcpt_revoke_cause_name(message->cause));
		break;
	case FLOOR_LOST:
		button_refused(&call->button, "lost", 0,
			       message->fields ? "the server has dropped the request"
					       : "no answer");
		break;
	case FLOOR_POSITION:
		button_queued(&call->button, message->queue_info.position);
		break;
	case FLOOR_INTERRUPTED:
		sender_stop(&call->sender);
		break;
	case FLOOR_TAKEN:
		on_taken(call, message);
		break;
	case FLOOR_IDLE:
		on_idle(call, message);
		break;
	case FLOOR_TALKER_LEFT:
		receiver_silence(&call->receiver, message->audio_ssrc);
		break;
	}
}

void call_send_floor(struct call *call, struct mcpt_message *message)
{
	uint8_t packet[MCPT_SIZE_MAX];

	message->ssrc = call->path.peer_options.floor_ssrc ?: call->sender.next.ssrc;

	int length = mcpt_encode(message, MCPT_CURRENT, packet, sizeof(packet));

	if (length > 0)
		path_send(&call->path, packet, length);
}

static void send_floor(void *call, struct mcpt_message *message)
{
	call_send_floor(call, message);
}

static void on_floor_timer(void *context)
{
	struct call *call = context;

	floor_client_expired(&call->floor);
	settle_release(call);
}

static void set_floor_timer(void *context, unsigned int ms)
{
	struct call *call = context;

	if (ms)
		timer_start(&call->floor_timer, ms, on_floor_timer, call);
	else
		timer_stop(&call->floor_timer);
}

static void send_voice(void *context, const uint8_t *packet, size_t length)
{
	path_send(&((struct call *)context)->path, packet, length);
}

static void let_go(void *context)
{
	struct call *call = context;

	button_lift(&call->button);
	floor_client_release(&call->floor);
	settle_release(call);
}

static void take_floor_message(struct call *call, const struct rtcp_packet *packet, bool by_bearer)
{
	struct mcpt_message message;

	if (mcpt_decode(packet, &message) < 0) {
		totals.rejected++;
		return;
	}
	if (message.indicator & MCPT_SYSTEM_CALL)
		call_mark_system(call);
	floor_client_receive(&call->floor, &message, by_bearer);
	settle_release(call);
}

/* A talker gets its own voice back from a bearer. */
static void take_voice(struct call *call, const struct datagram *datagram, bool by_bearer)
{
	if (rtp_check(datagram->data, datagram->length) != RTP_VALID)
		totals.rejected++;
	else if (!call->held && !(by_bearer && rtp_ssrc(datagram->data) == call->sender.next.ssrc))
		receiver_input(&call->receiver, (struct octets){datagram->data, datagram->length},
			       datagram->time_ns, by_bearer);
}

void call_input(struct call *call, const struct datagram *datagram, bool by_bearer)
{
	struct octets rest = {datagram->data, datagram->length};
	struct rtcp_packet packet;

	if (!rtp_is_rtcp(rest.data, rest.length)) {
		if (call->state == CALL_ACTIVE)
			take_voice(call, datagram, by_bearer);
		return;
	}
	while (rtcp_next(&rest, &packet) > 0) {
		if (packet.kind == RTCP_MCPT && call->state == CALL_ACTIVE)
			take_floor_message(call, &packet, by_bearer);
		else if (packet.kind == RTCP_MCPC && !by_bearer)
			standing_input(call, &packet);
	}
}

static void on_unicast(void *call, struct datagram *datagram)
{
	call_input(call, datagram, false);
}

static void request_floor(struct call *call, uint8_t priority)
{
	if (call->receiver.floor_controlled && call->floor.state != FLOOR_HAS_PERMISSION) {
		floor_client_request(&call->floor, priority);
		return;
	}
	button_speak(&call->button);
}

void call_press(struct call *call, uint8_t priority, enum button_wish wish)
{
	button_press(&call->button, wish);
	request_floor(call, priority);
}

void call_press_implicitly(struct call *call)
{
	button_press(&call->button, BUTTON_SPEECH);
	call->path.options.implicit_request = true;
	call->path.options.granted = true;
}

void call_press_answered(struct call *call)
{
	const struct body_floor_options *answer = &call->path.peer_options;

	if (!call->path.options.implicit_request)
		return;
	call->path.options.implicit_request = false;
	call->path.options.granted = false;
	if (answer->ssrc)
		call->sender.next.ssrc = answer->ssrc;
	if (call->button.down && (answer->implicit_request || answer->granted))
		floor_client_requested(&call->floor, answer->granted);
	else if (call->button.down)
		request_floor(call, 0);
}

void call_release(struct call *call)
{
	button_release(&call->button);
	let_go(call);
}

static void hold(struct call *call, bool held)
{
	if (call->held == held)
		return;
	call->held = held;
	if (held) {
		receiver_reset(&call->receiver);
		button_give_up(&call->button);
		floor_client_release(&call->floor);
	}
	report(call->voice.radio, held ? "held" : "resumed", FIELDS(CALL_FIELD),
	       held ? "%s gives way to a system call" : "is back in %s",
	       radio_shorten(call->voice.radio, call->voice.call).text);
}

static void review_holds(const struct client *client)
{
	bool system = false;

	for (const GList *link = client->calls.head; link; link = link->next)
		system |= ((const struct call *)link->data)->system;
	for (const GList *link = client->calls.head; link; link = link->next) {
		struct call *call = link->data;

		if (call->state == CALL_ACTIVE)
			hold(call, system && !call->system && !call->emergency);
	}
}

void call_mark_system(struct call *call)
{
	if (call->system)
		return;
	call->system = true;
	review_holds(call->client);
}

void call_mark_emergency(struct call *call, bool emergency)
{
	call->emergency = emergency;
	review_holds(call->client);
}

static void reset_floor(struct call *call)
{
	static const struct floor_ops ops = {send_floor, set_floor_timer, on_notice};

	timer_stop(&call->floor_timer);
	call->floor = (struct floor_client){
		.ops = &ops, .context = call, .user = call->voice.radio->user};
	call->idle = false;
}

struct call *call_new(struct client *client)
{
	static const struct sender_ops sender_ops = {send_voice, let_go};
	struct call *call = allocate(sizeof(*call));

	call->link.data = call;
	call->client = client;
	call->voice.radio = client->agent.radio;
	call->path = (struct path){.settings = &client->paths,
				   .voice = &call->voice,
				   .receive = on_unicast,
				   .context = call};
	call->receiver.voice = &call->voice;
	call->button.sender = &call->sender;
	sender_init(&call->sender, &call->voice, &sender_ops, call);
	reset_floor(call);
	g_queue_push_tail_link(&client->calls, &call->link);
	return call;
}

void call_name(struct call *call, const char *name, enum body_session kind)
{
	snprintf(call->voice.call, sizeof(call->voice.call), "%s", name);
	call->kind = kind;
}

void call_select(struct call *call)
{
	g_queue_unlink(&call->client->calls, &call->link);
	g_queue_push_head_link(&call->client->calls, &call->link);
}

void call_begin(struct call *call)
{
	struct radio *radio = call->voice.radio;

	call->state = CALL_ACTIVE;
	call->receiver.floor_controlled = call->path.floor_controlled;
	call_select(call);
	report(radio, "joined",
	       FIELDS(CALL_FIELD, TEXT("session", call->identity),
		      FLAG("floor_control", call->path.floor_controlled),
		      FLAG("protected", call->path.audio.keys.out),
		      FLAG("by_bearer", !call->session)),
	       "is in a call with %s%s", radio_shorten(radio, call->voice.call).text,
	       call->session ? "" : ", by broadcast");
	work_end(call->set_up_work, true);
	call->set_up_work = 0;
	review_holds(call->client);
}

void call_end(struct call *call, const char *reason)
{
	struct client *client = call->client;

	button_give_up(&call->button);
	work_end(call->set_up_work, false);
	call->set_up_work = 0;
	bearers_forget_call(client, call);
	receiver_reset(&call->receiver);
	reset_floor(call);
	if (reason && (call->state == CALL_ACTIVE || call->state == CALL_RINGING))
		report(call->voice.radio, "left", FIELDS(CALL_FIELD, TEXT("reason", reason)),
		       "has left %s: %s", radio_shorten(call->voice.radio, call->voice.call).text,
		       reason);
	if (call->state == CALL_ACTIVE && call->identity) {
		replace(&client->last_call, call->voice.call);
		replace(&client->last_session, call->identity);
	}
	replace(&call->identity, NULL);
	call->state = CALL_VACANT;
	call->path.options.implicit_request = call->path.options.granted = false;
	call->system = call->held = call->emergency = false;
	if (reason)
		review_holds(client);
}

void call_transfer(struct call *from, struct call *to)
{
	call_name(to, from->voice.call, from->kind);
	sender_load(&to->sender, from->sender.clip, from->sender.length);
	to->state = from->state;
	to->emergency = from->emergency;
	to->path.options.implicit_request = from->path.options.implicit_request;
	to->button = from->button;
	to->button.sender = &to->sender;
	to->set_up_work = from->set_up_work;
	from->button = (struct button){.sender = &from->sender};
	from->set_up_work = 0;
	call_end(from, NULL);
}

void call_free(struct call *call)
{
	call_end(call, NULL);
	agent_disown(&call->client->agent, call);
	path_close(&call->path);
	g_queue_unlink(&call->client->calls, &call->link);
	free(call);
}

struct call *call_find(const struct client *client, const char *name)
{
	for (const GList *link = client->calls.head; link; link = link->next) {
		struct call *call = link->data;

		if (call->state != CALL_VACANT && (!name || !strcasecmp(call->voice.call, name)))
			return call;
	}
	return NULL;
}
