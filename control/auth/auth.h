/* SPDX-License-Identifier: BSD-3-Clause */
/* Who may speak to this server, and where its media may be sent. */
#pragma once

#include "control/module.h"
#include "control/sip/sip.h"

/* Its section is `auth`. It judges every SIP request; with no settings it trusts nobody. */
extern const struct module auth_module;

struct auth_partner {
	const char *domain; /* NULL if it is none */
	char *hop; /* where our requests go, whichever port its own come from */
};

/* Says which partner's server sent a message. */
typedef struct auth_partner auth_partner_fn(const struct sip_message *message);
void auth_set_partners(auth_partner_fn *recognise);

/* Whether the message came over TLS from the holder of a certificate for `name`. */
bool auth_is_certified(const struct sip_message *message, const char *name);

/* Whether an identity such as "sip:user@host" has `domain` as its host. */
bool auth_in_domain(const char *identity, const char *domain);

/*
 * Checks an access token, as in a third-party REGISTER, and writes the normalised MCPTT ID that it
 * was issued to. Returns 0, -ENOTSUP if no issuer is configured, or -EACCES.
 */
int auth_token_user(const char *token, char user[FP_URI_SIZE]);

/* Whether keys may travel in SDP over this hop: it uses TLS, or leads to a core or partner. */
bool auth_hop_is_private(const struct sip_message *message);

/*
 * Judges an address in the SDP of `message`, an offer or an answer. Returns NULL if media may be
 * sent there, or else the reason, for a 488.
 */
const char *auth_refuse_media(const struct sip_message *message, const struct fp_endpoint *address);
