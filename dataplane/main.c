/* SPDX-License-Identifier: BSD-3-Clause */

/* floorplane-dataplane. */

#include <signal.h>
#include <stdlib.h>

#include "dataplane/dataplane.h"
#include "dataplane/eal.h"
#include "dataplane/metrics/prometheus.h"
#include "dataplane/metrics/telemetry.h"
#include "dataplane/worker/crew.h"
#include "lib/base/clock.h"
#include "lib/base/daemon.h"
#include "lib/base/log.h"

static volatile sig_atomic_t stopping;

static void request_stop(int signal_number __rte_unused)
{
	stopping = 1;
}

static void serve(const struct config *config)
{
	uint64_t watchdog_ms = daemon_watchdog_ms();
	uint64_t alive_at_ms = 0;

	log_info("ready: %u workers, ciphers from %s, API at %s", worker_count,
		 protect_ciphers_name(), config->socket);
	daemon_ready();
	while (!stopping) {
		dataplane_poll(true);
		if (watchdog_ms != 0 && clock_ms() >= alive_at_ms) {
			alive_at_ms = clock_ms() + watchdog_ms;
			daemon_alive();
		}
	}
	daemon_stopping();
	log_info("stopping");
}

static int run(struct config *config)
{
	int error;

	signal(SIGTERM, request_stop);
	signal(SIGINT, request_stop);
	signal(SIGHUP, SIG_IGN);
	if (protect_init(PROTECT_CIPHERS_FASTEST) != 0) {
		log_error("the ciphers fail their self-tests");
		return -EIO;
	}
	error = eal_start(config);
	if (error != 0)
		return error;
	error = dataplane_open(config) ?: prometheus_open(config) ?: crew_start(config);
	if (error == 0) {
		telemetry_register(config);
		serve(config);
	}
	prometheus_close();
	dataplane_close();
	eal_stop();
	return error;
}

int main(int argc, char **argv)
{
	static struct config config;
	struct daemon_options options = {
		.name = "floorplane-dataplane",
		.summary = "Replicates push-to-talk voice and arbitrates the floor, on DPDK.",
		.config = "/etc/floorplane/dataplane.yaml",
	};
	int error;

	daemon_parse_options(&options, argc, argv);
	config_init(&config);
	error = config_load(&config, options.config);
	if (error == 0 && !options.check)
		error = run(&config);
	config_free(&config);
	return error == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
