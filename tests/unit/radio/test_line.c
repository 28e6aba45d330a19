/* SPDX-License-Identifier: BSD-3-Clause */
/* The command language. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <string.h>

#include "tools/fpradio/script/names.h"

static struct line line;

static void assert_refused(const char *text, const char *synopsis, const char *cause)
{
	assert_true(line_parse(&line, text) < 0 || line_check(&line, synopsis) < 0);
	if (!strstr(line.error, cause))
		fail_msg("\"%s\" lacks \"%s\"", line.error, cause);
}

static void test_a_line_has_radios_verb_arguments_and_options(void **state)
{
	(void)state;
	assert_int_equal(line_parse(&line, " a,b:\tcall \"my \\\"file\" Urgent For=2s & # why"), 0);
	assert_int_equal(line_check(&line, "FILE [urgent] [for=DURATION]"), 0);
	assert_string_equal(line.radios, "a,b");
	assert_string_equal(line.verb, "call");
	assert_int_equal(line.argument_count, 1);
	assert_string_equal(line.arguments[0], "my \"file");
	assert_non_null(line_option(&line, "urgent"));
	assert_string_equal(line_option(&line, "for"), "2s");
	assert_true(line.background);
}

static void test_quotes_keep_a_word_an_argument(void **state)
{
	(void)state;
	assert_int_equal(line_parse(&line, "note \"a=b\" \"&\""), 0);
	assert_int_equal(line.argument_count, 2);
	assert_false(line.background);
}

static void test_a_wrong_line_names_its_fault(void **state)
{
	static char long_line[LINE_SIZE + 1];

	(void)state;
	assert_refused("join \"fire", "GROUP", "quote");
	assert_refused("join", "GROUP", "usage: join GROUP");
	assert_refused("join a b", "GROUP", "\"b\" is not expected");
	assert_refused("join a x=1", "GROUP", "no option x=");
	assert_refused("join a as=1 AS=2", "GROUP [as=ALIAS]", "twice");
	assert_refused("join & a", "GROUP", "follow &");
	assert_refused("unit1:", "", "a command must follow");
	assert_refused(memset(long_line, 'x', LINE_SIZE), "", "longer");
}

static void test_durations_need_a_unit(void **state)
{
	uint32_t ms = 0;

	(void)state;
	assert_int_equal(line_duration(&line, "1.5S", &ms), 0);
	assert_int_equal(ms, 1500);
	assert_int_equal(line_duration(&line, "15", &ms), -EINVAL);
	assert_int_equal(line_duration(&line, "-1s", &ms), -EINVAL);
	assert_int_equal(line_duration(&line, "1e9h", &ms), -EINVAL);
}

static void test_ranges_of_names_expand(void **state)
{
	static const char *const wrong[] = {"a{3..1}", "a{1..}", "a,", "a b", "a{1..999999}", ""};
	struct names names = {0};

	(void)state;
	assert_int_equal(names_expand(&names, &line, "boss,unit{08..10}"), 0);
	assert_int_equal(names.count, 4);
	assert_string_equal(names.items[1], "unit08");
	assert_string_equal(names.items[3], "unit10");
	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_int_equal(names_expand(&names, &line, wrong[i]), -EINVAL);
	names_free(&names);
}

static void test_no_name_can_break_out_of_a_header(void **state)
{
	static const char *const wrong[] = {"a>b",	"a\r\nVia: x", "",  "a b",
					    "http://x", "sip:",	       "a@"};
	const struct radio radio = {.domain = (char[]){"example.org"}};
	char uri[FP_URI_SIZE];

	(void)state;
	assert_string_equal(radio_uri(&radio, "fire", uri), "sip:fire@example.org");
	assert_string_equal(radio_uri(&radio, "a@b.net", uri), "sip:a@b.net");
	assert_string_equal(radio_uri(&radio, "tel:+1555", uri), "tel:+1555");
	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_null(radio_uri(&radio, wrong[i], uri));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_a_line_has_radios_verb_arguments_and_options),
		cmocka_unit_test(test_quotes_keep_a_word_an_argument),
		cmocka_unit_test(test_a_wrong_line_names_its_fault),
		cmocka_unit_test(test_durations_need_a_unit),
		cmocka_unit_test(test_ranges_of_names_expand),
		cmocka_unit_test(test_no_name_can_break_out_of_a_header),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
