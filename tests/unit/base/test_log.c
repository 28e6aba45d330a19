/* SPDX-License-Identifier: BSD-3-Clause */

/* Levels, escaping and the rate limit of log lines. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/log.h"

static int capture;
static int real_stderr;

static void start_capture(void)
{
	capture = memfd_create("log", 0);
	real_stderr = dup(STDERR_FILENO);
	dup2(capture, STDERR_FILENO);
}

static const char *end_capture(void)
{
	static char text[8192];
	ssize_t length = pread(capture, text, sizeof(text) - 1, 0);

	dup2(real_stderr, STDERR_FILENO);
	close(real_stderr);
	close(capture);
	text[length > 0 ? length : 0] = '\0';
	return text;
}

static void a_line_cannot_be_forged(void **state __attribute__((unused)))
{
	start_capture();
	log_debug("hidden");
	log_warning("from %s\n", "x\nerror: \x1b[2J");
	assert_string_equal(strchr(end_capture(), ' '), " warning: from x\\x0aerror: \\x1b[2J\n");
}

static void a_flood_is_cut_and_summed_up(void **state __attribute__((unused)))
{
	/* A window that begins in the future cannot run out while the test is descheduled. */
	struct log_limit limit = {.window_ms = clock_ms() + 3600000};

	start_capture();
	for (int i = 1; i <= LOG_LINES_PER_SECOND + 80; i++)
		log_write(&limit, LOG_LEVEL_ERROR, "line %d.", i);
	limit.window_ms = 0;
	log_write(&limit, LOG_LEVEL_ERROR, "later");

	const char *text = end_capture();
	assert_non_null(strstr(text, "line 20."));
	assert_null(strstr(text, "line 21."));
	assert_non_null(strstr(text, "80 lines like the next were left out"));
	assert_non_null(strstr(text, "later"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_line_cannot_be_forged),
		cmocka_unit_test(a_flood_is_cut_and_summed_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
