/* SPDX-License-Identifier: BSD-3-Clause */

/* What both daemons do alike: the command line, and reporting to systemd. */
#include "lib/base/daemon.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include <systemd/sd-daemon.h>

#include "lib/base/log.h"

#define EXIT_USAGE 2

static void print_help(const struct daemon_options *options)
{
	printf("Usage: %s [OPTION]...\n"
	       "%s\n\n"
	       "  -c, --config FILE      read FILE, not %s\n"
	       "      --check            validate the configuration and exit\n"
	       "      --log-level LEVEL  error, warning, info (the default) or debug\n"
	       "  -h, --help             print this help and exit\n"
	       "      --version          print the version and exit\n",
	       options->name, options->summary, options->config);
}

static _Noreturn void exit_usage(const struct daemon_options *options)
{
	fprintf(stderr, "Try '%s --help'.\n", options->name);
	exit(EXIT_USAGE);
}

static void set_log_level(const struct daemon_options *options, const char *name)
{
	for (enum log_level level = LOG_LEVEL_ERROR; level <= LOG_LEVEL_DEBUG; level++) {
		if (strcasecmp(name, log_level_names[level]) == 0) {
			log_set_level(level);
			return;
		}
	}
	fprintf(stderr, "%s: unknown log level '%s'\n", options->name, name);
	exit_usage(options);
}

void daemon_parse_options(struct daemon_options *options, int argc, char **argv)
{
	static const struct option known[] = {
		{"config", required_argument, NULL, 'c'},    {"check", no_argument, NULL, 't'},
		{"log-level", required_argument, NULL, 'l'}, {"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},	     {0},
	};
	const struct daemon_options defaults = *options;
	int option;

	while ((option = getopt_long(argc, argv, "c:h", known, NULL)) != -1) {
		switch (option) {
		case 'c':
			options->config = optarg;
			break;
		case 't':
			options->check = true;
			break;
		case 'l':
			set_log_level(options, optarg);
			break;
		case 'h':
			print_help(&defaults);
			exit(EXIT_SUCCESS);
		case 'V':
			printf("%s %s\n", options->name, FLOORPLANE_VERSION);
			exit(EXIT_SUCCESS);
		default:
			exit_usage(options);
		}
	}
	if (optind < argc) {
		fprintf(stderr, "%s: unexpected argument '%s'\n", options->name, argv[optind]);
		exit_usage(options);
	}
	signal(SIGPIPE, SIG_IGN);
}

void daemon_ready(void)
{
	sd_notify(0, "READY=1");
}

void daemon_stopping(void)
{
	sd_notify(0, "STOPPING=1");
}

uint64_t daemon_watchdog_ms(void)
{
	uint64_t timeout_us;

	/* Three reports to a timeout, so that one may be late. */
	return sd_watchdog_enabled(0, &timeout_us) > 0 ? timeout_us / 3000 + 1 : 0;
}

void daemon_alive(void)
{
	sd_notify(0, "WATCHDOG=1");
}
