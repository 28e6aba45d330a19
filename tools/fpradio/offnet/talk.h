/* SPDX-License-Identifier: BSD-3-Clause */
/* The voice and floor of one call without a server, however it was set up. */
#pragma once

#include "tools/fpradio/audio/receiver.h"
#include "tools/fpradio/button.h"
#include "tools/fpradio/offnet/peer_floor.h"
#include "tools/fpradio/offnet/station.h"

struct talk {
	struct lane *lane;
	loop_callback
		*inactive; /* called with `owner` after the hang time; it must stop the talk */
	void *owner;
	struct voice voice;
	struct sender sender;
	struct receiver receiver;
	struct button button;
	struct peer_floor floor;
	struct timer floor_timer;
	struct timer hang_timer;
	uint64_t active_ms;
	uint8_t urgency; /* the priority of our requests while we are in emergency or peril, or 0 */
	uint8_t priority; /* of the latest press, which may wait for the call to start */
	bool receive_only;
	bool active;
};

void talk_init(struct talk *talk, struct lane *lane, loop_callback *inactive, void *owner);

/* The SDP of an offer or answer of ours. Free it with g_free(). */
char *talk_describe(struct talk *talk);

/* Whether an SDP has a codec and ports that we can use. */
bool talk_accepts(struct octets sdp);

/* Starts the call, or moves it to another SDP, and reports `joined`. Returns false if it cannot. */
bool talk_start(struct talk *talk, struct octets sdp, const char *originator);

/* Ends it, and any press. With a reason, an active call reports `left`. */
void talk_stop(struct talk *talk, const char *reason);

/* The active call of that name, or with NULL the selected one; or NULL. */
struct talk *talk_find(const struct station *station, const char *name);

/* Reads what to say, and asks for the floor now or once the call has started. */
int talk_press_line(struct talk *talk, struct line *line, const char *path, enum button_wish wish);

/* Does that if the line that sets up a call has `talk`, `say` or `for`. */
int talk_press_if_asked(struct talk *talk, struct line *line);

void talk_let_go(struct talk *talk);
void talk_set_urgency(struct talk *talk, uint8_t urgency);

/* Takes RTP or floor control. */
void talk_input(struct talk *talk, const struct datagram *datagram, bool by_bearer);

/* Reports that the call's `state`, "emergency" or "imminent-peril", has begun or ended. */
void talk_report_state(struct talk *talk, const char *state, bool active, const char *user);
