/* SPDX-License-Identifier: BSD-3-Clause */
/* A call's unicast path to the dataplane: its ports, its keys and its two lines of SDP. */
#include "tools/fpradio/onnet/path.h"

#include <errno.h>
#include <sys/param.h>

#include "tools/fpradio/memory.h"

#define EARLY_MAX 256

struct early_datagram {
	struct early_datagram *next;
	struct datagram datagram;
	uint8_t data[];
};

static void keep_early(struct path *path, const struct datagram *datagram)
{
	struct early_datagram **link = &path->early;

	for (int count = 0; *link; link = &(*link)->next) {
		if (++count == EARLY_MAX) {
			totals.rejected++;
			return;
		}
	}
	*link = allocate(sizeof(**link) + datagram->length);
	(*link)->datagram = *datagram;
	(*link)->datagram.data = memcpy((*link)->data, datagram->data, datagram->length);
}

static bool is_same_host(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return a->family == b->family && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

static struct path_end *end_for(struct path *path, const uint8_t *packet, size_t length)
{
	return rtp_is_rtcp(packet, length) ? &path->floor : &path->audio;
}

static void on_datagram(void *context, struct datagram *datagram)
{
	struct path *path = context;
	struct path_end *end = end_for(path, datagram->data, datagram->length);

	if (!path->started)
		keep_early(path, datagram);
	else if (is_same_host(&datagram->source, &end->remote) && keys_open(&end->keys, datagram))
		path->receive(path->context, datagram);
	else
		totals.rejected++;
}

void path_start(struct path *path)
{
	path->started = true;
	while (path->early) {
		struct early_datagram *early = path->early;

		path->early = early->next;
		on_datagram(path, &early->datagram);
		free(early);
	}
}

static int open_end(struct path *path, struct path_end *end, const struct body_crypto *key)
{
	int error = 0;

	if (end == &path->floor && path->settings->one_port) {
		end->local = path->audio.local;
	} else {
		end->local = path->settings->address;
		error = udp_open(&end->udp, &end->local, on_datagram, path);
	}
	return error || !key ? error : keys_share(&end->keys, key);
}

int path_open(struct path *path)
{
	int error = open_end(path, &path->audio, path->settings->media_key);

	return error ? error : open_end(path, &path->floor, path->settings->floor_key);
}

int path_offer(struct path *path, bool floor_controlled)
{
	const struct path_settings *settings = path->settings;
	int error = 0;

	path->codec = (struct body_codec){AMR_RATE, PATH_PAYLOAD_TYPE, "AMR-WB", ""};
	if (settings->octet_aligned)
		strcpy(path->codec.fmtp, "octet-align=1");
	path->floor_controlled = floor_controlled;
	path->options = (struct body_floor_options){.queueing = settings->queueing,
						    .priority = settings->priority};
	if (settings->sdes && !settings->media_key)
		error = keys_offer(&path->audio.keys, settings->suite, 1);
	if (settings->sdes && !settings->floor_key && !error)
		error = keys_offer(&path->floor.keys, settings->suite, 1);
	return error;
}

int path_rekey(struct path *path)
{
	if (!path->audio.keys.sdes && !path->floor.keys.sdes)
		return -ENOKEY;
	keys_renew(&path->audio.keys);
	keys_renew(&path->floor.keys);
	return 0;
}

static uint8_t best_mode(const char *fmtp)
{
	const char *set = strcasestr(fmtp, "mode-set=");
	int best = -1;

	for (; set && *set && *set != ';'; set++)
		if (*set >= '0' && *set <= '0' + AMR_BEST_MODE)
			best = MAX(best, *set - '0');
	return best < 0 ? AMR_BEST_MODE : best;
}

const struct body_codec *path_read_format(struct voice *voice, const struct body_media *audio)
{
	const struct body_codec *codec = audio ? body_media_codec(audio, "AMR-WB") : NULL;

	if (codec) {
		voice->payload_type = codec->payload_type;
		voice->octet_aligned = strcasestr(codec->fmtp, "octet-align=1");
		voice->mode = best_mode(codec->fmtp);
	}
	return codec;
}

static const char *accept_line(struct path_end *end, const struct body_media *line)
{
	if (line->endpoint.family != end->local.family)
		return "the media address is not of this radio's family";
	if (keys_accept(&end->keys, line) < 0)
		return "the server has not agreed on a key";
	if (line->secure && !end->keys.in)
		return "the call is protected, and this radio has no media-key";
	end->remote = line->endpoint;
	return NULL;
}

const char *path_accept(struct path *path, const struct body_media *audio,
			const struct body_media *floor, bool is_offer)
{
	const struct body_codec *codec = path_read_format(path->voice, audio);

	if (!codec || !audio->endpoint.port)
		return "there is no AMR-WB audio";

	const char *objection = accept_line(&path->audio, audio);

	path->codec = *codec;
	path->floor_controlled = false;
	if (objection || !floor || !floor->endpoint.port)
		return objection;
	path->floor_controlled = !floor->floor.no_floor_control;
	path->peer_options = floor->floor;
	if (is_offer)
		path->options = (struct body_floor_options){
			.queueing = floor->floor.queueing && path->settings->queueing,
			.priority = floor->floor.priority,
			.no_floor_control = floor->floor.no_floor_control,
		};
	return accept_line(&path->floor, floor);
}

struct body_media path_describe(const struct path *path, enum body_media_kind kind)
{
	const struct path_end *end = kind == BODY_AUDIO ? &path->audio : &path->floor;
	struct body_media line = {
		.kind = kind,
		.endpoint = end->local,
		.crypto = &end->keys.ours,
		.crypto_count = end->keys.sdes,
	};

	if (kind == BODY_AUDIO) {
		line.secure = end->keys.out;
		line.codecs = &path->codec;
		line.codec_count = 1;
	} else {
		line.floor = path->options;
	}
	return line;
}

void path_send(struct path *path, const uint8_t *packet, size_t length)
{
	uint8_t sealed[FP_DATAGRAM_MAX + PROTECT_TRAILER_MAX];
	struct path_end *end = end_for(path, packet, length);

	memcpy(sealed, packet, length);
	if (end->remote.port && keys_seal(&end->keys, sealed, &length))
		udp_send(end->udp ? end->udp : path->audio.udp, &end->remote, sealed, length);
}

void path_close(struct path *path)
{
	udp_close(path->audio.udp);
	udp_close(path->floor.udp);
	keys_clear(&path->audio.keys);
	keys_clear(&path->floor.keys);
	while (path->early) {
		struct early_datagram *early = path->early;

		path->early = early->next;
		free(early);
	}
}
