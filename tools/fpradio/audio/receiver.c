/* SPDX-License-Identifier: BSD-3-Clause */
/* Hears the voice of one call, by however many paths it comes. */
#include "tools/fpradio/audio/receiver.h"

#include <sys/param.h>

#include "tools/fpradio/audio/recorder.h"
#include "tools/fpradio/audio/window.h"
#include "tools/fpradio/memory.h"

/*
 * Silence is counted in ticks without a packet, not read from the clock. The sockets are read
 * between two ticks, so a process that was held up does not take its backlog for silence.
 */
#define TICK_MS 100
#define TICKS_AFTER_RELEASE 2
#define TICKS_WITHOUT_FLOOR 10
#define TICKS_T103 40

#define REORDER_FRAMES 25 /* room before a burst's first arrival, for packets that it overtook */
#define TAKE_FRAMES 3000 /* a longer burst is recorded a minute at a time */

/* The part of a burst that has not been recorded yet. */
struct take {
	struct amr_frame frames[REORDER_FRAMES + TAKE_FRAMES + AMR_FRAMES_MAX];
	size_t first;
	size_t end;
	size_t place;
	uint32_t timestamp; /* of frames[REORDER_FRAMES] */
};

struct burst {
	int64_t first;
	int64_t last;
	uint32_t packets; /* 0: there is no burst */
	uint32_t by_bearer;
	uint32_t duplicates;
	uint32_t reordered;
	uint32_t undecodable;
	uint32_t digest;
};

struct source {
	struct source *next;
	uint32_t ssrc;
	char *user;
	bool has_floor;
	bool announced; /* floor control has named it, and its burst has not begun */
	unsigned int silent_ticks;
	struct window window;
	struct burst burst;
	struct take *take;
};

static void finish_take(struct recorder *recorder, struct source *source)
{
	struct take *take = source->take;

	if (take)
		recorder_finish(recorder, take->place, take->frames + take->first,
				take->end - take->first);
	free(take);
	source->take = NULL;
}

static struct take *begin_take(struct recorder *recorder, uint32_t timestamp, uint64_t time_ns)
{
	struct take *take = allocate(sizeof(*take));

	for (size_t i = 0; i < sizeof(take->frames) / sizeof(take->frames[0]); i++)
		take->frames[i] = (struct amr_frame){.type = AMR_NO_DATA, .good = true};
	take->first = take->end = REORDER_FRAMES;
	take->place = recorder_begin(recorder, time_ns);
	take->timestamp = timestamp;
	return take;
}

static int frame_index(const struct take *take, uint32_t timestamp)
{
	return REORDER_FRAMES + (int32_t)(timestamp - take->timestamp) / AMR_FRAME_SAMPLES;
}

static void record(const struct voice *voice, struct source *source, struct octets packet,
		   uint64_t time_ns)
{
	struct recorder *recorder = voice->radio->recorder;
	struct octets payload = rtp_payload(packet.data, packet.length);
	uint32_t timestamp = rtp_read_header(packet.data).timestamp;
	struct amr_frame frames[AMR_FRAMES_MAX];
	int count = amr_unpack(payload.data, payload.length, voice->octet_aligned, frames);

	/* A system call on a bearer comes with no SDP of the talker's to give its packing. */
	if (count < 0)
		count = amr_unpack(payload.data, payload.length, !voice->octet_aligned, frames);
	if (count < 0) {
		source->burst.undecodable++;
		return;
	}

	int index = source->take ? frame_index(source->take, timestamp) : -1;

	if (index < 0 || index >= REORDER_FRAMES + TAKE_FRAMES) {
		finish_take(recorder, source);
		source->take = begin_take(recorder, timestamp, time_ns);
		index = REORDER_FRAMES;
	}
	memcpy(&source->take->frames[index], frames, count * sizeof(*frames));
	source->take->first = MIN(source->take->first, (size_t)index);
	source->take->end = MAX(source->take->end, (size_t)index + count);
}

static void end_burst(const struct voice *voice, struct source *source)
{
	const struct burst *burst = &source->burst;
	int64_t lost = burst->last - burst->first + 1 - burst->packets;

	if (!burst->packets)
		return;
	finish_take(voice->radio->recorder, source);
	totals.lost += lost;
	report(voice->radio, "heard",
	       FIELDS(TEXT("call", voice->call), TEXT("talker", source->user),
		      NUMBER("ssrc", source->ssrc), NUMBER("packets", burst->packets),
		      NUMBER("lost", lost), NUMBER("duplicates", burst->duplicates),
		      NUMBER("reordered", burst->reordered), NUMBER("by_bearer", burst->by_bearer),
		      NUMBER("undecodable", burst->undecodable),
		      NUMBER("first_sequence", (uint16_t)burst->first),
		      NUMBER("digest", burst->digest)),
	       "heard %s: %u packets, %d lost%s%s", radio_shorten(voice->radio, source->user).text,
	       burst->packets, (int)lost, burst->by_bearer ? ", by broadcast" : "",
	       burst->undecodable ? ", not all of them AMR-WB" : "");
	source->burst = (struct burst){0};
}

