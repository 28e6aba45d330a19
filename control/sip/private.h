/* SPDX-License-Identifier: BSD-3-Clause */
/* What the files of control/sip share. No other folder sees sofia-sip. */
#pragma once

#define NTA_LEG_MAGIC_T void
#define NTA_INCOMING_MAGIC_T void
#define NTA_OUTGOING_MAGIC_T void

#include "control/sip/sip.h"
#include "lib/bodies/body.h"

#include <glib.h>
#include <jansson.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/nta_tport.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/tport.h>

#define SIP_ALLOW \
	"INVITE, ACK, CANCEL, BYE, UPDATE, INFO, REFER, MESSAGE, OPTIONS, REGISTER, PUBLISH, SUBSCRIBE"
#define SIP_SUPPORTED "timer, tdialog, norefersub, path"
#define SIP_SEND_QUEUE_MAX 1000
#define SIP_SIZE_MAX (BODY_SIZE_MAX + 65536)

/* Paths of PEM files. */
struct tls_settings {
	const char *certificate;
	const char *key;
	const char *authorities;
};

struct agent_settings {
	const char *identity;
	const struct fp_endpoint *listen;
	size_t listen_count;
	const struct fp_endpoint *listen_tls;
	size_t listen_tls_count;
	struct tls_settings tls;
	struct fp_endpoint advertise;
	const char *proxy;
	uint32_t t1_ms;
	uint32_t session_expires_ms;
	uint32_t min_session_expires_ms;
	uint32_t max_delay_ms;
	uint32_t max_rate;
	uint32_t max_dialogs;
};

struct agent {
	struct agent_settings settings;
	msg_mclass_t *grammar;
	nta_agent_t *nta;
	nta_leg_t *default_leg;
	struct fp_endpoint front;
	struct sip_statistics statistics;
};

extern struct agent agent;

/* The address by which a peer, given as a SIP URI, knows this server. */
const struct fp_endpoint *agent_address(const char *peer, enum sip_transport transport);

/* sofia-sip sends from its first listener, whatever the address family, unless one is named. */
static inline const char *family_label(enum fp_family family)
{
	return family == FP_IPV6 ? "ipv6" : "ipv4";
}

/* A message that arrived, and the server transaction of a request. */
struct received {
	struct sip_message message;
	unsigned int references;
	msg_t *msg;
	const sip_t *sip;
	struct body body;
	int body_error;

	nta_incoming_t *transaction;
	size_t next_handler;
	bool from_front; /* itself, and not through it */
	bool in_dialog;
	bool answered; /* a final reply was given, though the barrier may still hold it */
	GList link; /* among the requests not yet answered on the wire */
	struct outbound *held;
	int held_status;
	/* Told when the final reply has left. */
	void (*replied)(void *context, int status);
	void *context;
};

static inline struct received *received_of(const struct sip_message *message)
{
	return (struct received *)message;
}

/* Takes over the reference to `msg`. Without one, it stands for a response with `status`. */
struct received *received_new(msg_t *msg, int status);
struct received *received_hold(struct received *received);
void received_release(struct received *received);
void received_locate(struct received *received, tport_t *transport);

/* A route set as one header value, or NULL if it is empty. */
char *route_text(su_home_t *home, const sip_route_t *route);

/* Headers and a body, ready for sofia-sip. */
struct outbound {
	GString *headers;
	char *type;
	char *text;
};

#define OUTBOUND_TAGS(outbound)                                                              \
	TAG_IF((outbound)->headers->len > 0, SIPTAG_HEADER_STR((outbound)->headers->str)),   \
		TAG_IF((outbound)->text != NULL, SIPTAG_CONTENT_TYPE_STR((outbound)->type)), \
		TAG_IF((outbound)->text != NULL, SIPTAG_PAYLOAD_STR((outbound)->text))

struct outbound *outbound_new(const struct sip_content *content);
struct outbound *outbound_copy(const struct outbound *outbound);
void outbound_add(struct outbound *outbound, const char *name, const char *value);
void outbound_add_service(struct outbound *outbound);
void outbound_free(struct outbound *outbound);

/* Authenticates and vets a request. Returns it, or NULL if it has been refused. */
struct received *server_admit(nta_incoming_t *transaction, const char *peer);

