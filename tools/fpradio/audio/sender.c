/* SPDX-License-Identifier: BSD-3-Clause */
/* Sends speech as RTP, a frame every 20 ms, and reports `talked` after each burst. */
#include "tools/fpradio/audio/sender.h"

#include <errno.h>
#include <sys/param.h>

#include "lib/base/clock.h"

/* After a stall, catch up at twice the pace: a sudden flood would meet the server's rate limit. */
#define CATCH_UP_MS (AMR_FRAME_MS / 2)

uint32_t voice_digest(struct octets payload)
{
	uint32_t hash = 2166136261U; /* FNV-1a */

	for (size_t i = 0; i < payload.length; i++)
		hash = (hash ^ payload.data[i]) * 16777619U;
	return hash;
}

void sender_init(struct sender *sender, const struct voice *voice, const struct sender_ops *ops,
		 void *context)
{
	*sender = (struct sender){
		.voice = voice,
		.ops = ops,
		.context = context,
		.next = {.ssrc = radio_random() | 1, .sequence = radio_random() & INT16_MAX},
	};
}

void sender_load(struct sender *sender, struct clip *clip, size_t frames)
{
	sender->clip = clip;
	sender->position = 0;
	sender->length = frames;
}

int sender_load_line(struct sender *sender, struct line *line, const char *path, bool held)
{
	const char *duration = line_option(line, "for");
	struct clip *clip;
	uint32_t ms = 0;

	if (radio_read_clip(sender->voice->radio, line, path, &clip) < 0 ||
	    line_duration(line, duration, &ms) < 0)
		return -EINVAL;
	if (duration)
		sender_load(sender, clip, howmany(ms, AMR_FRAME_MS));
	else
		sender_load(sender, clip, held ? SENDER_ENDLESS : clip_frames(clip));
	return 0;
}

static void send_frame(struct sender *sender)
{
	const struct voice *voice = sender->voice;
	uint8_t packet[RTP_HEADER_SIZE + AMR_PAYLOAD_MAX];
	uint8_t *payload = packet + RTP_HEADER_SIZE;
	size_t length = amr_pack(clip_frame(sender->clip, voice->mode, sender->position++), 1,
				 voice->octet_aligned, payload);

	sender->next.payload_type = voice->payload_type;
	sender->next.marker = sender->packets++ == 0;
	rtp_write_header(packet, &sender->next);
	sender->next.sequence++;
	sender->next.timestamp += AMR_FRAME_SAMPLES;
	sender->digest += voice_digest((struct octets){payload, length});
	totals.sent++;
	sender->ops->send(sender->context, packet, RTP_HEADER_SIZE + length);
}

/* The end comes a tick after the last frame, so that Floor Release does not overtake it. */
static void on_tick(void *context)
{
	struct sender *sender = context;

	if (sender->position >= sender->length) {
		sender->ops->finished(sender->context);
		return;
	}
	send_frame(sender);
	sender->due_ms += AMR_FRAME_MS;

	int64_t wait = (int64_t)(sender->due_ms - clock_ms());

	timer_start(&sender->timer, MAX(wait, CATCH_UP_MS), on_tick, sender);
}

void sender_start(struct sender *sender)
{
	if (timer_running(&sender->timer))
		return;
	sender->due_ms = clock_ms();
	sender->next.timestamp = sender->next.ssrc + sender->due_ms * (AMR_RATE / 1000);
	if (sender->position < sender->length)
		on_tick(sender);
	else
		timer_start(&sender->timer, 0, on_tick, sender);
}

void sender_stop(struct sender *sender)
{
	uint32_t packets = sender->packets;

	timer_stop(&sender->timer);
	if (!packets)
		return;
	report(sender->voice->radio, "talked",
	       FIELDS(TEXT("call", sender->voice->call), NUMBER("ssrc", sender->next.ssrc),
		      NUMBER("packets", packets),
		      NUMBER("first_sequence", (uint16_t)(sender->next.sequence - packets)),
		      NUMBER("digest", sender->digest),
		      FLAG("whole", sender->position >= sender->length)),
	       "talked for %.2f s (%u packets)", packets * AMR_FRAME_MS / 1e3, packets);
	sender->packets = 0;
	sender->digest = 0;
}
