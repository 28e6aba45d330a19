/* SPDX-License-Identifier: BSD-3-Clause */
/* Who may speak to this server, and where its media may be sent. */
#include "control/auth/auth.h"

#include "control/auth/address.h"
#include "control/auth/digest.h"
#include "control/auth/security.h"
#include "control/auth/token.h"
#include "control/media/media.h"
#include "control/service/service.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/prefix.h"

#include <errno.h>
#include <string.h>

#define WARNING_AUTHORISATION_FAILED 101
#define CREDENTIALS_MAX 4 /* Authorization headers that are looked at */
#define BEARER "Bearer "

enum untrusted_media {
	MEDIA_OWN,
	MEDIA_ANY,
};

static struct settings {
	const struct prefix *trusted;
	size_t trusted_count;
	const char *const *certificates;
	size_t certificate_count;
	const struct prefix *media_networks;
	size_t media_network_count;
	uint8_t untrusted_media;
	struct digest_settings digest;
	struct token_settings tokens;
} settings = {
	.digest =
		{
			.algorithms = (const uint8_t[]){DIGEST_MD5, DIGEST_SHA_256},
			.algorithm_count = DIGEST_ALGORITHMS,
			.nonce_lifetime_ms = 300000,
			.max_failures = 5,
			.lockout_ms = 60000,
		},
};

static struct digest digest;
static struct text token_key;
static auth_partner_fn *recognise_partner;

static int check_realm(struct conf *conf, void *value)
{
	for (const char *at = *(const char **)value; *at; at++)
		if (!g_ascii_isprint(*at) || *at == '"' || *at == '\\')
			return conf_fail(conf, "expected ASCII with no quotes or backslashes");
	return 0;
}

#define DIGEST(member) CONF_AT(struct digest_settings, member)

static const struct conf_field digest_fields[] = {
	{"realm", DIGEST(realm), CONF_STRING, .max = FP_URI_SIZE, .check = check_realm},
	{"algorithms", CONF_LIST(struct digest_settings, algorithms, algorithm_count),
	 CONF_ENUM(digest_algorithm_names), .max_items = DIGEST_ALGORITHMS},
	{"nonce-lifetime", DIGEST(nonce_lifetime_ms), CONF_DURATION(1000, 86400000)},
	{"max-failures", DIGEST(max_failures), CONF_NUMBER(1, 1000)},
	{"lockout", DIGEST(lockout_ms), CONF_DURATION(1000, 86400000)},
	{0},
};

static const char *const untrusted_media_names[] = {"own", "any", NULL};

static const struct conf_field fields[] = {
	{"trusted", CONF_LIST(struct settings, trusted, trusted_count), CONF_PREFIX},
	{"trusted-certificates", CONF_LIST(struct settings, certificates, certificate_count),
	 CONF_STRING},
	{"digest", CONF_AT(struct settings, digest), CONF_MAP(digest_fields)},
	{"tokens", CONF_AT(struct settings, tokens), CONF_MAP(token_fields)},
	{"media-networks", CONF_LIST(struct settings, media_networks, media_network_count),
	 CONF_PREFIX},
	{"untrusted-media", CONF_AT(struct settings, untrusted_media),
	 CONF_ENUM(untrusted_media_names)},
	{0},
};

void auth_set_partners(auth_partner_fn *recognise)
{
	recognise_partner = recognise;
}

bool auth_is_certified(const struct sip_message *message, const char *name)
{
	if (message->transport != SIP_OVER_TLS || !message->certified)
		return false;
	for (const char *const *held = message->certified; *held; held++)
		if (g_ascii_strcasecmp(*held, name) == 0)
			return true;
	return false;
}

bool auth_in_domain(const char *identity, const char *domain)
{
	const char *at = identity ? strrchr(identity, '@') : NULL;

	return at && g_ascii_strcasecmp(at + 1, domain) == 0;
}

static const char *partner_of(const struct sip_message *message)
{
	return message->partner ?: recognise_partner ? recognise_partner(message).domain : NULL;
}

static bool is_from_core(const struct sip_message *message)
{
	for (size_t i = 0; i < settings.certificate_count; i++)
		if (auth_is_certified(message, settings.certificates[i]))
			return true;
	return message->trusted ||
	       prefixes_contain(settings.trusted, settings.trusted_count, &message->source);
}

bool auth_hop_is_private(const struct sip_message *message)
{
	return message->transport == SIP_OVER_TLS || is_from_core(message) || partner_of(message);
}

const char *auth_refuse_media(const struct sip_message *message, const struct fp_endpoint *address)
{
	bool own = address_equal(address, &message->source);

	if (!address_is_unicast(address))
		return "the media address is not a unicast address";
	if (media_is_own_address(address) || (!own && address_is_local(address)))
		return "the media address is the server's";
	if (settings.media_network_count > 0 &&
	    !prefixes_contain(settings.media_networks, settings.media_network_count, address))
		return "the media address is outside the allowed networks";
	if (!own && settings.untrusted_media == MEDIA_OWN && !is_from_core(message) &&
	    !partner_of(message))
		return "the media address is not the sender's";
	return NULL;
}

int auth_token_user(const char *token, char user[FP_URI_SIZE])
{
	if (!token_key.data)
		return -ENOTSUP;

	const char *fault =
		token_check(&settings.tokens, &token_key, token, clock_wall_ms() / 1000, user);

	if (fault)
		log_warning("refused an access token: %s", fault);
	return fault ? -EACCES : 0;
}