/* sip_respond(), which takes over `outbound`. */
void server_respond(struct received *request, int status, struct outbound *outbound);
bool sip_answer_options(struct sip_message *request);
int server_start(void);
void server_stop(void);

/* Comes after the listeners have opened. */
void overload_start(void);
void overload_stop(void);

/* Judges a request from outside any dialog, as it arrives. */
bool overload_refuses(const struct received *request);

/* Starts a client transaction and frees `outbound`. `target` is for a first request only. */
nta_outgoing_t *client_request(nta_leg_t *leg, const char *method, const char *hop,
			       const struct sip_target *target, struct outbound *outbound,
			       nta_response_f *callback, void *context);

/* For a response callback: counts the response, and decodes it unless it is 100 Trying. */
struct received *client_response(nta_outgoing_t *transaction, const sip_t *sip);

/* Acknowledges the 2xx to an INVITE, now and whenever that is repeated. */
void client_acknowledge(nta_leg_t *leg, const char *hop, nta_outgoing_t *invite);

/* Sends a request whose outcome nobody waits for. */
void client_fire(nta_leg_t *leg, const char *method, const char *hop, struct outbound *outbound);
nta_leg_t *client_leg(const struct sip_target *target, nta_request_f *callback, void *context);
void client_stop(void);

void pacer_sent(void);
void pacer_answered(void);
void pacer_stop(void);

/* What sessions and subscriptions have in common. */
struct dialog {
	nta_leg_t *leg;
	char *call_id;
	char *local; /* addresses, with their tags */
	char *remote;
	char *hop;
	char *peer; /* the identity that may send requests in it */
	char *contact; /* our Contact URI */
};

/* Each opens a dialog, and returns false if it cannot. `user` is the user part of our Contact. */
bool dialog_accept(struct dialog *dialog, struct received *request, const char *user,
		   nta_request_f *callback, void *context);
bool dialog_start(struct dialog *dialog, const struct sip_target *target, const char *user,
		  nta_request_f *callback, void *context);
bool dialog_restore(struct dialog *dialog, const json_t *saved, nta_request_f *callback,
		    void *context);

/* Takes the peer's tag, Contact and route set from the 2xx to our first request. */
void dialog_establish(struct dialog *dialog, const struct received *response, bool routed);

/* Takes the peer's new Contact and source from a target refresh request. */
void dialog_retarget(struct dialog *dialog, const struct received *request);
void dialog_add_contact(const struct dialog *dialog, struct outbound *outbound);
bool dialog_can_carry(const struct dialog *dialog, const struct outbound *outbound);
json_t *dialog_save(const struct dialog *dialog);
void dialog_close(struct dialog *dialog);

void sessions_stop(void);

struct session_timer {
	uint32_t interval_s;
	bool refreshing; /* it is we who refresh */
};

/* Keeps the interval within our bounds. */
void session_timer_set(struct session_timer *timer, unsigned long interval_s);

/* The time until we must refresh, or give up on the peer's refresh. */
uint64_t session_timer_delay_ms(const struct session_timer *timer);

/* For the peer's INVITE or UPDATE: refuse it with 422 if need be, and later add to its 2xx. */
bool session_timer_refuses(struct received *request);
void session_timer_answer(struct session_timer *timer, const sip_t *request,
			  struct outbound *answer);

/* For our own: add to it, and take its 2xx. After a refusal, learn whether a retry can help. */
void session_timer_propose(const struct session_timer *timer, struct outbound *request);
void session_timer_accepted(struct session_timer *timer, const sip_t *response);
bool session_timer_raise(struct session_timer *timer, const struct received *response);

/* The parser's tables, to free() after the stack that uses them. NULL without memory. */
msg_mclass_t *grammar_new(void);

extern const struct conf_field tls_fields[];

/* These log the cause when they fail. A reload reads the files again, for new connections. */
int tls_validate(void);
int tls_listen(void);
int tls_reload(void);
void tls_stop(void);

/* Frees what the connections of a context leave behind. It comes once the listeners are open. */
struct ssl_ctx_st;
void tls_reap_connections(struct ssl_ctx_st *context);
