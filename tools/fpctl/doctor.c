/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl doctor: is this machine set up for the dataplane? It only reads. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/needs.h"
#include "tools/fpctl/records.h"
#include "tools/fpctl/render.h"
#include "tools/fpctl/sysfs.h"

#define DEFAULT_CONFIG "/etc/floorplane/dataplane.yaml"
#define ADVISED_MIB 1024 /* holds the buffers of the most workers that there can be */
#define ADVISED_PAGES (ADVISED_MIB / 2)
#define DEVICE "bus/pci/devices/%s"
#define CPUS "devices/system/cpu"
#define NODE "devices/system/node/node%ld"

enum verdict {
	SKIPPED,
	OK,
	WARNING,
	FAILED
};

struct doctor {
	const char *sysfs;
	struct needs needs;
	const char *check; /* that is under way */
	json_t *findings;
	int failures;
};

G_GNUC_PRINTF(3, 4)
static void find(struct doctor *doctor, enum verdict verdict, const char *format, ...)
{
	static const char *const names[] = {"skipped", "ok", "warning", "failed"};
	va_list arguments;

	va_start(arguments, format);
	json_array_append_new(doctor->findings,
			      json_pack("{s:s,s:s,s:o?,s:n}", "check", doctor->check, "result",
					names[verdict], "finding", json_vsprintf(format, arguments),
					"remedy"));
	va_end(arguments);
	doctor->failures += verdict == FAILED;
}

/* Says how to mend the latest finding. */
G_GNUC_PRINTF(2, 3)
static void advise(struct doctor *doctor, const char *format, ...)
{
	json_t *finding = json_array_get(doctor->findings, json_array_size(doctor->findings) - 1);
	va_list arguments;

	va_start(arguments, format);
	json_object_set_new(finding, "remedy", json_vsprintf(format, arguments));
	va_end(arguments);
}

static long hugepages_mib(const struct doctor *doctor, const char *folder, const char *file)
{
	static const long sizes_mib[] = {2, 32, 512, 1024};
	long total = 0;

	for (size_t i = 0; i < G_N_ELEMENTS(sizes_mib); i++) {
		long pages = sysfs_number(doctor->sysfs, "%s/hugepages/hugepages-%ldkB/%s", folder,
					  sizes_mib[i] * 1024, file);

		total += MAX(pages, 0) * sizes_mib[i];
	}
	return total;
}

static void check_hugepages(struct doctor *doctor)
{
	long total = hugepages_mib(doctor, "kernel/mm", "nr_hugepages");

	if (!doctor->needs.hugepages) {
		find(doctor, WARNING, "The configuration uses none, which suits only a lab.");
		advise(doctor, "Set eal.hugepages to true.");
		return;
	}
	if (total >= ADVISED_MIB) {
		find(doctor, OK, "%ld MiB are reserved, of which %ld are free.", total,
		     hugepages_mib(doctor, "kernel/mm", "free_hugepages"));
		return;
	}
	if (total == 0)
		find(doctor, FAILED, "None is reserved.");
	else
		find(doctor, WARNING, "Only %ld MiB are reserved, which suits few workers.", total);
	advise(doctor, "Run \"sysctl vm.nr_hugepages=%d\", and keep that in /etc/sysctl.d.",
	       ADVISED_PAGES);
}

/* These share a NIC between the kernel and DPDK, and need no VFIO. */
static bool is_bifurcated(const char *driver)
{
	return strcmp(driver, "mlx5_core") == 0 || strcmp(driver, "mlx4_core") == 0;
}

static void check_iommu(struct doctor *doctor, const char *device)
{
	g_autofree char *driver = sysfs_link(doctor->sysfs, DEVICE "/driver", device);
	g_autofree char *group = sysfs_link(doctor->sysfs, DEVICE "/iommu_group", device);
	g_autofree char *name = sysfs_text(doctor->sysfs, DEVICE "/iommu_group/name", device);

	if (is_bifurcated(driver)) {
		find(doctor, OK, "%s needs none with %s.", device, driver);
		return;
	}
	if (group[0] != '\0' && strcmp(name, "vfio-noiommu") != 0) {
		find(doctor, OK, "%s is in group %s.", device, group);
		return;
	}
	if (group[0] == '\0')
		find(doctor, FAILED, "%s is behind no IOMMU.", device);
	else
		find(doctor, WARNING, "%s runs in no-IOMMU mode, and can write to any memory.",
		     device);
	advise(doctor, "Enable VT-d or AMD-Vi in the firmware, and boot with iommu=pt (on Intel, "
		       "also intel_iommu=on).");
}