static void on_tick(void *context)
{
	struct receiver *receiver = context;
	bool hearing = false;

	for (struct source *source = receiver->sources; source; source = source->next) {
		unsigned int patience = source->has_floor ? TICKS_T103 : TICKS_AFTER_RELEASE;

		if (!receiver->floor_controlled)
			patience = TICKS_WITHOUT_FLOOR;
		if (++source->silent_ticks > patience)
			end_burst(receiver->voice, source);
		hearing |= source->burst.packets > 0;
	}
	if (hearing)
		timer_start(&receiver->timer, TICK_MS, on_tick, receiver);
}

static void drop_source(const struct voice *voice, struct source **link)
{
	struct source *source = *link;

	end_burst(voice, source);
	*link = source->next;
	free(source->user);
	free(source);
}

static struct source *find_source(const struct receiver *receiver, uint32_t ssrc)
{
	struct source *source = receiver->sources;

	while (source && source->ssrc != ssrc)
		source = source->next;
	return source;
}

/* Puts the source first, making it if need be. */
static struct source *promote_source(struct receiver *receiver, uint32_t ssrc)
{
	struct source **link = &receiver->sources;

	for (int count = 1; *link && (*link)->ssrc != ssrc; count++) {
		if (count == RECEIVER_SOURCES_MAX)
			drop_source(receiver->voice, link);
		else
			link = &(*link)->next;
	}

	struct source *source = *link ? *link : allocate(sizeof(*source));

	*link = source->next;
	source->ssrc = ssrc;
	source->next = receiver->sources;
	receiver->sources = source;
	return source;
}

/* On a protected hop the server sends under its own SSRC, not the one in Floor Taken. */
static void adopt_talker(struct source *source)
{
	for (struct source *named = source->next; named && !source->has_floor;
	     named = named->next) {
		if (!named->has_floor)
			continue;
		replace(&source->user, named->user);
		source->has_floor = true;
	}
}

static void begin_burst(struct receiver *receiver, struct source *source, int64_t sequence,
			uint64_t time_ns, bool by_bearer)
{
	const struct voice *voice = receiver->voice;

	promote_source(receiver, source->ssrc);
	if (!source->user || (!source->announced && source->next && !source->next->window.highest))
		adopt_talker(source);
	source->announced = false;
	source->burst.first = source->burst.last = sequence;
	report_at(time_ns, voice->radio, "hearing",
		  FIELDS(TEXT("call", voice->call), TEXT("talker", source->user),
			 NUMBER("ssrc", source->ssrc), FLAG("by_bearer", by_bearer)),
		  "%s", "");
	if (!timer_running(&receiver->timer))
		timer_start(&receiver->timer, TICK_MS, on_tick, receiver);
}

void receiver_input(struct receiver *receiver, struct octets packet, uint64_t time_ns,
		    bool by_bearer)
{
	struct rtp_header header = rtp_read_header(packet.data);
	struct source *source = find_source(receiver, header.ssrc);
	int64_t sequence;

	if (!source)
		source = promote_source(receiver, header.ssrc);

	struct burst *burst = &source->burst;
	enum window_verdict verdict = window_add(&source->window, header.sequence, &sequence);

	if (verdict == WINDOW_DUPLICATE) {
		burst->duplicates += burst->packets > 0;
		totals.duplicates++;
		return;
	}
	if (verdict == WINDOW_RESTART || (verdict == WINDOW_NEXT && header.marker))
		end_burst(receiver->voice, source);
	if (!burst->packets)
		begin_burst(receiver, source, sequence, time_ns, by_bearer);
	burst->first = MIN(burst->first, sequence);
	burst->last = MAX(burst->last, sequence);
	burst->packets++;
	burst->by_bearer += by_bearer;
	burst->reordered += verdict == WINDOW_LATE;
	burst->digest += voice_digest(rtp_payload(packet.data, packet.length));
	source->silent_ticks = 0;
	totals.heard++;
	if (receiver->voice->radio->recorder)
		record(receiver->voice, source, packet, time_ns);
}

void receiver_talker(struct receiver *receiver, uint32_t ssrc, const char *user, bool beside_others)
{
	if (!beside_others)
		receiver_silence(receiver, 0);

	struct source *source = promote_source(receiver, ssrc);

	replace(&source->user, user);
	source->has_floor = true;
	source->announced = !source->burst.packets;

	/* The voice may have been read before the Floor Taken that announced it. */
	for (struct source *other = source->next; other; other = other->next) {
		if (other->burst.packets && !other->user && !source->burst.packets) {
			other->user = duplicate(user);
			other->has_floor = true;
		}
	}
}

void receiver_silence(struct receiver *receiver, uint32_t ssrc)
{
	for (struct source *source = receiver->sources; source; source = source->next) {
		if (source->has_floor && (!ssrc || source->ssrc == ssrc)) {
			source->has_floor = false;
			source->silent_ticks = 0;
		}
	}
}

void receiver_reset(struct receiver *receiver)
{
	timer_stop(&receiver->timer);
	while (receiver->sources)
		drop_source(receiver->voice, &receiver->sources);
}