static bool forbid(struct sip_message *request, const char *why)
{
	char source[FP_ENDPOINT_TEXT_SIZE];

	log_warning("refused %s from %s at %s: %s", request->method, request->from,
		    fp_endpoint_format(&request->source, source), why);
	sip_refuse(request, 403, WARNING_AUTHORISATION_FAILED);
	return false;
}

static bool challenge(struct sip_message *request, const struct digest_attempt *attempt, bool stale)
{
	g_autofree char *first = digest_challenge(&digest, attempt, 0, stale);
	g_autofree char *second = digest_challenge(&digest, attempt, 1, stale);

	if (!first)
		return forbid(request, "no digest algorithm is allowed for this user");
	sip_respond(request, 401,
		    &(struct sip_content){.fields = SIP_FIELDS({"WWW-Authenticate", first},
							       {"WWW-Authenticate", second})});
	return false;
}

static bool throttle(struct sip_message *request)
{
	g_autofree char *seconds = g_strdup_printf("%u", (settings.digest.lockout_ms + 999) / 1000);

	sip_respond(request, 403,
		    &(struct sip_content){.fields = SIP_FIELDS({"Retry-After", seconds}),
					  .warning = WARNING_AUTHORISATION_FAILED,
					  .reason = "too many failed attempts"});
	return false;
}

static bool check_digest(struct sip_message *request, const char *identity)
{
	struct digest_attempt attempt = {identity, directory_user(service_directory(), identity),
					 request->method, request->source, clock_ms()};
	enum digest_verdict verdict = DIGEST_ABSENT;

	for (unsigned int i = 0; i < CREDENTIALS_MAX && verdict == DIGEST_ABSENT; i++) {
		const char *header = sip_message_header(request, "Authorization", i);

		if (header)
			verdict = digest_check(&digest, &attempt, header);
	}
	switch (verdict) {
	case DIGEST_ACCEPTED:
		return true;
	case DIGEST_WRONG:
		return forbid(request, "wrong user or password");
	case DIGEST_THROTTLED:
		return throttle(request);
	default:
		return challenge(request, &attempt, verdict == DIGEST_STALE);
	}
}

static const char *token_of(const struct sip_message *request)
{
	const char *header = sip_message_header(request, "Authorization", 0);

	if (header && g_ascii_strncasecmp(header, BEARER, strlen(BEARER)) == 0)
		return header + strlen(BEARER);
	return request->body->info ? request->body->info->access_token : NULL;
}

/* Whether `uri` is a spelling of the normalised identity `id`. */
static bool is_identity(const char *uri, const char *id)
{
	char normal[FP_URI_SIZE];

	return uri && identity_normalise(normal, uri) == 0 && strcmp(normal, id) == 0;
}

/* A client must prove one identity, and name no other as its own. */
static bool admit_client(struct sip_message *request, const char *peer)
{
	const char *token = token_key.data ? token_of(request) : NULL;
	char identity[FP_URI_SIZE], holder[FP_URI_SIZE];

	if (!(peer ?: request->from) || identity_normalise(identity, peer ?: request->from))
		return forbid(request, "it names no user");
	if (token && (auth_token_user(token, holder) || strcmp(holder, identity) != 0))
		return forbid(request, "its access token is not valid for that user");
	if (!token && !check_digest(request, identity))
		return false;
	if ((request->asserted && !is_identity(request->asserted, identity)) ||
	    (strcmp(request->method, "REGISTER") == 0 && !is_identity(request->to, identity)))
		return forbid(request, "it speaks for another user");
	request->identity = sip_message_keep(request, identity);
	return true;
}

static bool authenticate(struct sip_message *request, const char *peer)
{
	const char *claimed = peer ?: request->asserted ?: request->from;

	request->partner = partner_of(request);
	if (request->partner) {
		if (!auth_in_domain(claimed, request->partner) ||
		    strcmp(request->method, "REGISTER") == 0)
			return forbid(request, "a partner speaks only for its own domain");
		request->sender.hop = recognise_partner(request).hop;
	} else if (is_from_core(request)) {
		request->trusted = true;
	} else {
		return admit_client(request, peer);
	}
	request->identity = sip_message_keep(request, claimed);
	return true;
}

static int load_token_key(void)
{
	struct text_error error;
	struct text key;

	if (!settings.tokens.key_file)
		return 0;
	if (token_load_key(&key, &settings.tokens, &error)) {
		log_error("%s", error.message);
		return -EINVAL;
	}
	token_free_key(&token_key);
	token_key = key;
	return 0;
}

static int start(void)
{
	const char *host = strrchr(sip_service_identity(), '@');

	if (load_token_key())
		return -EINVAL;
	if (!settings.digest.realm)
		settings.digest.realm = host ? host + 1 : "mcptt";
	digest_init(&digest, &settings.digest);
	sip_set_authenticator(authenticate);
	security_keep_bearers_keyed();
	return 0;
}

static void stop(void)
{
	digest_clear(&digest);
	token_free_key(&token_key);
}

const struct module auth_module = {
	MODULE_SECTION("auth", fields, settings),
	.validate = load_token_key,
	.start = start,
	.reload = load_token_key,
	.stop = stop,
};
