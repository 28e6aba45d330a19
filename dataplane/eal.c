/* SPDX-License-Identifier: BSD-3-Clause */

/* The EAL's arguments, and its log. */

#include "dataplane/eal.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_pci.h>
#include <sched.h>
#include <unistd.h>

#include "dataplane/stats/uptime.h"
#include "lib/base/log.h"

#define ARGUMENTS_MAX (EAL_ARGUMENTS_MAX + PORTS_MAX + 16)

/* The EAL reorders the pointers, and keeps some of them. */
static struct {
	char texts[ARGUMENTS_MAX][CONFIG_TEXT_SIZE + 16];
	char *pointers[ARGUMENTS_MAX + 1];
	int count;
} arguments;

static FILE *log_stream;

__attribute__((format(printf, 1, 2))) static void add_argument(const char *format, ...)
{
	char *text = arguments.texts[arguments.count];
	va_list list;

	va_start(list, format);
	vsnprintf(text, sizeof(arguments.texts[0]), format, list);
	va_end(list);
	arguments.pointers[arguments.count++] = text;
}

static bool is_pci(const char *device)
{
	char name[CONFIG_TEXT_SIZE];
	struct rte_pci_addr address;

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(device, ","), device);
	return rte_pci_addr_parse(name, &address) == 0;
}

static void add_devices(const struct config *config)
{
	bool any_pci = false;

	for (unsigned int i = 0; i < config->port_count; i++) {
		if (is_pci(config->ports[i].device)) {
			add_argument("--allow=%s", config->ports[i].device);
			any_pci = true;
		}
	}
	if (!any_pci)
		add_argument("--no-pci");
}

static void build_arguments(const struct config *config)
{
	add_argument("floorplane-dataplane");
	/* Only this thread: the workers register themselves, so that they may share CPUs. */
	add_argument("--lcores=0@%d", sched_getcpu());
	/* It names only the telemetry socket, which the EAL numbers if several processes run. */
	add_argument("--file-prefix=floorplane");
	add_argument("--log-level=*:%s", log_enabled(LOG_LEVEL_DEBUG) ? "info" : "warning");
	add_argument("--log-level=lib.telemetry:error");
	if (config->hugepages) {
		add_argument("--in-memory");
	} else {
		add_argument("--no-huge");
		add_argument("--no-shconf");
		add_argument("-m%u", config->memory_mib);
	}
	add_devices(config);
	for (unsigned int i = 0; i < config->eal_argument_count; i++)
		add_argument("%s", config->eal_arguments[i]);
}

static ssize_t write_log(void *cookie __rte_unused, const char *text, size_t length)
{
	bool is_trouble = rte_log_cur_msg_loglevel() <= (int)RTE_LOG_WARNING;

	log_at(is_trouble ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG, "DPDK: %.*s", (int)length, text);
	return (ssize_t)length;
}

/* From the highest down, since the first CPUs tend to get the kernel's own work. */
static void choose_cpus(struct config *config, const cpu_set_t *allowed, cpu_set_t *spare)
{
	cpu_set_t unused = *allowed;

	for (unsigned int i = 0; i < config->worker_count; i++) {
		if (config->cpus[i] != CPU_ANY)
			CPU_CLR(config->cpus[i], &unused);
	}
	*spare = unused;
	for (unsigned int i = 0; i < config->worker_count; i++) {
		if (config->cpus[i] != CPU_ANY)
			continue;
		if (CPU_COUNT(&unused) == 0)
			unused = *allowed;
		for (config->cpus[i] = CPU_SETSIZE - 1; !CPU_ISSET(config->cpus[i], &unused);)
			config->cpus[i]--;
		CPU_CLR(config->cpus[i], &unused);
		CPU_CLR(config->cpus[i], spare);
	}
	if (CPU_COUNT(spare) == 0)
		*spare = *allowed;
}

int eal_start(struct config *config)
{
	cpu_set_t allowed, spare;

	sched_getaffinity(0, sizeof(allowed), &allowed);
	choose_cpus(config, &allowed, &spare);
	/* The EAL's own threads stay off the workers' CPUs too. */
	sched_setaffinity(0, sizeof(spare), &spare);
	log_stream = fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_log});
	rte_openlog_stream(log_stream);
	build_arguments(config);
	if (rte_eal_init(arguments.count, arguments.pointers) < 0) {
		log_error("%s: DPDK cannot start: %s%s", config->path, rte_strerror(rte_errno),
			  config->hugepages ? ". Reserve hugepages, or set eal.hugepages to false"
					    : "");
		return -EINVAL;
	}
	sched_setaffinity(0, sizeof(spare), &spare);
	uptime_init();
	return 0;
}

void eal_stop(void)
{
	rte_eal_cleanup();
}
