/* SPDX-License-Identifier: BSD-3-Clause */
/* SIP as plain data: requests in, replies and stand-alone requests out. */
#pragma once

#include "control/module.h"

#include <floorplane/types.h>
#include <stdbool.h>
#include <stddef.h>

#define SIP_ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define SIP_ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""

struct body;

/* Its section is `sip`. It starts before its users, and takes no request until sip_listen(). */
extern const struct module sip_module;

int sip_listen(void);

enum sip_transport {
	SIP_OVER_UDP,
	SIP_OVER_TCP,
	SIP_OVER_TLS,
};

/* How to reach a peer. Keep a copy with sip_target_copy(). */
struct sip_target {
	char *user; /* the To URI */
	char *uri; /* the Request-URI; NULL for `user` */
	char *route; /* the value of the Route header, or NULL */
	/* Where to send, as "sip:192.0.2.1:5060;transport=tcp"; NULL to follow the above. */
	char *hop;
};

/* A request or response that arrived. What it lacks is NULL. */
struct sip_message {
	int status; /* 0 in a request */
	const char *method;
	const char *uri; /* the Request-URI, with its parameters */
	const char *from; /* these three are bare: "sip:user@host", the host in lower case */
	const char *to;
	const char *asserted; /* P-Asserted-Identity, a SIP URI for choice; anyone can write it */
	const char *call_id;
	const char *event; /* the package alone */
	bool has_expires;
	uint32_t expires; /* of the first Contact in a REGISTER, or else of the header */
	const char *instance; /* the +sip.instance of the first Contact */
	bool mcptt_contact; /* the first Contact has an MCPTT feature tag */
	struct sip_target sender; /* its Contact, Path and source, to reach it by later */
	struct fp_endpoint source;
	enum sip_transport transport;
	const char *const *certified; /* names in its verified TLS certificate, ending with NULL */

	/* The authenticator's verdict. */
	const char *identity; /* the sender's public identity */
	bool trusted; /* it came through a listed core */
	const char *partner; /* the domain of the partner server that sent it */

	const char *content_type; /* with its parameters */
	const char *payload;
	size_t payload_length;
	const struct body *body; /* never NULL; a request with a bad body was refused already */
};

/* The index-th value of a header, counted from 0, or NULL. It lasts as long as the message. */
const char *sip_message_header(const struct sip_message *message, const char *name,
			       unsigned int index);

/* The number of TS 24.379 in its first Warning header, or 0. */
int sip_message_warning(const struct sip_message *message);

/* Copies text into memory that lasts as long as the message. NULL gives NULL. */
const char *sip_message_keep(struct sip_message *message, const char *text);

void sip_target_copy(struct sip_target *copy, const struct sip_target *target);
void sip_target_clear(struct sip_target *target);

/* A header to send. It is left out if its value is NULL; control characters become spaces. */
struct sip_field {
	const char *name;
	const char *value;
};

/* A list of headers: SIP_FIELDS({"Expires", "0"}, {"SIP-ETag", tag}). */
#define SIP_FIELDS(...) ((const struct sip_field[]){__VA_ARGS__, {NULL, NULL}})

/* What a message carries. It is copied at once. Any member, or the whole, may be NULL or 0. */
struct sip_content {
	const struct sip_field *fields;
	int warning; /* a number of TS 24.379 table 4.4.2-2 */
	const char *reason; /* the text of the Warning header, in place of that number's own */
	const struct body *body;
	const char *type; /* with `text`, a body that is written already */
	const char *text;
};

/*
 * Offers an authenticated request from outside any dialog. Return false to leave it to the next
 * handler, as when its body is another's. After true, reply now or later: the request is valid
 * until its final reply, and in any case until the handler returns.
 */
typedef bool sip_handler_fn(struct sip_message *request);

/* Adds a handler, after those already there. A NULL `event` matches any. */
void sip_handle(const char *method, const char *event, sip_handler_fn *handler);

/* Offers a request to the handlers after the one that kept it. */
void sip_offer_again(struct sip_message *message);

void sip_respond(struct sip_message *request, int status, const struct sip_content *content);

/* A final reply with only a warning number, which may be 0. Returns true, for handlers. */
bool sip_refuse(struct sip_message *request, int status, int warning);

/* Why a request is refused, in the terms of struct sip_content. */
struct sip_fault {
	int status; /* 0 for no fault */
	int warning;
	const char *reason;
};

#define SIP_NO_FAULT ((struct sip_fault){0})

static inline struct sip_fault sip_fault(int status, const char *reason)
{
	return (struct sip_fault){.status = status, .reason = reason};
}

static inline struct sip_fault sip_coded_fault(int status, int warning)
{
	return (struct sip_fault){.status = status, .warning = warning};
}

/* Refuses the request if there is a fault, and returns whether there is. */
bool sip_reject(struct sip_message *request, struct sip_fault fault);

/* A final response. A timeout is 408 and a transport error 503. */
typedef void sip_response_fn(void *context, const struct sip_message *response);

/*
 * Sends a request outside any dialog, from the service identity, with the MCPTT service headers.
 * Requests leave in order, paced so that thousands stall nothing. `done` may be NULL; if not, it is
 * called once unless the process stops first, and never before this returns.
 */
void sip_send(const char *method, const struct sip_target *target,
	      const struct sip_content *content, sip_response_fn *done, void *context);

#define SIP_TOKEN_SIZE 17

/* Writes 64 unguessable bits as a token, such as a tag, and returns it. */
char *sip_token(char token[SIP_TOKEN_SIZE]);

/* Whether TLS is set up so that a peer can prove its name. */
bool sip_verifies_certificates(void);

/* The service identity, as "sip:mcptt@example.org". */
const char *sip_service_identity(void);

/*
 * Judges every request but ACK and CANCEL. It sets `identity`, `trusted` and `partner` and returns
 * true, or sends a final reply and returns false. In a dialog, `peer` is the identity at its other
 * end; otherwise it is NULL.
 */
typedef bool sip_authenticator_fn(struct sip_message *request, const char *peer);
void sip_set_authenticator(sip_authenticator_fn *authenticator);

/* Says why new work cannot be taken now, which is then refused with 503, or returns NULL. */
typedef const char *sip_gate_fn(const struct sip_message *request);
void sip_add_gate(sip_gate_fn *gate);

/*
 * Holds each 2xx reply until what it promises is stored. The barrier calls `release` once, now or
 * later, in the order asked. An error turns a reply outside a dialog into 503.
 */
typedef void sip_release_fn(void *context, int error);
typedef void sip_barrier_fn(const struct sip_message *request, sip_release_fn *release,
			    void *context);
void sip_set_barrier(sip_barrier_fn *barrier);

/* Messages from this proxy's address name their true source in a Floorplane-Source header. */
void sip_set_front(const struct fp_endpoint *front);

/* Whether it starts an emergency, an imminent peril or an alert. Overload never refuses those. */
bool sip_message_is_urgent(const struct sip_message *request);

struct sip_statistics {
	uint64_t requests_received;
	uint64_t requests_sent;
	uint64_t refused; /* final replies from 400 up */
	uint64_t overloaded; /* of those, for overload */
	uint64_t timeouts;
	uint64_t dialogs; /* now */
	uint64_t backlog; /* requests that wait to be sent */
};

const struct sip_statistics *sip_statistics(void);
