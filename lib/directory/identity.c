/* SPDX-License-Identifier: BSD-3-Clause */

/* One spelling for each identity, after RFC 3261 clause 19.1.4 and RFC 3966 clause 4. */
#include "lib/directory/directory.h"

#include <errno.h>
#include <glib.h>
#include <string.h>

struct writer {
	char *text;
	size_t length;
};

static void put(struct writer *out, char c)
{
	if (out->length < FP_URI_SIZE)
		out->text[out->length++] = c;
}

static bool is_plain(uint8_t c)
{
	return g_ascii_isalnum(c) || (c && strchr("-_.!~*'()&=+$,;?/", c));
}

static bool put_user(struct writer *out, const char *c, const char *end)
{
	static const char digits[] = "0123456789ABCDEF";

	for (; c < end; c++) {
		uint8_t octet = (uint8_t)*c;

		if (octet == '%') {
			if (end - c < 3 || !g_ascii_isxdigit(c[1]) || !g_ascii_isxdigit(c[2]))
				return false;
			octet = (uint8_t)(g_ascii_xdigit_value(c[1]) << 4 |
					  g_ascii_xdigit_value(c[2]));
			c += 2;
		} else if (octet < 0x80 && !is_plain(octet)) {
			return false;
		}
		if (is_plain(octet)) {
			put(out, (char)octet);
		} else {
			put(out, '%');
			put(out, digits[octet >> 4]);
			put(out, digits[octet & 0xf]);
		}
	}
	return true;
}

static bool put_sip(struct writer *out, const char *c, const char *end)
{
	const char *at = memchr(c, '@', (size_t)(end - c));

	if (at) {
		if (at == c || !put_user(out, c, at))
			return false;
		put(out, '@');
		c = at + 1;
	}
	size_t host = out->length;

	for (; c < end && *c != ';' && *c != '?'; c++) {
		if (!g_ascii_isalnum(*c) && !strchr(".-_:[]", *c))
			return false;
		put(out, g_ascii_tolower(*c));
	}
	return out->length > host;
}

static bool put_number(struct writer *out, const char *c, const char *end)
{
	size_t start = out->length;

	for (; c < end && *c != ';'; c++) {
		if (g_ascii_isxdigit(*c) || *c == '+' || *c == '*')
			put(out, g_ascii_tolower(*c));
		else if (!strchr("-.()", *c))
			return false;
	}
	return out->length > start;
}

int identity_normalise(char id[FP_URI_SIZE], const char *uri)
{
	struct writer out = {id, strlen("sip:")};
	bool valid = false;

	if (!uri)
		uri = "";
	const char *bracket = strchr(uri, '<');

	uri = bracket ? bracket + 1 : uri + strspn(uri, " \t");
	const char *end = strchrnul(uri, bracket ? '>' : '\0');

	while (end > uri && g_ascii_isspace(end[-1]))
		end--;
	if (!g_ascii_strncasecmp(uri, "sip:", 4) || !g_ascii_strncasecmp(uri, "sips:", 5)) {
		g_strlcpy(id, "sip:", FP_URI_SIZE);
		valid = put_sip(&out, strchr(uri, ':') + 1, end);
	} else if (!g_ascii_strncasecmp(uri, "tel:", 4)) {
		g_strlcpy(id, "tel:", FP_URI_SIZE);
		valid = put_number(&out, uri + 4, end);
	}
	valid = valid && out.length < FP_URI_SIZE;
	id[valid ? out.length : 0] = '\0';
	return valid ? 0 : -EINVAL;
}

int identity_compare(const void *a, const void *b)
{
	return strcmp(*(const char *const *)a, *(const char *const *)b);
}
