/* SPDX-License-Identifier: BSD-3-Clause */

/* Ending a long-running command. */
#include "tools/fpctl/follow.h"

#include <glib.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "tools/fpctl/dataplane.h"

#define SECONDS_MAX 1e9
#define NAP_MAX_MS 250 /* bounds the delay after a signal that comes just before poll() */

static volatile sig_atomic_t interrupted;

static void interrupt(int number)
{
	(void)number;
	interrupted = 1;
}

int follow_seconds(struct ctl *ctl, const char *option, uint64_t *ms)
{
	const char *text = ctl_option(ctl, option);
	double seconds;
	char *rest;

	if (text == NULL)
		return 0;
	seconds = strtod(text, &rest);
	if (!(seconds >= 0.001 && seconds <= SECONDS_MAX) || *(rest + (*rest == 's')) != '\0')
		return ctl_fail(ctl, "--%s must be a positive number of seconds, not \"%s\"",
				option, text);
	*ms = (uint64_t)(seconds * 1000);
	return 0;
}

int follow_start(struct ctl *ctl, struct follow *follow)
{
	/* A second signal ends it at once. */
	const struct sigaction action = {.sa_handler = interrupt,
					 .sa_flags = SA_RESTART | SA_RESETHAND};
	const char *count = ctl_option(ctl, "count");
	uint64_t duration_ms = INT64_MAX;

	follow->left = UINT64_MAX;
	if ((count != NULL && ctl_number(ctl, "--count", count, UINT32_MAX, &follow->left) < 0) ||
	    follow_seconds(ctl, "duration", &duration_ms) < 0)
		return -1;
	follow->deadline_ms = clock_ms() + duration_ms;
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	return 0;
}

bool follow_goes_on(const struct follow *follow)
{
	return !interrupted && follow->left > 0 && clock_ms() < follow->deadline_ms &&
	       !ferror(stdout);
}

void follow_wait(const struct follow *follow, struct fp_client *const clients[], size_t count,
		 uint64_t until_ms)
{
	struct pollfd fds[FOLLOW_CLIENTS_MAX];
	uint64_t now = clock_ms(), end = MIN(until_ms, follow->deadline_ms);

	for (size_t i = 0; i < count; i++)
		fds[i] = (struct pollfd){.fd = fp_fd(clients[i]), .events = POLLIN};
	fflush(stdout);
	if (end > now && follow_goes_on(follow))
		poll(fds, count, (int)MIN(end - now, NAP_MAX_MS));
}

int follow_subscribe(struct ctl *ctl, uint32_t topics)
{
	const struct fp_subscribe subscribe = {FP_MESSAGE(fp_subscribe, FP_SUBSCRIBE),
					       .topics = topics};

	if (ctl_attach(ctl) < 0)
		return -1;
	if (fp_execute(ctl->client, &subscribe.header) < 0)
		return ctl_fail(ctl, "%s", fp_error(ctl->client));
	return 0;
}
