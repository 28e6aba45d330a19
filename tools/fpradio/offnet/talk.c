/* SPDX-License-Identifier: BSD-3-Clause */
/* Joins speech, the distributed floor and a lane. */
#include "tools/fpradio/offnet/talk.h"

#include <errno.h>

#include "lib/base/clock.h"
#include "lib/bodies/body.h"

#define PAYLOAD_TYPE 97
#define T203_MS 4000
#define CALL_FIELD TEXT("call", talk->voice.call)

static void on_taken(struct talk *talk, uint32_t ssrc, struct octets user)
{
	struct radio *radio = talk->voice.radio;
	char uri[FP_URI_SIZE];
	const char *talker = station_read_uri(talk->lane->station, user, uri);

	receiver_talker(&talk->receiver, ssrc, talker, false);
	report(radio, "taken", FIELDS(CALL_FIELD, TEXT("talker", talker)), "%s is talking in %s",
	       radio_shorten(radio, talker).text, radio_shorten(radio, talk->voice.call).text);
}

static void on_news(void *context, enum peer_news news, uint32_t value, struct octets user)
{
	struct talk *talk = context;
	struct radio *radio = talk->voice.radio;

	switch (news) {
	case PEER_GRANTED:
		receiver_silence(&talk->receiver, 0);
		button_granted(&talk->button, talk->floor.priority, value);
		break;
	case PEER_DENIED:
		button_refused(&talk->button, "denied", value, mcpt_deny_cause_name(value));
		break;
	case PEER_REVOKED:
		button_refused(&talk->button, "revoked", value, mcpt_revoke_cause_name(value));
		break;
	case PEER_UNANSWERED:
		button_refused(&talk->button, "lost", 0, "no answer");
		break;
	case PEER_PLACED:
		button_queued(&talk->button, value);
		break;
	case PEER_TAKEN:
		on_taken(talk, value, user);
		break;
	case PEER_IDLE:
		receiver_silence(&talk->receiver, 0);
		report(radio, "idle", FIELDS(CALL_FIELD), "the floor of %s is free",
		       radio_shorten(radio, talk->voice.call).text);
		break;
	}
}

static void transmit(struct talk *talk, enum traffic traffic, const uint8_t *data, size_t length)
{
	talk->active_ms = clock_ms();
	talk->lane->station->medium->send(talk->lane, traffic, (struct octets){data, length});
}

static void send_floor(void *talk, const struct mcpt_message *message)
{
	uint8_t data[FP_DATAGRAM_MAX];
	int length = mcpt_encode(message, MCPT_CURRENT, data, sizeof(data));

	if (length > 0)
		transmit(talk, TRAFFIC_FLOOR, data, length);
}

static void send_voice(void *talk, const uint8_t *packet, size_t length)
{
	transmit(talk, TRAFFIC_VOICE, packet, length);
}

static void run_floor_timer(void *context)
{
	struct talk *talk = context;
	uint64_t now = clock_ms();

	peer_floor_expire(&talk->floor, now);
	if (talk->floor.deadline == PEER_NEVER)
		timer_stop(&talk->floor_timer);
	else
		timer_start(&talk->floor_timer, talk->floor.deadline - now, run_floor_timer, talk);
}

static void run_hang_timer(void *context)
{
	struct talk *talk = context;
	uint64_t quiet = clock_ms() - talk->active_ms, limit = talk->lane->station->hang_time_ms;

	if (quiet < limit)
		timer_start(&talk->hang_timer, limit - quiet, run_hang_timer, talk);
	else
		talk->inactive(talk->owner);
}

void talk_let_go(struct talk *talk)
{
	button_lift(&talk->button);
	button_settle(&talk->button, true);
	if (!talk->active)
		return;
	peer_floor_release(&talk->floor, clock_ms());
	run_floor_timer(talk);
}

static void finish_speech(void *talk)
{
	talk_let_go(talk);
}

