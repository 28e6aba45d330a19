/* SPDX-License-Identifier: BSD-3-Clause */

/* What people see of a JSON value. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <stdlib.h>

#include "tools/fpctl/records.h"
#include "tools/fpctl/render.h"

static void assert_shown(const char *json, const char *expected)
{
	json_auto_t *value = json_loads(json, 0, NULL);
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	assert_non_null(value);
	render_value(out, value);
	fclose(out);
	assert_string_equal(text, expected);
	free(text);
}

static void columns_line_up(void **state)
{
	(void)state;
	assert_shown("[{\"user\": \"消防\", \"age_ms\": 61000}, {\"user\": \"é\", \"up\": true}]",
		     "USER    AGE  UP\n"
		     "消防  1m01s  -\n"
		     "é         -  yes\n");
}

static void lists_of_objects_become_sections(void **state)
{
	(void)state;
	assert_shown(
		"{\"ports\": [{\"id\": 1}], \"heap_bytes\": 1572864, \"cells\": [\"a\", \"b\"]}",
		"heap   1.5 MiB\n"
		"cells  a, b\n"
		"\nPorts\nID\n 1\n");
}

static void text_cannot_steer_the_terminal(void **state)
{
	(void)state;
	assert_shown("{\"\\u0007\": \"\\u001b[2J\\n\"}", "\\x07  \\x1b[2J\\x0a\n");
}

static void large_ids_are_not_rounded(void **state)
{
	json_auto_t *small = record_id(UINT64_C(1) << 53), *large = record_id(UINT64_MAX);

	(void)state;
	assert_true(json_is_integer(small));
	assert_string_equal(json_string_value(large), "18446744073709551615");
	assert_int_equal(record_id_value(large), UINT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(columns_line_up),
		cmocka_unit_test(lists_of_objects_become_sections),
		cmocka_unit_test(text_cannot_steer_the_terminal),
		cmocka_unit_test(large_ids_are_not_rounded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
