/* SPDX-License-Identifier: BSD-3-Clause */

/* Reading and matching networks. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/prefix.h"

static bool contains(const char *network, const char *address)
{
	struct fp_endpoint endpoint;
	struct prefix prefix;

	assert_int_equal(prefix_parse(&prefix, network), 0);
	assert_int_equal(fp_endpoint_parse(&endpoint, address), 0);
	return prefixes_contain(&prefix, 1, &endpoint);
}

static void matching_stops_at_the_length(void **state __attribute__((unused)))
{
	assert_true(contains("192.0.2.77/25", "192.0.2.127:9"));
	assert_false(contains("192.0.2.77/25", "192.0.2.128"));
	assert_true(contains("192.0.2.1", "192.0.2.1"));
	assert_false(contains("192.0.2.1", "192.0.2.0"));
	assert_true(contains("0.0.0.0/0", "203.0.113.1"));
	assert_false(contains("0.0.0.0/0", "2001:db8::1"));
	assert_false(contains("::/0", "203.0.113.1"));
	assert_true(contains("2001:db8::/127", "2001:db8::1"));
	assert_false(contains("2001:db8::/128", "2001:db8::1"));
}

static void text_is_read_strictly(void **state __attribute__((unused)))
{
	static const char *const wrong[] = {"",
					    "/8",
					    "10.0.0.0/",
					    "10.0.0.0/33",
					    "10.0.0.0/-1",
					    "10.0.0.0/8x",
					    "10.0.0.1:80/8",
					    "10.0.0/8",
					    "::/129",
					    "::/18446744073709551617"};
	char text[PREFIX_TEXT_SIZE];
	struct prefix prefix;

	for (size_t i = 0; i < sizeof(wrong) / sizeof(wrong[0]); i++)
		assert_true(prefix_parse(&prefix, wrong[i]) < 0);
	assert_int_equal(prefix_parse(&prefix, "2001:DB8::3/64"), 0);
	assert_string_equal(prefix_format(&prefix, text), "2001:db8::3/64");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(matching_stops_at_the_length),
		cmocka_unit_test(text_is_read_strictly),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
