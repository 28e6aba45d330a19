/* SPDX-License-Identifier: BSD-3-Clause */

/* Offer and answer (RFC 3264, TS 24.380 clause 14) for the legs of a line. */
#include "control/auth/auth.h"
#include "control/auth/security.h"
#include "control/calls/private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define RELEASE_13_PRIORITY_MAX 9 /* such a client reads one digit */

static struct sip_fault unacceptable(const char *reason)
{
	return sip_fault(reason != NULL ? 488 : 0, reason);
}

static struct security_terms terms_of(const struct leg *leg, const struct call *call)
{
	const struct device *device = leg->line->party.device;
	const struct body_crypto *own = device != NULL ? device->user->options->key : NULL;

	return (struct security_terms){
		.media = leg->media.protection,
		.floor = leg->media.protect_floor,
		.private_hop = leg->line->private_hop,
		.key = own != NULL || call == NULL ? own : call->rules->key,
	};
}

/* Keeps the port, and the address too while that is right for the party. */
static struct sip_fault choose_local(struct leg *leg, const struct fp_endpoint *remote)
{
	struct fp_endpoint local;
	int error;

	if (leg->media.local.family == remote->family)
		return SIP_NO_FAULT;
	error = media_choose_local(remote, &local);
	if (error == -ENETUNREACH)
		return unacceptable("the dataplane has no route to that address");
	if (error < 0)
		return sip_fault(503, error == -EPIPE ? "the dataplane is away"
						      : "that address has used up the ports");
	leg->media.local = local;
	return SIP_NO_FAULT;
}

/* Speech is relayed unchanged, so the nearer to what the others use, the better. */
static const struct body_codec *match_codec(const struct body_media *audio,
					    const struct body_codec *wanted)
{
	const struct body_codec *best = NULL;
	int best_score = -1;

	if (wanted->name[0] == '\0')
		return body_media_codec(audio, group_defaults.codec)
			       ?: (audio->codec_count > 0 ? audio->codecs : NULL);
	for (size_t i = 0; i < audio->codec_count; i++) {
		const struct body_codec *codec = &audio->codecs[i];
		int score = 2 * (strcmp(codec->fmtp, wanted->fmtp) == 0) +
			    (codec->payload_type == wanted->payload_type);

		if (g_ascii_strcasecmp(codec->name, wanted->name) == 0 && score > best_score) {
			best = codec;
			best_score = score;
		}
	}
	return best;
}

/* The lines of one leg in the party's SDP; NULL if absent or refused. */
struct pair {
	const struct body_media *audio;
	const struct body_media *floor;
};

static struct pair pair_at(const struct body_sdp *sdp, size_t index)
{
	const struct body_media *audio = body_sdp_find(sdp, BODY_AUDIO, index);
	const struct body_media *floor = body_sdp_find(sdp, BODY_FLOOR, index);

	if (audio == NULL || audio->endpoint.port == 0)
		return (struct pair){0};
	return (struct pair){audio, floor != NULL && floor->endpoint.port != 0 ? floor : NULL};
}

static const char *refuse_pair(const struct leg *leg, struct pair pair,
			       const struct sip_message *message)
{
	if (pair.audio == NULL)
		return leg->call != NULL || leg == leg->line->legs ? "there is no speech" : NULL;
	if (match_codec(pair.audio, &leg->media.codec) == NULL)
		return "the codec of the call is not offered";
	if (pair.floor == NULL)
		return leg->line->standing ? "each call of a session needs a floor control line"
					   : auth_refuse_media(message, &pair.audio->endpoint);
	if (pair.floor->endpoint.family != pair.audio->endpoint.family)
		return "speech and floor control are in different address families";
	return auth_refuse_media(message, &pair.audio->endpoint)
		       ?: auth_refuse_media(message, &pair.floor->endpoint);
}

static struct sip_fault take_pair(struct leg *leg, struct pair pair, const struct call *call)
{
	struct leg_media *media = &leg->media;
	struct security_terms terms = terms_of(leg, call);

	if (pair.audio == NULL) {
		media->audio = media->floor = (struct fp_endpoint){0};
		return SIP_NO_FAULT;
	}

	struct fp_endpoint local = media->local;
	struct sip_fault fault = choose_local(leg, &pair.audio->endpoint);

