/* SPDX-License-Identifier: BSD-3-Clause */

/* Text that people wrote: files as editors and spreadsheets save them, and safe printing. */
#include "lib/base/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* The length of the UTF-8 character at `bytes` (RFC 3629 section 4), or 0 if invalid or NUL. */
static size_t character_length(const char *bytes, size_t left)
{
	const uint8_t *octet = (const uint8_t *)bytes;

	if (octet[0] < 0x80)
		return octet[0] != 0;
	if (octet[0] < 0xc2 || octet[0] > 0xf4)
		return 0;

	size_t length = 2 + (size_t)(octet[0] >= 0xe0) + (size_t)(octet[0] >= 0xf0);
	if (length > left)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((octet[i] & 0xc0) != 0x80)
			return 0;
	}

	bool overlong =
		(octet[0] == 0xe0 && octet[1] < 0xa0) || (octet[0] == 0xf0 && octet[1] < 0x90);
	bool surrogate = octet[0] == 0xed && octet[1] >= 0xa0;
	bool beyond_unicode = octet[0] == 0xf4 && octet[1] >= 0x90;
	return overlong || surrogate || beyond_unicode ? 0 : length;
}

static size_t valid_length(const char *bytes, size_t length)
{
	size_t at = 0;

	while (at < length) {
		size_t step = character_length(bytes + at, length - at);
		if (step == 0)
			break;
		at += step;
	}
	return at;
}

bool text_is_utf8(const char *bytes, size_t length)
{
	return valid_length(bytes, length) == length;
}

static bool is_control(const char *character)
{
	const uint8_t *octet = (const uint8_t *)character;

	return octet[0] < 0x20 || octet[0] == 0x7f || (octet[0] == 0xc2 && octet[1] < 0xa0);
}

char *text_escape(char *out, size_t size, const char *text)
{
	const char *end = text + strlen(text);
	size_t used = 0;

	while (text < end) {
		size_t length = character_length(text, (size_t)(end - text));
		bool plain = length > 0 && !is_control(text);
		size_t needed = plain ? length : strlen("\\xNN");

		if (used + needed >= size)
			break;
		if (plain)
			memcpy(out + used, text, length);
		else
			snprintf(out + used, size - used, "\\x%02x", (uint8_t)*text);
		used += needed;
		text += plain ? length : 1;
	}
	out[used] = '\0';
	return out;
}

int text_fail(struct text_error *error, const char *name, unsigned int line, const char *format,
	      ...)
{
	char raw[sizeof(error->message)];
	va_list args;

	if (line > 0)
		snprintf(raw, sizeof(raw), "%s:%u: ", name, line);
	else
		snprintf(raw, sizeof(raw), "%s: ", name);

	size_t used = strlen(raw);
	va_start(args, format);
	vsnprintf(raw + used, sizeof(raw) - used, format, args);
	va_end(args);
	text_escape(error->message, sizeof(error->message), raw);
	return -EINVAL;
}

static int fail_errno(struct text_error *error, const char *name, int number)
{
	text_fail(error, name, 0, "%s", strerror(number));
	return -number;
}

unsigned int text_line_at(const char *data, size_t offset)
{
	unsigned int line = 1;

	for (size_t i = 0; i < offset; i++)
		line += data[i] == '\n';
	return line;
}

/* UTF-16 shows by its BOM, or by the zero byte beside a first character that is ASCII. */
static const char *wide_encoding(const struct text *text)
{
	const uint8_t *octet = (const uint8_t *)text->data;

	if (text->length < 2)
		return NULL;
	if (text->length >= 4 && memcmp(octet, "\xff\xfe\0\0", 4) == 0)
		return "UTF-32LE";
	if ((octet[0] == 0xff && octet[1] == 0xfe) || (octet[0] != 0 && octet[1] == 0))
		return "UTF-16LE";
	if ((octet[0] == 0xfe && octet[1] == 0xff) || (octet[0] == 0 && octet[1] != 0))
		return "UTF-16BE";
	return NULL;
}

static int convert(struct text *text, const char *encoding, const char *name,
		   struct text_error *error)
{
	iconv_t converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)converter == -1)
		return text_fail(error, name, 0, "cannot read %s here; save it as UTF-8", encoding);

	size_t room = text->length / 2 * 3;
	char *utf8 = malloc(room + 1);
	if (utf8 == NULL) {
		iconv_close(converter);
		return fail_errno(error, name, ENOMEM);
	}

	char *from = text->data;
	char *to = utf8;
	size_t left = text->length;
	iconv(converter, &from, &left, &to, &room);
	iconv_close(converter);
	free(text->data);
	*text = (struct text){utf8, (size_t)(to - utf8)};
	if (left > 0)
		return text_fail(error, name, text_line_at(utf8, text->length), "invalid %s",
				 encoding);
	return 0;
}

static void drop_bom_and_carriage_returns(struct text *text)
{
	bool bom = text->length >= 3 && memcmp(text->data, "\xef\xbb\xbf", 3) == 0;
	bool after_return = false;
	size_t kept = 0;

	for (size_t i = bom ? 3 : 0; i < text->length; i++) {
		char byte = text->data[i];

		if (byte == '\r')
			text->data[kept++] = '\n';
		else if (byte != '\n' || !after_return)
			text->data[kept++] = byte;
		after_return = byte == '\r';
	}
	text->data[kept] = '\0';
	text->length = kept;
}

/* Turns raw bytes, with room for one more, into what struct text promises. */
static int normalise(struct text *text, const char *name, struct text_error *error)
{
	const char *encoding = wide_encoding(text);

	if (encoding != NULL) {
		int result = convert(text, encoding, name, error);
		if (result < 0)
			return result;
	}
	drop_bom_and_carriage_returns(text);

	size_t valid = valid_length(text->data, text->length);
	if (valid < text->length)
		return text_fail(error, name, text_line_at(text->data, valid),
				 "byte 0x%02x is not UTF-8 text; save the file as UTF-8",
				 (uint8_t)text->data[valid]);
	return 0;
}

static int read_stream(struct text *text, FILE *file, size_t limit)
{
	for (size_t capacity = 4096;; capacity *= 2) {
		size_t wanted = MIN(capacity, limit + 1);
		char *grown = realloc(text->data, wanted + 1);

		if (grown == NULL)
			return -ENOMEM;
		text->data = grown;
		text->length += fread(grown + text->length, 1, wanted - text->length, file);
		if (ferror(file))
			return -errno;
		if (text->length > limit)
			return -EFBIG;
		if (text->length < wanted)
			return 0;
	}
}

int text_read(struct text *text, const char *path, size_t limit, struct text_error *error)
{
	*text = (struct text){0};

	FILE *file = fopen(path, "re");
	if (file == NULL)
		return fail_errno(error, path, errno);
	int result = read_stream(text, file, limit);
	fclose(file);

	if (result == -EFBIG)
		text_fail(error, path, 0, "larger than the limit of %zu bytes", limit);
	else if (result < 0)
		fail_errno(error, path, -result);
	else
		result = normalise(text, path, error);
	if (result < 0)
		text_free(text);
	return result;
}

int text_decode(struct text *text, const char *name, const void *bytes, size_t size,
		struct text_error *error)
{
	*text = (struct text){malloc(size + 1), size};
	if (text->data == NULL)
		return fail_errno(error, name, ENOMEM);
	memcpy(text->data, bytes, size);

	int result = normalise(text, name, error);
	if (result < 0)
		text_free(text);
	return result;
}

void text_free(struct text *text)
{
	free(text->data);
	*text = (struct text){0};
}
