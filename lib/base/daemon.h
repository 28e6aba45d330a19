/* SPDX-License-Identifier: BSD-3-Clause */

/* What both daemons do alike: the command line, and reporting to systemd. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct daemon_options {
	const char *name; /* "floorplane-dataplane" */
	const char *summary; /* one sentence, for --help */
	const char *config; /* the default, which --config replaces */
	bool check; /* validate the configuration and exit */
};

/*
 * Reads --config, --check and --log-level, which it applies. Exits with 0 after --help and
 * --version, and with 2 after a mistake. Also ignores SIGPIPE.
 */
void daemon_parse_options(struct daemon_options *options, int argc, char **argv);

/* These do nothing unless a service manager is listening. The lab waits for daemon_ready(). */
void daemon_ready(void);
void daemon_stopping(void);

/* How often to call daemon_alive(), or 0 if there is no watchdog. */
uint64_t daemon_watchdog_ms(void);
void daemon_alive(void);