	if (fault.status == 0)
		fault = unacceptable(
			security_accept(&media->security, &terms, pair.audio, pair.floor));
	if (fault.status != 0) {
		media->local = local;
		return fault;
	}
	media->audio = pair.audio->endpoint;
	media->floor = pair.floor != NULL ? pair.floor->endpoint : (struct fp_endpoint){0};
	media->options = pair.floor != NULL ? pair.floor->floor : (struct body_floor_options){0};
	media->direction = pair.audio->direction;
	media->codec = *match_codec(pair.audio, &media->codec);
	/* SRTCP is keyed to the SSRC, which must then be the dataplane's choice. */
	if (security_participant_flags(media->security) & FP_PARTICIPANT_SECURE_FLOOR)
		media->options.floor_ssrc = 0;
	return SIP_NO_FAULT;
}

static struct sip_fault take_pairs(struct line *line, const struct sip_message *message,
				   const struct call *call)
{
	const struct body_sdp *sdp = message->body->sdp;
	struct sip_fault fault = SIP_NO_FAULT;
	size_t index = 0;

	for (struct leg *leg = line->legs; leg != NULL && fault.status == 0; leg = leg->next)
		fault = unacceptable(refuse_pair(leg, pair_at(sdp, index++), message));
	index = 0;
	for (struct leg *leg = line->legs; leg != NULL && fault.status == 0; leg = leg->next)
		fault = take_pair(leg, pair_at(sdp, index++), call);
	return fault;
}

struct sip_fault answer_take(struct line *line, const struct sip_message *message)
{
	const struct body_media *audio = body_sdp_find(message->body->sdp, BODY_AUDIO, 0);

	if (audio != NULL && audio->endpoint.family != line->legs->media.local.family)
		return unacceptable("the answer is in another address family");
	return take_pairs(line, message, line->legs->call);
}

static void note_layout(struct line *line, const struct body_sdp *sdp)
{
	g_clear_pointer(&line->layout, g_strfreev);
	if (sdp->media_count == 2 && sdp->media[0].kind == BODY_AUDIO &&
	    sdp->media[1].kind == BODY_FLOOR)
		return;
	line->layout = g_new0(char *, sdp->media_count + 1);
	for (size_t i = 0; i < sdp->media_count; i++) {
		const struct body_media *media = &sdp->media[i];
		const char *ours = media->kind == BODY_AUDIO ? LAYOUT_AUDIO : LAYOUT_FLOOR;

		line->layout[i] = g_strdup(media->kind == BODY_OTHER_MEDIA ? media->other : ours);
	}
}

static bool offers_pair(const struct body_sdp *sdp, size_t index)
{
	return body_sdp_find(sdp, BODY_AUDIO, index) != NULL &&
	       body_sdp_find(sdp, BODY_FLOOR, index) != NULL;
}

/* Each further pair of lines is a leg for another call, which makes the line a standing one. */
struct sip_fault offer_take(struct line *line, const struct sip_message *message,
			    const struct call *call)
{
	const struct body_sdp *sdp = message->body->sdp;
	bool was_standing = line->standing;
	struct leg *last = line->legs;
	size_t count = 1;

	for (; last->next != NULL; last = last->next)
		count++;
	for (; count < LINE_LEGS_MAX && line->party.device && offers_pair(sdp, count); count++) {
		leg_new(line, 0)->media.protection = last->media.protection;
		line->standing = true;
	}
	line->private_hop = auth_hop_is_private(message);

	struct sip_fault fault = take_pairs(line, message, call);

	if (fault.status == 0) {
		note_layout(line, sdp);
		return SIP_NO_FAULT;
	}
	line->standing = was_standing;
	legs_free(&last->next, END_FAILED);
	return fault;
}

struct sip_fault offer_prepare(struct leg *leg)
{
	struct line *line = leg->line;
	const struct device *device = line->party.device;
	const struct call *call = leg->call;

	line->private_hop = device == NULL || device->private_hop;
	if (!call->floor_control)
		line->layout = g_strsplit(LAYOUT_AUDIO, " ", 1);
	leg->media.codec = call->codec;
	leg->media.protection = call->protection;
	leg->media.protect_floor = call->floor_control && call->rules->protect_floor;

	struct security_terms terms = terms_of(leg, call);
	struct sip_fault fault = unacceptable(security_offer(&leg->media.security, &terms));

	if (fault.status != 0)
		return fault;
	return choose_local(leg, device != NULL ? &device->source : &line->party.remote->address);
}

static bool is_first_offer(const struct leg *leg)
{
	return leg->state == LEG_INVITED && !leg->line->standing;
}

/* An answer names no parameter that was not offered. */
static struct body_floor_options floor_options(const struct leg *leg)
{
	const struct body_floor_options *theirs = &leg->media.options;
	const struct device *device = leg->line->party.device;
	bool first = is_first_offer(leg);
	uint8_t priority = MIN(first ? UINT8_MAX : theirs->priority, leg_priority(leg));

