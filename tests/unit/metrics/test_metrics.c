/* SPDX-License-Identifier: BSD-3-Clause */

/* The text format, and the HTTP server on loopback. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/metrics/server.h"

static void collect(struct metrics_page *page, void *context)
{
	static const uint64_t bounds[] = {1000, 500000000};
	struct metrics_histogram histogram = {.bounds_ns = bounds, .bound_count = 2};

	(void)context;
	metrics_family(page, "a_total", METRICS_COUNTER, "Two\n\"lines\".");
	metrics_sample(page, METRICS_LABELS("b", "\"\\\n", "c", "d"), 1234567890123456);
	metrics_histogram_observe(&histogram, 1000);
	metrics_histogram_observe(&histogram, 1999999000);
	metrics_family(page, "e_seconds", METRICS_HISTOGRAM, "E.");
	metrics_histogram_sample(page, NULL, &histogram);
}

static const char expected[] = "# HELP a_total Two\\n\"lines\".\n"
			       "# TYPE a_total counter\n"
			       "a_total{b=\"\\\"\\\\\\n\",c=\"d\"} 1234567890123456\n"
			       "# HELP e_seconds E.\n"
			       "# TYPE e_seconds histogram\n"
			       "e_seconds_bucket{le=\"1e-06\"} 1\n"
			       "e_seconds_bucket{le=\"0.5\"} 1\n"
			       "e_seconds_bucket{le=\"+Inf\"} 2\n"
			       "e_seconds_sum 2\n"
			       "e_seconds_count 2\n";

static struct fp_endpoint address = {.address = {127, 0, 0, 1}, .family = FP_IPV4};

static int start(void **state)
{
	int error = -EADDRINUSE;

	for (address.port = 20000; error == -EADDRINUSE && ++address.port < 21000;)
		error = metrics_server_create((struct metrics_server **)state, &address, collect,
					      NULL);
	return error;
}

static int stop(void **state)
{
	metrics_server_destroy(*state);
	return 0;
}

static int dial(void)
{
	struct sockaddr_in to = {.sin_family = AF_INET,
				 .sin_port = htons(address.port),
				 .sin_addr = {htonl(INADDR_LOOPBACK)}};
	int peer = socket(AF_INET, SOCK_STREAM, 0);

	assert_int_equal(connect(peer, (struct sockaddr *)&to, sizeof(to)), 0);
	return peer;
}

/* Runs the server only when its descriptor asks for it. */
static const char *fetch(struct metrics_server *server, const char *request)
{
	static char reply[8192];
	struct pollfd fds[] = {{metrics_server_fd(server), POLLIN, 0}, {dial(), POLLIN, 0}};
	ssize_t length = 1;
	size_t size = 0;

	assert_true(write(fds[1].fd, request, strlen(request)) > 0);
	while (length > 0) {
		assert_true(poll(fds, 2, 8000) > 0);
		if (fds[0].revents != 0)
			metrics_server_run(server);
		if (fds[1].revents == 0)
			continue;
		length = read(fds[1].fd, reply + size, sizeof(reply) - 1 - size);
		size += length > 0 ? (size_t)length : 0;
	}
	close(fds[1].fd);
	reply[size] = '\0';
	return reply;
}

static void a_scrape_gives_the_page(void **state)
{
	const char *reply = fetch(*state, "GET /metrics HTTP/1.0\r\n\r\n");

	assert_non_null(strstr(reply, " 200 "));
	assert_non_null(strstr(reply, "floorplane_heap_bytes{state=\"allocated\"} "));
	assert_string_equal(strstr(reply, "# HELP a_total"), expected);
}

static void other_requests_are_refused(void **state)
{
	struct metrics_server *second;

	assert_non_null(strstr(fetch(*state, "GET / HTTP/1.0\r\n\r\n"), " 404 "));
	assert_non_null(strstr(fetch(*state, "PUT /metrics HTTP/1.0\r\n\r\n"), " 405 "));
	assert_int_equal(metrics_server_create(&second, &address, collect, NULL), -EADDRINUSE);
}

static void it_recovers_from_too_many_connections(void **state)
{
	struct pollfd ready = {metrics_server_fd(*state), POLLIN, 0};
	int peers[40];

	for (size_t i = 0; i < 40; i++) {
		peers[i] = dial();
		metrics_server_run(*state);
	}
	for (size_t i = 0; i < 40; i++)
		close(peers[i]);
	while (poll(&ready, 1, 0) > 0)
		metrics_server_run(*state);
	a_scrape_gives_the_page(state);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_scrape_gives_the_page),
		cmocka_unit_test(other_requests_are_refused),
		cmocka_unit_test(it_recovers_from_too_many_connections),
	};

	return cmocka_run_group_tests(tests, start, stop);
}
