/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * A radio that runs its calls itself. The procedures are the same whichever medium carries them:
 * multicast straight to the other radios, or the connectivity function of an isolated site.
 */
#pragma once

#include <glib.h>

#include "tools/fpradio/offnet/monp.h"
#include "tools/fpradio/radio.h"
#include "tools/fpradio/tuner.h"

#define STATION_LANES_MAX 1024

#define STATION_OPTIONS                                                                      \
	RADIO_OPTIONS " [address=ADDRESS|NETWORK] [answer=auto|manual] [priority=1..253]"    \
		      " [queueing=on|off] [cancel-any=on|off] [pace=DURATION] [refresh=10s]" \
		      " [hang-time=10m] [max-talk=30s]"

enum traffic {
	TRAFFIC_VOICE,
	TRAFFIC_FLOOR,
	TRAFFIC_SIGNALLING,
	TRAFFIC_KINDS,
};

/* Where a call's voice and floor control go, as its SDP says. */
struct ports {
	struct fp_endpoint of[TRAFFIC_SIGNALLING];
};

/* The way to one group or one user. */
struct lane {
	struct station *station;
	char name[FP_URI_SIZE];
	struct group_call *group; /* NULL for a user */
	bool urgent; /* its call is an emergency */
	uint32_t
		last_call_id; /* of the user's latest call to us, so that a late copy starts none */
	/* The medium's own. */
	uint16_t subchannel;
	struct fp_endpoint to[TRAFFIC_KINDS];
	struct tuner tuners[TRAFFIC_KINDS];
};

struct medium {
	uint32_t pace_ms; /* by default */
	/* Sets station->link. close() is called even if this fails. */
	int (*open)(struct station *station, struct line *line);
	void (*close)(struct station *station);
	/* Starts to receive a group, and may begin work. Returns 0 or line_fail(). */
	int (*affiliate)(struct lane *lane, struct line *line);
	/* The groups, the other party of the private call, or an urgency have changed. May be NULL.
	 */
	void (*changed)(struct station *station);
	/* Looks for a user or for a group's members, and reports `discovered`. NULL announces us.
	 */
	void (*discover)(struct station *station, const char *name);
	/* Returns whether a lane can be used now, and otherwise goes on looking. */
	bool (*reach)(struct lane *lane);
	/* The ports to put in an SDP of ours. */
	struct ports (*offer)(struct lane *lane);
	/* Uses the ports of a call's SDP, or with NULL none. Returns false if it cannot. */
	bool (*tune)(struct lane *lane, const struct ports *ports);
	void (*send)(struct lane *lane, enum traffic traffic, struct octets datagram);
};

struct station {
	struct radio *radio;
	const struct medium *medium;
	void *link; /* the medium's own */
	struct fp_endpoint address;
	GQueue lanes;
	GQueue calls; /* struct talk, the selected one first */
	struct private_call *private_call; /* or NULL */

	uint32_t priority;
	uint32_t pace_ms; /* between repeats; it must exceed the round trip */
	uint32_t refresh_ms;
	uint32_t hang_time_ms;
	uint32_t max_talk_ms;
	unsigned int manual_answer;
	unsigned int queueing;
	unsigned int cancel_any;
};

static inline struct station *station_of(const struct radio *radio)
{
	return radio->state;
}

/* Reads the options, and opens the medium. Returns 0 or line_fail(). */
int station_open(struct radio *radio, struct line *line, const struct medium *medium);
void station_leave_all(struct radio *radio);
void station_close(struct radio *radio);

/* Tells the medium. */
void station_changed(struct station *station);

struct lane *lane_find(const struct station *station, const char *name);

/* Finds or makes one. When there are too many, it displaces the oldest that is not in use. */
struct lane *lane_get(struct station *station, const char *name);
void lane_free(struct lane *lane);

void lane_set_urgent(struct lane *lane, bool urgent);
void lane_signal(struct lane *lane, const struct monp_message *message);

/* Takes a datagram of any kind from the medium. */
void lane_input(struct lane *lane, const struct datagram *datagram, bool by_bearer);

/* Copies an identity from the network. Returns `uri`, or NULL if it is empty or no identity. */
const char *station_read_uri(const struct station *station, struct octets text,
			     char uri[FP_URI_SIZE]);
