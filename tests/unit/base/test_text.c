/* SPDX-License-Identifier: BSD-3-Clause */

/* Text files in the forms that people save them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

#define BYTES(literal) literal, sizeof(literal) - 1

struct sample {
	const char *bytes;
	size_t size;
	const char *expected;
};

static void every_form_reads_alike(void **state __attribute__((unused)))
{
	static const struct sample samples[] = {
		{BYTES("a\n\xc3\xa9\n"), "a\n\xc3\xa9\n"},
		{BYTES("\xef\xbb\xbfz\r\n\xc3\xa9\r\n"), "z\n\xc3\xa9\n"},
		{BYTES("a\r\r\nb\r"), "a\n\nb\n"},
		{BYTES("\xff\xfez\0\r\0\n\0\xe9\0"), "z\n\xc3\xa9"},
		{BYTES("\xfe\xff\0z\xd8\x3d\xde\x92"), "z\xf0\x9f\x9a\x92"},
		{BYTES("z\0\xac\x20"), "z\xe2\x82\xac"},
		{BYTES("\0z\x20\xac"), "z\xe2\x82\xac"},
		{BYTES("\xff\xfe\0\0z\0\0\0"), "z"},
		{BYTES(""), ""},
	};

	for (size_t i = 0; i < sizeof(samples) / sizeof(samples[0]); i++) {
		struct text_error error;
		struct text text;

		assert_int_equal(text_decode(&text, "f", samples[i].bytes, samples[i].size, &error),
				 0);
		assert_string_equal(text.data, samples[i].expected);
		assert_int_equal(text.length, strlen(samples[i].expected));
		text_free(&text);
	}
}

static void bad_bytes_are_named_by_line(void **state __attribute__((unused)))
{
	static const struct sample samples[] = {
		{BYTES("one\r\nM\xfcller\r\n"), "f:2: byte 0xfc is not UTF-8"},
		{BYTES("one\n\n\xc3"), "f:3: byte 0xc3"},
		{BYTES("one\0"), "f:1: byte 0x00"},
		{BYTES("\xe0\x80\xaf"), "f:1: byte 0xe0"},
		{BYTES("\xed\xa0\x80"), "f:1: byte 0xed"},
		{BYTES("\xf4\x90\x80\x80"), "f:1: byte 0xf4"},
		{BYTES("\xff\xfe\n\0\x3d\xd8z\0"), "f:2: invalid UTF-16LE"},
		{BYTES("\xff\xfez\0z"), "f:1: invalid UTF-16LE"},
	};

	for (size_t i = 0; i < sizeof(samples) / sizeof(samples[0]); i++) {
		struct text_error error;
		struct text text;

		assert_int_equal(text_decode(&text, "f", samples[i].bytes, samples[i].size, &error),
				 -EINVAL);
		assert_memory_equal(error.message, samples[i].expected,
				    strlen(samples[i].expected));
	}
}

static void unreadable_files_say_why(void **state __attribute__((unused)))
{
	struct text_error error;
	struct text text;

	assert_int_equal(text_read(&text, "/nonexistent", 10, &error), -ENOENT);
	assert_string_equal(error.message, "/nonexistent: No such file or directory");
	assert_int_equal(text_read(&text, "/", 10, &error), -EISDIR);
	assert_int_equal(text_read(&text, "/dev/zero", 10000, &error), -EFBIG);
	assert_string_equal(error.message, "/dev/zero: larger than the limit of 10000 bytes");
}

static void escaping_disarms_and_cuts_between_characters(void **state __attribute__((unused)))
{
	char out[64];

	assert_string_equal(text_escape(out, sizeof(out), "\x1b[2J\n\xc2\x9b\xff \xc3\xa9"),
			    "\\x1b[2J\\x0a\\xc2\\x9b\\xff \xc3\xa9");
	assert_string_equal(text_escape(out, 3, "z\xc3\xa9"), "z");
	assert_string_equal(text_escape(out, 5, "z\n"), "z");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_form_reads_alike),
		cmocka_unit_test(bad_bytes_are_named_by_line),
		cmocka_unit_test(unreadable_files_say_why),
		cmocka_unit_test(escaping_disarms_and_cuts_between_characters),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
