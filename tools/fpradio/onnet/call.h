/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio's part in one call: its voice and its floor, however the call was set up. */
#pragma once

#include "tools/fpradio/audio/receiver.h"
#include "tools/fpradio/button.h"
#include "tools/fpradio/onnet/client.h"
#include "tools/fpradio/onnet/floor.h"

enum call_state {
	CALL_VACANT, /* the media of a pre-established session, between calls */
	CALL_CALLING,
	CALL_RINGING,
	CALL_ACTIVE,
};

struct call {
	GList link;
	struct client *client;
	struct session *session; /* NULL for a system call that only a bearer brings */
	enum call_state state;
	enum body_session kind;
	char *identity; /* of the server's session, or NULL */
	bool system;
	bool held; /* a system call has the loudspeaker */
	bool emergency;

	struct voice voice;
	struct path path;
	struct sender sender;
	struct receiver receiver;
	struct floor_client floor;
	struct timer floor_timer;
	bool idle;
	struct button button;
	work_id set_up_work; /* waits for a Connect */
};

/* Makes a vacant call, whose path is not open yet. */
struct call *call_new(struct client *client);

/* Frees a call that its session has let go. */
void call_free(struct call *call);

void call_name(struct call *call, const char *name, enum body_session kind);

/* The call is up: reports `joined`, and selects it. */
void call_begin(struct call *call);

/* Makes the call vacant, and reports `left` if it was up or ringing and there is a `reason`. */
void call_end(struct call *call, const char *reason);

/* Moves a call that is being asked for, with its button, to a vacant one's media. */
void call_transfer(struct call *from, struct call *to);

/* By the group or the other user; NULL gives the selected call. Never a vacant one. */
struct call *call_find(const struct client *client, const char *name);

void call_select(struct call *call);

/* A system call silences the radio's other calls, but for emergencies, until it ends. */
void call_mark_system(struct call *call);
void call_mark_emergency(struct call *call, bool emergency);

/* Takes a datagram in clear. */
void call_input(struct call *call, const struct datagram *datagram, bool by_bearer);

/* Presses the button, to say what the sender is loaded with. */
void call_press(struct call *call, uint8_t priority, enum button_wish wish);

/* The same where the request travels in an SDP offer; the answer goes to call_press_answered(). */
void call_press_implicitly(struct call *call);
void call_press_answered(struct call *call);

void call_release(struct call *call);

/* Sends a floor control message that the participant's state machine has no part in. */
void call_send_floor(struct call *call, struct mcpt_message *message);

/* Copies text from a packet, cut to fit. Returns NULL if there is none. */
const char *call_read_uri(struct octets text, char uri[FP_URI_SIZE]);
