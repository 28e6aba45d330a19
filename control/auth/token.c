/* SPDX-License-Identifier: BSD-3-Clause */
/* Access tokens: JWTs signed by one issuer, with one algorithm. */
#include "control/auth/token.h"

#include "lib/directory/directory.h"

#include <errno.h>
#include <glib.h>
#include <jansson.h>
#include <jwt.h>
#include <openssl/pem.h>
#include <string.h>

#define TOKEN_MAX 8192
#define KEY_FILE_MAX 16384
#define SECRET_MIN 32
#define CLOCK_SKEW_S 30

static const char *const algorithms[] = {"RS256", "RS384", "RS512", "ES256", "ES384",
					 "ES512", "HS256", "HS384", "HS512", NULL};

#define TOKEN(member) CONF_AT(struct token_settings, member), .required = true

const struct conf_field token_fields[] = {
	{"issuer", TOKEN(issuer), CONF_STRING},
	{"audience", TOKEN(audience), CONF_STRING},
	{"algorithm", TOKEN(algorithm), CONF_ENUM(algorithms)},
	{"key-file", TOKEN(key_file), CONF_PATH},
	{0},
};

static bool is_public_key(const struct text *key, const char *type)
{
	BIO *input = BIO_new_mem_buf(key->data, (int)key->length);
	EVP_PKEY *parsed = PEM_read_bio_PUBKEY(input, NULL, NULL, NULL);
	bool matches = parsed && EVP_PKEY_is_a(parsed, type);

	EVP_PKEY_free(parsed);
	BIO_free(input);
	return matches;
}

static const char *key_fault(const struct text *key, const char *algorithm)
{
	if (algorithm[0] == 'R')
		return is_public_key(key, "RSA") ? NULL : "expected an RSA public key in PEM";
	if (algorithm[0] == 'E')
		return is_public_key(key, "EC") ? NULL : "expected an EC public key in PEM";
	if (strstr(key->data, "-----BEGIN"))
		return "a PEM key is no shared secret: choose an RS or ES algorithm";
	return key->length < SECRET_MIN ? "a shared secret needs at least 32 characters" : NULL;
}

int token_load_key(struct text *key, const struct token_settings *settings,
		   struct text_error *error)
{
	if (text_read(key, settings->key_file, KEY_FILE_MAX, error))
		return -EINVAL;
	key->length = strlen(g_strchomp(key->data));

	const char *fault = key_fault(key, algorithms[settings->algorithm]);

	if (!fault)
		return 0;
	token_free_key(key);
	return text_fail(error, settings->key_file, 0, "%s", fault);
}

void token_free_key(struct text *key)
{
	if (key->data)
		explicit_bzero(key->data, key->length);
	text_free(key);
	*key = (struct text){0};
}

/* A token names its own algorithm, which must not be left to choose how the key is read. */
static json_t *verified_claims(const struct token_settings *settings, const struct text *key,
			       const char *token)
{
	json_t *claims = NULL;
	jwt_t *jwt;

	if (strlen(token) > TOKEN_MAX ||
	    jwt_decode(&jwt, token, (const unsigned char *)key->data, (int)key->length))
		return NULL;
	if (jwt_get_alg(jwt) == jwt_str_alg(algorithms[settings->algorithm])) {
		char *text = jwt_get_grants_json(jwt, NULL);

		claims = json_loads(text, 0, NULL);
		free(text);
	}
	jwt_free(jwt);
	return claims;
}

static bool is_text(const json_t *value, const char *text)
{
	return g_strcmp0(json_string_value(value), text) == 0;
}

static bool has_audience(const json_t *claim, const char *audience)
{
	for (size_t i = 0; i < json_array_size(claim); i++)
		if (is_text(json_array_get(claim, i), audience))
			return true;
	return is_text(claim, audience);
}

const char *token_check(const struct token_settings *settings, const struct text *key,
			const char *token, uint64_t now_s, char user[FP_URI_SIZE])
{
	json_auto_t *claims = verified_claims(settings, key, token);
	const char *id = json_string_value(json_object_get(claims, "mcptt_id"));

	if (!claims)
		return "it is not signed with the configured key and algorithm";
	if (!is_text(json_object_get(claims, "iss"), settings->issuer))
		return "it is from another issuer";
	if (!has_audience(json_object_get(claims, "aud"), settings->audience))
		return "it is for another audience";
	if (json_number_value(json_object_get(claims, "exp")) + CLOCK_SKEW_S < (double)now_s)
		return "it has expired, or has no expiry";
	if (json_number_value(json_object_get(claims, "nbf")) - CLOCK_SKEW_S > (double)now_s)
		return "it is not valid yet";
	return id && identity_normalise(user, id) == 0 ? NULL : "it has no mcptt_id";
}
