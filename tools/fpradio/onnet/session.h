/* SPDX-License-Identifier: BSD-3-Clause */
/* INVITE dialogs. Each carries one call, or several on media lines of their own. */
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
	struct call *calls[SESSION_CALLS_MAX]; /* by media line; NULL where one has been left */
	size_t lines;
	uint64_t sdp_id;
	uint64_t sdp_version;

	nta_incoming_t *invitation; /* the server's INVITE, while it rings */
	struct request *offer; /* our own, until it is answered */
	struct call *subject; /* of either */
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

/* Sends an INVITE or re-INVITE about one of its calls. No other may be under way. */
void session_offer(struct session *session, struct call *subject, const struct intent *intent);

/* Takes an INVITE from outside any dialog. Returns a status to refuse it with, or 0. */
int session_invited(struct client *client, nta_incoming_t *request, const struct message *invite);

/* For a call that rings. */
void session_answer(struct call *call);

/* Leaves, cancels or declines, and frees the call. `body` goes in a BYE, and may be NULL. */
void session_leave(struct call *call, const struct body *body);

/* Ends the dialog with all its calls. */
void session_hang_up(struct session *session, const struct body *body);

/* Without a word to the server. */
void session_free(struct session *session);
void session_drop_call(struct call *call, const char *reason);
