/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * How packets reach one participant or one bearer, and how they are recognised from it.
 *
 * A leg never changes once workers can see it. The writer makes a new one in its place.
 */
#pragma once

#include "dataplane/floor/floor.h"
#include "dataplane/net/interface.h"
#include "dataplane/srtp/channel.h"
#include "dataplane/tables/rcu.h"

enum channel {
	CHANNEL_MEDIA,
	CHANNEL_FLOOR,
	CHANNELS
};

#define LEG_KEYS (FP_KEY_FLOOR_OUT + 1)

struct path {
	struct fp_endpoint remote; /* as signalled; FP_NO_ADDRESS if there is no such channel */
	uint16_t neighbour;
	uint8_t interface;
};

/* A leg's place in the table of sources. */
struct source {
	struct cds_lfht_node node;
	struct leg *leg;
};

/* What few legs need. Their copies are made one by one, not stamped from a stencil. */
struct tailoring {
	struct srtp_channel *keys[LEG_KEYS]; /* by enum fp_key_use; not owned */
	uint32_t floor_ssrc_in;
	uint32_t floor_ssrc_out;
	bool secure[CHANNELS];
	bool captured;
	uint64_t call; /* these two name the frames that are captured */
	uint64_t participant;

	struct source floor_source; /* used if the two channels have different addresses */

	/* For a bearer. With an inner interface, the paths lead to the end of an MB2-U tunnel. */
	const struct interface *inner_interface;
	struct fp_endpoint inner[CHANNELS];
	uint64_t *voice_packets;
};

struct leg {
	struct source source;
	struct participant *participant; /* NULL for a bearer */
	const struct tailoring *tailoring; /* usually NULL */
	uint16_t local_port;
	uint8_t home; /* the worker that judges what it sends */
	uint8_t worker; /* the one that makes its copies */
	uint8_t latching; /* enum fp_latching */
	bool is_server; /* it speaks for many users */
	bool shares_source; /* the one field that may change, and only to true */
	struct path paths[CHANNELS];
	struct floor_member_settings floor;
	char text[]; /* what `floor` points to */
};

/*
 * Makes a leg to the endpoints in `settings`, to which there must be routes. It copies `tailoring`,
 * which may be NULL. The caller sets `participant`, `home` and `worker`.
 */
struct leg *leg_create(const struct fp_participant *settings, const struct tailoring *tailoring);

/* Gives back the settings that the leg holds. It leaves the other fields alone. */
void leg_describe(const struct leg *leg, struct fp_participant *settings);

/* Frees it, once no worker can reach it. NULL is ignored. */
void leg_retire(struct leg *leg);

static inline bool leg_has(const struct leg *leg, enum channel channel)
{
	return leg->paths[channel].remote.family != FP_NO_ADDRESS;
}

static inline uint16_t leg_local_port(const struct leg *leg, enum channel channel)
{
	return leg->local_port + (channel == CHANNEL_MEDIA ? FP_PORT_RTP : FP_PORT_FLOOR);
}

static inline bool leg_is_secure(const struct leg *leg, enum channel channel)
{
	return leg->tailoring != NULL && leg->tailoring->secure[channel];
}

static inline uint32_t leg_floor_ssrc_in(const struct leg *leg)
{
	return leg->tailoring != NULL ? leg->tailoring->floor_ssrc_in : 0;
}

/* Whether signalling has overruled any port that a channel had latched to. */
static inline bool leg_is_rebound(const struct leg *old, const struct leg *new,
				  enum channel channel)
{
	return new->latching == FP_LATCH_NEVER ||
	       memcmp(&old->paths[channel].remote, &new->paths[channel].remote,
		      sizeof(struct fp_endpoint)) != 0;
}
