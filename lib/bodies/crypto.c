/* SPDX-License-Identifier: BSD-3-Clause */

/* The value of a=crypto: RFC 4568, with the suites of RFC 7714. */
#include "lib/bodies/parts.h"

#include <errno.h>
#include <string.h>

#define MASTER_MAX 48 /* key and salt */

static const struct suite {
	const char *name;
	size_t key_size;
	size_t salt_size;
} suites[] = {
	[FP_AEAD_AES_128_GCM] = {"AEAD_AES_128_GCM", 16, 12},
	[FP_AEAD_AES_256_GCM] = {"AEAD_AES_256_GCM", 32, 12},
	[FP_AES_CM_128_HMAC_SHA1_80] = {"AES_CM_128_HMAC_SHA1_80", 16, 14},
};

static int read_suite(struct body_crypto *crypto, const char *name, size_t length)
{
	for (size_t i = 0; i < G_N_ELEMENTS(suites); i++) {
		if (strlen(suites[i].name) == length &&
		    !g_ascii_strncasecmp(suites[i].name, name, length)) {
			crypto->suite = (uint8_t)i;
			return 0;
		}
	}
	return -ENOTSUP;
}

/* Returns what follows the key, or NULL. Some peers leave the padding out. */
static const char *read_master(struct body_crypto *crypto, const char *text)
{
	const struct suite *suite = &suites[crypto->suite];
	size_t digits = strspn(text, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/");
	char padded[2 * MASTER_MAX] = "";
	gsize size;

	if (digits != ((suite->key_size + suite->salt_size) * 4 + 2) / 3)
		return NULL;
	memset(mempcpy(padded, text, digits), 'A', -digits % 4);
	const uint8_t *master = g_base64_decode_inplace(padded, &size);

	memcpy(crypto->key, master, suite->key_size);
	memcpy(crypto->salt, master + suite->key_size, suite->salt_size);
	explicit_bzero(padded, sizeof(padded));
	return text + digits + strspn(text + digits, "=");
}

/* "value:length", where the value is decimal and may not fit in any integer type. */
static bool read_mki(struct body_crypto *crypto, const char *text)
{
	size_t digits = strspn(text, G_CSET_DIGITS);
	guint64 length = text[digits] == ':' ? g_ascii_strtoull(text + digits + 1, NULL, 10) : 0;

	if (!digits || !length || length > sizeof(crypto->mki))
		return false;
	crypto->mki_length = (uint8_t)length;
	for (size_t d = 0; d < digits; d++) {
		unsigned int carry = (unsigned int)(text[d] - '0');

		for (size_t i = length; i--; carry >>= 8) {
			carry += crypto->mki[i] * 10U;
			crypto->mki[i] = (uint8_t)carry;
		}
		if (carry)
			return false;
	}
	return true;
}

/* Session parameters that weaken protection or change the derivation cannot be honoured. */
static bool has_unsupported_parameter(const char *text)
{
	return strstr(text, "UNENCRYPTED_") || strstr(text, "UNAUTHENTICATED_") ||
	       strstr(text, "KDR=");
}

int body_crypto_parse(struct body_crypto *crypto, const char *text)
{
	static const char method[] = "inline:";
	size_t length = strcspn(text, " \t");

	*crypto = (struct body_crypto){0};
	if (read_suite(crypto, text, length))
		return -ENOTSUP;
	text += length + strspn(text + length, " \t");
	if (g_ascii_strncasecmp(text, method, strlen(method)))
		return -EINVAL;
	text = read_master(crypto, text + strlen(method));
	for (; text && *text == '|'; text += length) {
		length = strcspn(++text, "|; \t");
		if (memchr(text, ':', length) && (crypto->mki_length || !read_mki(crypto, text)))
			return -EINVAL;
	}
	if (!text || !strchr("; \t", *text))
		return -EINVAL;
	return has_unsupported_parameter(text) ? -ENOTSUP : 0;
}

static void write_mki(const struct body_crypto *crypto, GString *out)
{
	uint8_t rest[sizeof(crypto->mki)];
	gssize position = (gssize)g_string_append_c(out, '|')->len;
	bool more;

	memcpy(rest, crypto->mki, sizeof(rest));
	do {
		unsigned int remainder = 0;

		more = false;
		for (size_t i = 0; i < crypto->mki_length; i++) {
			remainder = remainder << 8 | rest[i];
			rest[i] = (uint8_t)(remainder / 10);
			remainder %= 10;
			more |= rest[i] != 0;
		}
		g_string_insert_c(out, position, (char)('0' + remainder));
	} while (more);
	g_string_append_printf(out, ":%u", crypto->mki_length);
}

void write_crypto(const struct body_crypto *crypto, GString *out)
{
	const struct suite *suite = &suites[crypto->suite];
	uint8_t master[MASTER_MAX];

	memcpy(mempcpy(master, crypto->key, suite->key_size), crypto->salt, suite->salt_size);
	g_autofree char *text = g_base64_encode(master, suite->key_size + suite->salt_size);

	g_string_append(g_string_append(g_string_append(out, suite->name), " inline:"), text);
	if (crypto->mki_length)
		write_mki(crypto, out);
	explicit_bzero(master, sizeof(master));
	explicit_bzero(text, strlen(text));
}
