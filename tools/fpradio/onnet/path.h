/* SPDX-License-Identifier: BSD-3-Clause */
/* A call's unicast path to the dataplane: its ports, its keys and its two lines of SDP. */
#pragma once

#include "tools/fpradio/audio/sender.h"
#include "tools/fpradio/onnet/keys.h"

#define PATH_PAYLOAD_TYPE 97

/* How a radio sets up its paths. */
struct path_settings {
	struct fp_endpoint address;
	bool one_port; /* for voice and floor control, which halves the sockets of a load */
	bool octet_aligned;
	bool queueing;
	uint8_t priority;
	bool sdes;
	enum fp_suite suite;
	struct body_crypto *media_key; /* end to end, or from the directory; or NULL */
	struct body_crypto *floor_key;
};

struct path_end {
	struct udp *udp;
	struct fp_endpoint local;
	struct fp_endpoint remote;
	struct keys keys;
};

struct path {
	const struct path_settings *settings;
	struct voice *voice;
	udp_receiver *receive; /* gets what has passed the checks, in clear */
	void *context;

	struct path_end audio;
	struct path_end floor;
	struct body_codec codec;
	struct body_floor_options options; /* ours */
	struct body_floor_options peer_options;
	bool floor_controlled;
	bool started;
	struct early_datagram *early; /* the dataplane is quicker than the SDP answer */
};

/* Set the first four members, and leave the rest zero. Returns 0 or a negative errno. */
int path_open(struct path *path);

/* Prepares to offer, with or without floor control. Returns 0 or a negative errno. */
int path_offer(struct path *path, bool floor_controlled);

/* Puts new SDES keys in the next offer. Returns 0, or a negative errno if it uses none. */
int path_rekey(struct path *path);

/* Takes the peer's lines; `floor` may be NULL. Returns NULL, or why they will not do. */
const char *path_accept(struct path *path, const struct body_media *audio,
			const struct body_media *floor, bool is_offer);

/* Our line of that kind. It points into the path. */
struct body_media path_describe(const struct path *path, enum body_media_kind kind);

/* Begins to deliver, first what has arrived already. */
void path_start(struct path *path);

/* Sends RTP or RTCP to its port. */
void path_send(struct path *path, const uint8_t *packet, size_t length);

void path_close(struct path *path);

/* Reads a line's AMR-WB format into `voice`. Returns NULL if it has none. */
const struct body_codec *path_read_format(struct voice *voice, const struct body_media *audio);
