/* SPDX-License-Identifier: BSD-3-Clause */
/* Digest authentication (RFC 8760). sofia-sip's own client knows only MD5. */
#include "tools/fpradio/sip/digest.h"

#include <glib.h>
#include <sofia-sip/msg_header.h>
#include <sofia-sip/msg_parser.h>
#include <stdbool.h>

#define FIRST_USE "00000001"

static char *parameter(const msg_auth_t *challenge, const char *name)
{
	const char *value = msg_params_find(challenge->au_params, name);

	return value && value[0] == '"' ? msg_unquote_dup(NULL, value) : g_strdup(value);
}

/* Hashes `text`, and frees it. */
static char *hash(GChecksumType type, char *text)
{
	char *digits = g_compute_checksum_for_string(type, text, -1);

	explicit_bzero(text, strlen(text));
	g_free(text);
	return digits;
}

static char *answer(const msg_auth_t *challenge, const char *header,
		    const struct digest_request *request)
{
	g_autofree char *realm = parameter(challenge, "realm");
	g_autofree char *nonce = parameter(challenge, "nonce");
	g_autofree char *named = parameter(challenge, "algorithm");
	const char *algorithm = named ?: "MD5";
	const char *opaque = msg_params_find(challenge->au_params, "opaque");
	bool md5 = g_ascii_strcasecmp(algorithm, "MD5") == 0;

	if (!realm || !nonce || (!md5 && g_ascii_strcasecmp(algorithm, "SHA-256") != 0))
		return NULL;

	GChecksumType type = md5 ? G_CHECKSUM_MD5 : G_CHECKSUM_SHA256;
	g_autofree char *own_nonce = g_uuid_string_random();
	g_autofree char *secret =
		hash(type, g_strjoin(":", request->user, realm, request->password, NULL));
	g_autofree char *subject = hash(type, g_strjoin(":", request->method, request->uri, NULL));
	g_autofree char *proof = hash(
		type, g_strjoin(":", secret, nonce, FIRST_USE, own_nonce, "auth", subject, NULL));

	return g_strdup_printf(
		"%s: Digest username=\"%s\", realm=%s, nonce=%s, uri=\"%s\", "
		"algorithm=%s, qop=auth, nc=" FIRST_USE ", cnonce=\"%s\", response=\"%s\"%s%s",
		header, request->user, msg_params_find(challenge->au_params, "realm"),
		msg_params_find(challenge->au_params, "nonce"), request->uri, algorithm, own_nonce,
		proof, opaque ? ", opaque=" : "", opaque ?: "");
}

char *digest_answer(const sip_t *response, const struct digest_request *request)
{
	bool proxy = response->sip_status->st_status == 407;
	const msg_auth_t *challenge =
		proxy ? response->sip_proxy_authenticate : response->sip_www_authenticate;
	char *line = NULL;

	for (; challenge && !line; challenge = challenge->au_next)
		if (g_ascii_strcasecmp(challenge->au_scheme, "Digest") == 0)
			line = answer(challenge, proxy ? "Proxy-Authorization" : "Authorization",
				      request);
	return line;
}
