/* SPDX-License-Identifier: BSD-3-Clause */
/* One radio as a SIP user agent: the requests that it makes, and its replies to the server's. */
#pragma once

#include <glib.h>

#include "lib/bodies/body.h"
#include "tools/fpradio/radio.h"
#include "tools/fpradio/sip/stack.h"

#define AGENT_ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define AGENT_FOREVER "Expires: 4294967295\r\n"

struct agent {
	struct radio *radio;
	struct stack *stack;
	char *service; /* the server's public service identity */
	char *password; /* or NULL */
	char *token; /* or NULL */
	uint64_t cell; /* or 0 */
	GQueue requests;
};

/* A request or response that has arrived. */
struct message {
	const sip_t *sip; /* NULL for a response that the stack made up */
	int status;
	int body_error;
	struct body body;
	const struct body_info *info; /* the body's, or an empty one */
};

/* Call body_free() on its body afterwards. */
void message_read(struct message *message, const sip_t *sip, int status);

/* Returns the URI of its Contact, for g_free(), or NULL. */
char *message_contact(const struct message *message);

/* Gets each response but 100. Returns true if it has dealt with a refusal, which is then none. */
typedef bool response_fn(void *owner, const struct message *response);

struct outgoing {
	const char *method;
	const char *what; /* its name in a `refused` event; NULL if a refusal does not matter */
	nta_leg_t *leg; /* of its dialog, or NULL */
	bool ends_dialog; /* the request then frees the leg */
	const char *target; /* outside a dialog; by default, the service */
	const char *headers; /* whole lines */
	const struct body *body;
	response_fn *answered;
	void *owner;
};

struct request;

/*
 * Sends a request as work of the running command, and again after a challenge or glare. It lasts
 * until `answered` has had the final response, which never happens within this call.
 */
struct request *agent_send(struct agent *agent, const struct outgoing *outgoing);

void request_cancel(struct request *request);
bool request_in_flight(const struct request *request);

/* Over all radios: requests that the server has not yet reacted to. */
unsigned int requests_unanswered(void);

/* Lets the owner's requests run out unheeded, so that it and its leg can be freed. */
void agent_disown(struct agent *agent, const void *owner);

/* Each makes the leg of a dialog: for a request to `target`, or for one that has come. */
nta_leg_t *agent_start_dialog(struct agent *agent, const char *target, nta_request_f *serve,
			      void *owner);
nta_leg_t *agent_accept_dialog(struct agent *agent, nta_incoming_t *request, const sip_t *sip,
			       nta_request_f *serve, void *owner);

/* Completes a dialog that we started with the 2xx, if that is its first. */
void agent_confirm_dialog(nta_leg_t *leg, const sip_t *response);

void agent_acknowledge(nta_leg_t *leg, const sip_t *response);

/* `warning` and `body` may be NULL. A final response frees the request. */
void agent_reply(const struct agent *agent, nta_incoming_t *request, int status,
		 const char *warning, const struct body *body);

void agent_close(struct agent *agent);