static void check_driver(struct doctor *doctor, const char *device)
{
	g_autofree char *driver = sysfs_link(doctor->sysfs, DEVICE "/driver", device);
	g_autofree char *vendor = sysfs_text(doctor->sysfs, DEVICE "/vendor", device);

	if (vendor[0] == '\0') {
		find(doctor, FAILED, "There is no PCI device %s.", device);
		advise(doctor, "Find the NIC's address with \"dpdk-devbind.py --status-dev net\".");
	} else if (strcmp(driver, "vfio-pci") == 0 || is_bifurcated(driver)) {
		find(doctor, OK, "%s is bound to %s.", device, driver);
	} else {
		find(doctor, strstr(driver, "uio") != NULL ? WARNING : FAILED,
		     "%s is bound to %s, not to vfio-pci.", device,
		     driver[0] ? driver : "no driver");
		advise(doctor,
		       "Run \"driverctl set-override %s vfio-pci\". The kernel loses the NIC.",
		       device);
	}
}

static void check_numa(struct doctor *doctor, const char *device)
{
	long node = sysfs_number(doctor->sysfs, DEVICE "/numa_node", device);
	g_autofree char *folder = g_strdup_printf(NODE, node);
	cpu_set_t near = sysfs_cpus(doctor->sysfs, "%s/cpulist", folder);
	cpu_set_t far = cpus_without(&doctor->needs.cpus, near);
	g_autofree char *near_text = cpus_text(&near), *far_text = cpus_text(&far);

	if (CPU_COUNT(&near) == 0) {
		find(doctor, SKIPPED, "The kernel gives no node for %s.", device);
	} else if (doctor->needs.hugepages && hugepages_mib(doctor, folder, "nr_hugepages") == 0) {
		find(doctor, WARNING, "%s is on node %ld, which has no hugepages.", device, node);
		advise(doctor, "Write %d to /sys/%s/hugepages/hugepages-2048kB/nr_hugepages.",
		       ADVISED_PAGES, folder);
	} else if (CPU_COUNT(&far) > 0) {
		find(doctor, WARNING, "%s is on node %ld, and worker CPUs %s are not.", device,
		     node, far_text);
		advise(doctor, "Choose the workers' CPUs from %s.", near_text);
	} else {
		find(doctor, OK, "%s is on node %ld, and no worker is pinned elsewhere.", device,
		     node);
	}
}

static void check_devices(struct doctor *doctor, const char *name,
			  void (*check)(struct doctor *doctor, const char *device))
{
	doctor->check = name;
	if (doctor->needs.device_count == 0)
		find(doctor, SKIPPED, "No port is a PCI device.");
	for (size_t i = 0; i < doctor->needs.device_count; i++)
		check(doctor, doctor->needs.devices[i]);
}

/* The other hardware threads of the workers' cores. */
static cpu_set_t sibling_threads(const struct doctor *doctor)
{
	cpu_set_t all;

	CPU_ZERO(&all);
	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		cpu_set_t core;

		if (!CPU_ISSET(cpu, &doctor->needs.cpus))
			continue;
		core = sysfs_cpus(doctor->sysfs, CPUS "/cpu%d/topology/thread_siblings_list", cpu);
		CPU_CLR(cpu, &core);
		CPU_OR(&all, &all, &core);
	}
	return all;
}

static void check_siblings(struct doctor *doctor, cpu_set_t isolated)
{
	cpu_set_t siblings = sibling_threads(doctor);
	cpu_set_t busy = cpus_without(&siblings, cpus_without(&isolated, doctor->needs.cpus));
	g_autofree char *text = cpus_text(&busy);

	if (CPU_COUNT(&busy) > 0) {
		find(doctor, WARNING, "CPUs %s share a core with a worker, and have other work.",
		     text);
		advise(doctor,
		       "Give each worker a core, and isolate that core's other thread too.");
	}
}

