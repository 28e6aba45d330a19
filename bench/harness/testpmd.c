/* SPDX-License-Identifier: BSD-3-Clause */

/* Running dpdk-testpmd, and reading its statistics. */

#include "bench/harness/testpmd.h"

#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/harness/figures.h"
#include "bench/rig/rig.h"

#define SAMPLES 3

/* Its statistics come once a second, and the first rate is 0. `timeout` bounds it whatever happens.
 */
static pid_t start(int output)
{
	char lcores[64];
	const char *arguments[] = {"timeout",
				   "20",
				   "stdbuf",
				   "-oL",
				   "dpdk-testpmd",
				   lcores,
				   "--no-pci",
				   "--no-telemetry",
				   "--file-prefix=floorplane-bench",
				   "-m128",
				   "--no-shconf",
				   rig_config.hugepages ? "--in-memory" : "--no-huge",
				   "--vdev=net_null0,no-rx=1",
				   "--",
				   "--forward-mode=txonly",
				   "--txpkts=115",
				   "--total-num-mbufs=8191",
				   "--no-mlockall",
				   "--stats-period=1",
				   NULL};
	posix_spawn_file_actions_t actions;
	pid_t pid;

	snprintf(lcores, sizeof(lcores), "--lcores=(0,1)@%u", rig_config.cpus[0]);
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO);
	if (posix_spawnp(&pid, arguments[0], &actions, NULL, (char **)arguments, environ) != 0)
		pid = -1;
	posix_spawn_file_actions_destroy(&actions);
	return pid;
}

double testpmd_measure(void)
{
	struct series ns = {0};
	char line[256];
	int ends[2];
	FILE *output;
	pid_t pid;

	if (pipe(ends) != 0)
		return 0;
	pid = start(ends[1]);
	close(ends[1]);
	output = fdopen(ends[0], "r");
	while (fgets(line, sizeof(line), output) != NULL) {
		const char *field = strstr(line, "Tx-pps:");
		double rate = field != NULL ? strtod(field + strlen("Tx-pps:"), NULL) : 0;

		if (rate <= 0 || ns.count == SAMPLES)
			continue;
		series_add(&ns, 1e9 / rate);
		if (ns.count == SAMPLES)
			kill(pid, SIGTERM);
	}
	fclose(output);
	if (pid > 0)
		waitpid(pid, NULL, 0);
	return ns.count > 0 ? series_median(ns) : 0;
}
