/* SPDX-License-Identifier: BSD-3-Clause */

/* What a dataplane's configuration asks of its machine. Its other keys are not looked at. */
#pragma once

#include <sched.h>
#include <stdint.h>

#include "lib/base/text.h"

#define NEEDS_DEVICES_MAX 32
#define PCI_ADDRESS_SIZE 16

struct needs {
	bool hugepages;
	cpu_set_t cpus; /* that workers are pinned to */
	char devices[NEEDS_DEVICES_MAX][PCI_ADDRESS_SIZE]; /* as sysfs names them */
	size_t device_count;
};

/* Replaces in `needs` what the file states. */
int needs_read(struct needs *needs, const char *path, struct text_error *error);