void talk_init(struct talk *talk, struct lane *lane, loop_callback *inactive, void *owner)
{
	static const struct sender_ops ops = {send_voice, finish_speech};

	*talk = (struct talk){
		.lane = lane,
		.inactive = inactive,
		.owner = owner,
		.voice = {.radio = lane->station->radio,
			  .payload_type = PAYLOAD_TYPE,
			  .mode = AMR_BEST_MODE,
			  .octet_aligned = true},
		.button.sender = &talk->sender,
		.receiver = {.voice = &talk->voice, .floor_controlled = true},
	};
	g_strlcpy(talk->voice.call, lane->name, sizeof(talk->voice.call));
	sender_init(&talk->sender, &talk->voice, &ops, talk);
}

char *talk_describe(struct talk *talk)
{
	const struct station *station = talk->lane->station;
	struct ports ports = station->medium->offer(talk->lane);
	struct body_codec codec = {AMR_RATE, talk->voice.payload_type, "AMR-WB", ""};
	const struct body_media media[] = {
		{BODY_AUDIO, .endpoint = ports.of[TRAFFIC_VOICE], .codecs = &codec,
		 .codec_count = 1},
		{BODY_FLOOR, .endpoint = ports.of[TRAFFIC_FLOOR],
		 .floor.queueing = station->queueing},
	};
	struct body_sdp sdp = {.origin = station->address, .media = media, .media_count = 2};
	struct body_text text = {0};

	if (talk->voice.octet_aligned)
		g_strlcpy(codec.fmtp, "octet-align=1", sizeof(codec.fmtp));
	body_write(&(struct body){.sdp = &sdp}, &text);
	return text.data;
}

static bool read_sdp(struct octets sdp, struct ports *ports, struct voice *voice)
{
	struct body body;
	bool parsed = body_read(&body, "application/sdp", (const char *)sdp.data, sdp.length) == 0;
	const struct body_media *audio = parsed ? body_sdp_find(body.sdp, BODY_AUDIO, 0) : NULL;
	const struct body_media *floor = parsed ? body_sdp_find(body.sdp, BODY_FLOOR, 0) : NULL;
	const struct body_codec *codec = audio ? body_media_codec(audio, "AMR-WB") : NULL;
	bool usable =
		codec && floor && !audio->secure && audio->endpoint.port && floor->endpoint.port;

	if (usable) {
		*ports = (struct ports){{audio->endpoint, floor->endpoint}};
		voice->payload_type = codec->payload_type;
		voice->octet_aligned = strstr(codec->fmtp, "octet-align=1");
	}
	body_free(&body);
	return usable;
}

bool talk_accepts(struct octets sdp)
{
	return read_sdp(sdp, &(struct ports){0}, &(struct voice){0});
}

static void press(struct talk *talk)
{
	if (talk->receive_only) {
		button_refused(&talk->button, "denied", MCPT_DENY_RECEIVE_ONLY,
			       mcpt_deny_cause_name(MCPT_DENY_RECEIVE_ONLY));
		return;
	}
	peer_floor_press(&talk->floor, clock_ms(), MAX(talk->priority, talk->urgency));
	run_floor_timer(talk);
}

static void activate(struct talk *talk)
{
	static const struct peer_ops ops = {send_floor, on_news};
	struct station *station = talk->lane->station;
	struct peer_settings settings = {
		.user = station->radio->user,
		.ssrc = talk->sender.next.ssrc,
		.pace_ms = station->pace_ms,
		.silence_ms = T203_MS,
		.max_talk_ms = station->max_talk_ms,
		.queueing = station->queueing,
		.is_private = !talk->lane->group,
	};

	peer_floor_init(&talk->floor, &settings, &ops, talk);
	talk->active = true;
	talk->active_ms = clock_ms();
	timer_start(&talk->hang_timer, station->hang_time_ms, run_hang_timer, talk);
	g_queue_push_head(&station->calls, talk);
}

