/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * INVITE dialogs. This layer sends and awaits ACK, settles glare and crossing CANCELs, and runs the
 * session timer of RFC 4028. Its owner only says what offers and answers hold.
 */
#pragma once

#include "control/sip/sip.h"

#include <jansson.h>

struct sip_session;

/* None is called from within a function of this header. Each but `offered` may end the session. */
struct sip_session_handlers {
	/* A response, from 101 up, to our INVITE or re-INVITE. */
	void (*answered)(void *owner, const struct sip_message *response);
	/* A re-INVITE, or an UPDATE with a body: sip_session_answer() it or refuse it at once. */
	void (*offered)(void *owner, struct sip_message *request);
	/* The ACK of our 2xx. */
	void (*confirmed)(void *owner, const struct sip_message *ack);
	/* The time for a re-INVITE has come: call sip_session_offer(). */
	void (*offer_due)(void *owner);
	/* An INFO, REFER or MESSAGE, as for a sip_handler_fn. */
	bool (*request)(void *owner, struct sip_message *request);
	/* What sip_session_save() gives has changed. */
	void (*changed)(void *owner);
	/* The session is gone. `cause` is the BYE or the refusal of our INVITE, or else NULL. */
	void (*ended)(void *owner, const struct sip_message *cause);
};

/*
 * Takes charge of an INVITE, which stays valid until its final answer. `name` becomes the user part
 * of our Contact. Returns NULL if it had to refuse the request.
 */
struct sip_session *sip_session_accept(struct sip_message *request, const char *name,
				       const struct sip_session_handlers *handlers, void *owner);

/* Sends an INVITE at once; see control/sip/pacer.h. Returns NULL if the target is unusable. */
struct sip_session *sip_session_invite(const struct sip_target *target, const char *name,
				       const struct sip_content *content,
				       const struct sip_session_handlers *handlers, void *owner);

/* Responds to the pending INVITE or UPDATE. To refuse a first INVITE, end the session instead. */
void sip_session_answer(struct sip_session *session, int status, const struct sip_content *content);

/* Asks for `offer_due`, once no other offer is pending. `lane` and `urgent` are the pacer's. */
void sip_session_reoffer(struct sip_session *session, uint64_t lane, bool urgent);

/* Only from `offer_due`. */
void sip_session_offer(struct sip_session *session, const struct sip_content *content);

/* Sends a request, such as INFO, whose response does not matter. */
void sip_session_send(struct sip_session *session, const char *method,
		      const struct sip_content *content);

/*
 * Ends it by whatever its state calls for: a final response with `status`, CANCEL or BYE. No
 * handler is called afterwards.
 */
void sip_session_end(struct sip_session *session, int status, const struct sip_content *content);

/* Frees it and tells the peer nothing, so that another process can restore it. */
void sip_session_drop(struct sip_session *session);

/* Our Contact URI in this dialog. */
const char *sip_session_contact(const struct sip_session *session);

/* A new reference to all that a later process needs, or NULL before the first 2xx. */
json_t *sip_session_save(const struct sip_session *session);

/* Returns NULL if `saved` is damaged. */
struct sip_session *sip_session_restore(const json_t *saved,
					const struct sip_session_handlers *handlers, void *owner);
