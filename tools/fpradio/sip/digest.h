/* SPDX-License-Identifier: BSD-3-Clause */
/* Digest authentication (RFC 8760). sofia-sip's own client knows only MD5. */
#pragma once

#include <sofia-sip/sip.h>

struct digest_request {
	const char *user;
	const char *password;
	const char *method;
	const char *uri;
};

/* Returns the header line that answers a 401 or 407, for g_free(); or NULL if none can. */
char *digest_answer(const sip_t *response, const struct digest_request *request);