static void check_isolation(struct doctor *doctor)
{
	const cpu_set_t *cpus = &doctor->needs.cpus;
	cpu_set_t isolated = sysfs_cpus(doctor->sysfs, CPUS "/isolated");
	cpu_set_t offline = cpus_without(cpus, sysfs_cpus(doctor->sysfs, CPUS "/online"));
	cpu_set_t shared = cpus_without(cpus, isolated);
	g_autofree char *all = cpus_text(cpus);
	g_autofree char *wrong = cpus_text(CPU_COUNT(&offline) > 0 ? &offline : &shared);

	if (CPU_COUNT(cpus) == 0) {
		find(doctor, WARNING, "No worker is given a CPU.");
		advise(doctor, "Set each worker's cpu, and isolate those with isolcpus.");
	} else if (CPU_COUNT(&offline) > 0) {
		find(doctor, FAILED, "Worker CPUs %s are not online.", wrong);
		advise(doctor, "Choose the workers' CPUs from those that \"lscpu\" lists.");
	} else if (CPU_COUNT(&shared) > 0) {
		find(doctor, WARNING, "The kernel runs other tasks on worker CPUs %s.", wrong);
		advise(doctor,
		       "Boot with isolcpus=%s nohz_full=%s rcu_nocbs=%s, leaving it one CPU.", all,
		       all, all);
	} else {
		find(doctor, OK, "Worker CPUs %s are isolated.", all);
	}
	check_siblings(doctor, isolated);
}

static int read_needs(struct ctl *ctl, struct doctor *doctor)
{
	const char *lab = getenv("FP_LAB"), *path = ctl_option(ctl, "config");
	g_autofree char *usual = lab != NULL ? g_build_filename(lab, "dataplane.yaml", NULL)
					     : g_strdup(DEFAULT_CONFIG);
	struct text_error error;

	if (path == NULL && access(usual, F_OK) < 0) {
		doctor->check = "config";
		find(doctor, WARNING, "There is no %s, so ports and CPUs are unknown.", usual);
		advise(doctor, "Name the dataplane's configuration with --config.");
		return 0;
	}
	if (needs_read(&doctor->needs, path ?: usual, &error) < 0)
		return ctl_fail(ctl, "%s", error.message);
	return 0;
}

static void print_findings(json_t *findings)
{
	const char *title = "\nTo mend\n";
	json_t *finding;
	size_t index;

	render_table(stdout, findings, "check result finding");
	json_array_foreach(findings, index, finding) {
		if (record_text(finding, "remedy")[0] == '\0')
			continue;
		printf("%s%s: %s\n", title, record_text(finding, "check"),
		       record_text(finding, "remedy"));
		title = "";
	}
}

static int run_doctor(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *findings = json_array();
	struct doctor doctor = {
		ctl_option(ctl, "sysfs") ?: "/sys", {.hugepages = true}, .findings = findings};

	(void)arguments;
	if (read_needs(ctl, &doctor) < 0)
		return -1;
	doctor.check = "hugepages";
	check_hugepages(&doctor);
	check_devices(&doctor, "iommu", check_iommu);
	check_devices(&doctor, "driver", check_driver);
	doctor.check = "isolation";
	check_isolation(&doctor);
	check_devices(&doctor, "numa", check_numa);

	if (ctl->json)
		ctl_print(ctl, json_incref(findings));
	else
		print_findings(findings);
	return doctor.failures == 0 ? 0 : ctl_fail(ctl, "failed checks: %d", doctor.failures);
}

const struct ctl_command ctl_doctor = {
	.name = "doctor",
	.summary = "check this machine's set-up, and say how to mend it",
	.run = run_doctor,
	.options = {{"config", "FILE", "the dataplane's; default " DEFAULT_CONFIG},
		    {"sysfs", "DIRECTORY", "default /sys; for a host seen from a container"}},
};