	if (device != NULL && device->user->release_13)
		priority = MIN(priority, RELEASE_13_PRIORITY_MAX);
	return (struct body_floor_options){
		.queueing = (first || theirs->queueing) &&
			    (leg->line->standing || leg->call->rules->queueing),
		.priority = leg_member(leg)->receive_only ? 0 : priority,
		.implicit_request = leg->requesting && theirs->implicit_request,
		.granted = leg->granted,
		.no_floor_control = theirs->no_floor_control,
		.floor_ssrc = theirs->floor_ssrc != 0 ? (uint32_t)leg->id | 1U << 31 : 0,
	};
}

/* A party that expects a floor learns in this way that the call has none. */
static bool refuses_floor_line(const struct leg *leg)
{
	return !leg->line->standing && leg->call != NULL && !leg->call->floor_control &&
	       !leg->media.options.no_floor_control;
}

static void describe_pair(const struct leg *leg, struct body_media *audio, struct body_media *floor)
{
	static const enum body_direction mirrored[] = {
		[BODY_SENDONLY] = BODY_RECVONLY,
		[BODY_RECVONLY] = BODY_SENDONLY,
		[BODY_INACTIVE] = BODY_INACTIVE,
	};
	const struct leg_media *media = &leg->media;
	bool first = is_first_offer(leg);

	if (!first && media->audio.family == FP_NO_ADDRESS)
		return;
	if ((!first && media->floor.family == FP_NO_ADDRESS) || refuses_floor_line(leg))
		floor = NULL;
	audio->endpoint = media->local;
	audio->direction = mirrored[media->direction];
	audio->codecs = &media->codec;
	audio->codec_count = 1;
	if (floor != NULL) {
		floor->endpoint = media->local;
		floor->endpoint.port += FP_PORT_FLOOR;
		floor->floor = floor_options(leg);
	}
	security_describe(media->security, audio, floor);
}

static const char *const *layout_of(const struct line *line)
{
	static const char *const usual[] = {LAYOUT_AUDIO, LAYOUT_FLOOR, NULL};

	return line->layout != NULL ? (const char *const *)line->layout : usual;
}

/* Every line starts out refused. */
static void lay_out(const struct line *line, struct description *description)
{
	const char *const *layout = layout_of(line);
	size_t count = 0;

	for (; layout[count] != NULL && count < BODY_MEDIA_MAX; count++) {
		struct body_media *media = &description->media[count];

		*media = (struct body_media){.kind = BODY_OTHER_MEDIA, .other = layout[count]};
		if (strcmp(layout[count], LAYOUT_AUDIO) == 0)
			media->kind = BODY_AUDIO;
		else if (strcmp(layout[count], LAYOUT_FLOOR) == 0)
			media->kind = BODY_FLOOR;
	}
	description->sdp = (struct body_sdp){
		.session_id = line->id,
		.media = description->media,
		.media_count = count,
	};
}

/* RFC 4028 section 7.4: a description that has not changed keeps its version. */
static void set_version(struct line *line, struct body_sdp *sdp)
{
	struct body_text text;

	body_write(&(struct body){.sdp = sdp}, &text);

	uint32_t hash = g_str_hash(text.data);

	explicit_bzero(text.data, text.length);
	free(text.data);
	line->sdp_version += hash != line->sdp_hash;
	line->sdp_hash = hash;
	sdp->version = line->sdp_version;
}

const struct body_sdp *line_describe(struct line *line, struct description *description)
{
	struct body_sdp *sdp = &description->sdp;
	size_t index = 0;

	lay_out(line, description);
	if (is_first_offer(line->legs))
		sdp->key_mgmt = line->legs->call->key_mgmt;
	for (const struct leg *leg = line->legs; leg != NULL; leg = leg->next, index++) {
		struct body_media *audio = (void *)body_sdp_find(sdp, BODY_AUDIO, index);

		if (audio != NULL)
			describe_pair(leg, audio, (void *)body_sdp_find(sdp, BODY_FLOOR, index));
	}
	set_version(line, sdp);
	return sdp;
}

uint8_t leg_media_line(const struct leg *leg, const char *kind)
{
	const char *const *layout = layout_of(leg->line);
	const struct leg *owner = leg->line->legs;

	for (uint8_t i = 0; layout[i] != NULL; i++) {
		if (strcmp(layout[i], kind) != 0)
			continue;
		if (owner == leg)
			return i + 1;
		owner = owner->next;
	}
	return 0;
}
