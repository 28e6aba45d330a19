/* SPDX-License-Identifier: BSD-3-Clause */
/* INVITE dialogs. Each carries one call; a pre-established one may have lines for several. */
#pragma once

#include "tools/fpradio/onnet/call.h"

#define SESSION_CALLS_MAX 8

struct session {
	GList link;
	struct client *client;
	nta_leg_t *leg;
	char *identity; /* the server's Contact */
	bool standing; /* pre-established: it outlasts its calls */
	bool floor_lines;
	bool confirmed;
	bool redirected;
	struct call *calls[SESSION_CALLS_MAX]; /* by media line */
	size_t count;
	uint64_t sdp_id;
	uint64_t sdp_version;

	nta_incoming_t *invitation; /* the server's INVITE, while it rings */
	struct request *offer; /* our own, until it is answered */
	struct call *subject; /* of either */
	const char *what; /* the command that made the latest offer */
};

/* What a radio asks for in an INVITE or re-INVITE. */
struct intent {
	const char *what; /* the command */
	const char *target; /* by default, the service */
	const char *headers;
	struct body body; /* without the SDP */
};

struct session *session_new(struct client *client, bool floor_lines);

/* Adds a vacant call that is ready to be offered. Returns NULL after client_fail(). */
struct call *session_add_call(struct session *session);

/* Sends an INVITE or re-INVITE about one of its calls, or none. No other may be under way. */
void session_offer(struct session *session, struct call *subject, const struct intent *intent);

/* Takes an INVITE from outside any dialog. Returns a status to refuse it with, or 0. */
int session_invited(struct client *client, nta_incoming_t *request, const struct message *invite);

/* For a call that rings. */
void session_answer(struct call *call);

/* Ends the dialog with all its calls: it says goodbye, cancels or declines. */
void session_hang_up(struct session *session);

/* Without a word to the server. */
void session_free(struct session *session);
