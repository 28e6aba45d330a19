/* SPDX-License-Identifier: BSD-3-Clause */

/* The parts of libfloorplane that need no server. */
#include <errno.h>
#include <string.h>

#include "lib/client/backlog.h"
#include "tests/unit/ipc/fixture.h"

#define EACH(item, ...)                                                                           \
	for (const char *const *item = (const char *const[]){__VA_ARGS__, NULL}; *(item) != NULL; \
	     (item)++)

static void endpoints_as_text(void **state)
{
	char text[FP_ENDPOINT_TEXT_SIZE];
	struct fp_endpoint endpoint;

	(void)state;
	EACH(good, "192.0.2.1", "192.0.2.1:65535", "2001:db8::1", "[2001:db8::1]:4000", "::")
	{
		assert_int_equal(fp_endpoint_parse(&endpoint, *good), 0);
		assert_string_equal(fp_endpoint_format(&endpoint, text), *good);
	}
	EACH(bad, "", ":", "192.0.2", "192.0.2.1:", "192.0.2.1:65536", "192.0.2.1:-1", "[::1",
	     "192.0.2.1:4x", "[::1]4", "[192.0.2.1]:4", "example.org:4", " 192.0.2.1")
	assert_int_equal(fp_endpoint_parse(&endpoint, *bad), -EINVAL);
}

static void cells_as_text(void **state)
{
	char text[FP_CELL_TEXT_SIZE];
	uint64_t cell;

	(void)state;
	EACH(good, "000-00-0000000", "001-01-000001a", "001-001-000001a", "001-01-00000001a",
	     "999-999-fffffffff")
	{
		assert_int_equal(fp_cell_parse(&cell, *good), 0);
		assert_string_equal(fp_cell_format(cell, text), *good);
	}
	EACH(bad, "", "001", "001-01-", "01-01-0000001", "001-1-0000001", "001-01-00000001",
	     "001-01-000000g", "00a-01-0000001", "001-01-0000001 ")
	assert_int_equal(fp_cell_parse(&cell, *bad), -EINVAL);
	assert_string_equal(fp_cell_format(0, text), "unknown");
	assert_string_equal(fp_cell_format(UINT64_MAX, text), "18446744073709551615");
}

static void a_full_backlog_counts_events_and_keeps_results(void **state)
{
	const struct fp_packet packet = {FP_MESSAGE(fp_packet, FP_PACKET)};
	const struct fp_result result = {FP_MESSAGE(fp_result, FP_RESULT)};
	const struct fp_header *message;
	struct backlog backlog = {0};
	uint64_t kept = 0;

	(void)state;
	for (int i = 0; i < 10000; i++)
		assert_int_equal(backlog_push(&backlog, &packet.header), 0);
	assert_int_equal(backlog_push(&backlog, &result.header), 0);
	while ((message = backlog_pop(&backlog))->type == FP_PACKET)
		kept++;
	assert_int_equal(message->type, FP_EVENTS_LOST);
	assert_int_equal(kept + ((const struct fp_events_lost *)message)->count, 10000);
	assert_int_equal(backlog_pop(&backlog)->type, FP_RESULT);
	assert_null(backlog_pop(&backlog));
	backlog_free(&backlog);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(endpoints_as_text),
		cmocka_unit_test(cells_as_text),
		cmocka_unit_test(a_full_backlog_counts_events_and_keeps_results),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