/* When calls merge the floor goes on as it was, and settles any contest between two talkers. */
bool talk_start(struct talk *talk, struct octets sdp, const char *originator)
{
	struct radio *radio = talk->voice.radio;
	bool merged = talk->active;
	struct ports ports;

	if (!read_sdp(sdp, &ports, &talk->voice) ||
	    !talk->lane->station->medium->tune(talk->lane, &ports))
		return false;
	if (!merged)
		activate(talk);
	report(radio, "joined",
	       FIELDS(CALL_FIELD, TEXT("originator", originator), FLAG("merged", merged)),
	       "is in a call with %s%s", radio_shorten(radio, talk->voice.call).text,
	       merged ? ", which has taken in its own" : "");
	if (talk->receive_only && talk->floor.pressed) {
		button_refused(&talk->button, "revoked", MCPT_REVOKE_PREEMPTED,
			       "a broadcast has begun");
		talk_let_go(talk);
	}
	if (!merged && talk->button.down)
		press(talk);
	return true;
}

void talk_stop(struct talk *talk, const char *reason)
{
	struct radio *radio = talk->voice.radio;

	button_give_up(&talk->button);
	if (!talk->active)
		return;
	peer_floor_release(&talk->floor, clock_ms());
	timer_stop(&talk->floor_timer);
	timer_stop(&talk->hang_timer);
	receiver_reset(&talk->receiver);
	talk->lane->station->medium->tune(talk->lane, NULL);
	g_queue_remove(&talk->lane->station->calls, talk);
	talk->active = false;
	talk->urgency = 0;
	if (reason)
		report(radio, "left", FIELDS(CALL_FIELD, TEXT("reason", reason)), "has left %s: %s",
		       radio_shorten(radio, talk->voice.call).text, reason);
}

struct talk *talk_find(const struct station *station, const char *name)
{
	for (const GList *link = station->calls.head; link; link = link->next)
		if (!name || strcmp(((struct talk *)link->data)->voice.call, name) == 0)
			return link->data;
	return NULL;
}

int talk_press_line(struct talk *talk, struct line *line, const char *path, enum button_wish wish)
{
	uint32_t priority = talk->lane->station->priority;

	if (line_number(line, line_option(line, "priority"), 1, priority, &priority) < 0 ||
	    sender_load_line(&talk->sender, line, path, wish == BUTTON_ANSWER) < 0)
		return -EINVAL;
	button_press(&talk->button, wish);
	talk->priority = priority;
	if (talk->active)
		press(talk);
	return 0;
}

int talk_press_if_asked(struct talk *talk, struct line *line)
{
	const char *path = line_option(line, "say");

	if (!path && !line_option(line, "talk") && !line_option(line, "for"))
		return 0;
	return talk_press_line(talk, line, path, BUTTON_SPEECH);
}

void talk_set_urgency(struct talk *talk, uint8_t urgency)
{
	bool changed = urgency != talk->urgency;

	talk->urgency = urgency;
	if (changed && talk->active && talk->floor.pressed)
		press(talk);
}

static void take_floor_messages(struct talk *talk, struct octets rest)
{
	struct mcpt_message message;
	struct rtcp_packet packet;

	while (rtcp_next(&rest, &packet) > 0) {
		if (packet.kind != RTCP_MCPT)
			continue;
		if (mcpt_decode(&packet, &message) == 0)
			peer_floor_receive(&talk->floor, clock_ms(), &message);
		else
			totals.rejected++;
	}
}

/* Multicast and bearers bring a talker its own voice back. */
void talk_input(struct talk *talk, const struct datagram *datagram, bool by_bearer)
{
	struct octets data = {datagram->data, datagram->length};

	if (rtp_is_rtcp(data.data, data.length)) {
		take_floor_messages(talk, data);
	} else if (rtp_check(data.data, data.length) != RTP_VALID) {
		totals.rejected++;
	} else if (rtp_ssrc(data.data) != talk->sender.next.ssrc) {
		talk->active_ms = clock_ms();
		peer_floor_hear(&talk->floor, talk->active_ms, rtp_ssrc(data.data));
		receiver_input(&talk->receiver, data, datagram->time_ns, by_bearer);
	}
	run_floor_timer(talk);
}

void talk_report_state(struct talk *talk, const char *state, bool active, const char *user)
{
	struct radio *radio = talk->voice.radio;

	report(radio, state, FIELDS(CALL_FIELD, FLAG("active", active), TEXT("user", user)),
	       "%s has %s the %s in %s", radio_shorten(radio, user).text,
	       active ? "declared" : "ended", state, radio_shorten(radio, talk->voice.call).text);
}
