/* SPDX-License-Identifier: BSD-3-Clause */

/* Reads sysfs. A path is a printf format below `root`, and a missing file reads as empty. */
#pragma once

#include <glib.h>
#include <sched.h>

/* The content, without the space around it. Free these results with g_free(). */
char *sysfs_text(const char *root, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* The last component of a link's target. */
char *sysfs_link(const char *root, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* The number, or -1. */
long sysfs_number(const char *root, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* A list such as "0-3,8". */
cpu_set_t sysfs_cpus(const char *root, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Writes that form. */
char *cpus_text(const cpu_set_t *cpus);

/* The CPUs of `cpus` that `others` lacks. */
cpu_set_t cpus_without(const cpu_set_t *cpus, cpu_set_t others);
