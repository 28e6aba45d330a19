/* SPDX-License-Identifier: BSD-3-Clause */

/* Reads sysfs. */
#include "tools/fpctl/sysfs.h"

#include <stdlib.h>

/* Declares `path` from the arguments of the enclosing function. */
#define FORMAT_PATH(root, format)                               \
	g_autofree char *path = NULL;                           \
	do {                                                    \
		g_autofree char *relative = NULL;               \
		va_list arguments;                              \
                                                                \
		va_start(arguments, format);                    \
		relative = g_strdup_vprintf(format, arguments); \
		va_end(arguments);                              \
		path = g_build_filename(root, relative, NULL);  \
	} while (0)

static char *read_text(const char *path)
{
	char *text;

	return g_file_get_contents(path, &text, NULL, NULL) ? g_strstrip(text) : g_strdup("");
}

char *sysfs_text(const char *root, const char *format, ...)
{
	FORMAT_PATH(root, format);
	return read_text(path);
}

char *sysfs_link(const char *root, const char *format, ...)
{
	g_autofree char *target = NULL;

	FORMAT_PATH(root, format);
	target = g_file_read_link(path, NULL);
	return target != NULL ? g_path_get_basename(target) : g_strdup("");
}

long sysfs_number(const char *root, const char *format, ...)
{
	g_autofree char *text = NULL;

	FORMAT_PATH(root, format);
	text = read_text(path);
	return g_ascii_isdigit(text[0]) ? strtol(text, NULL, 10) : -1;
}

cpu_set_t sysfs_cpus(const char *root, const char *format, ...)
{
	g_autofree char *text = NULL;
	cpu_set_t cpus;

	FORMAT_PATH(root, format);
	text = read_text(path);
	CPU_ZERO(&cpus);
	for (char *rest = text; g_ascii_isdigit(*rest); rest += *rest == ',') {
		unsigned long first = strtoul(rest, &rest, 10);
		unsigned long last = *rest == '-' ? strtoul(rest + 1, &rest, 10) : first;

		for (; first <= last && first < CPU_SETSIZE; first++)
			CPU_SET(first, &cpus);
	}
	return cpus;
}

char *cpus_text(const cpu_set_t *cpus)
{
	GString *text = g_string_new(NULL);

	for (int cpu = 0; cpu < CPU_SETSIZE; cpu++) {
		int first = cpu;

		if (!CPU_ISSET(cpu, cpus))
			continue;
		while (CPU_ISSET(cpu + 1, cpus))
			cpu++;
		g_string_append_printf(text, "%s%d", text->len > 0 ? "," : "", first);
		if (cpu > first)
			g_string_append_printf(text, "-%d", cpu);
	}
	return g_string_free(text, FALSE);
}

cpu_set_t cpus_without(const cpu_set_t *cpus, cpu_set_t others)
{
	CPU_AND(&others, &others, cpus);
	CPU_XOR(&others, &others, cpus);
	return others;
}
