/* SPDX-License-Identifier: BSD-3-Clause */
/* A part of the control process. main.c lists them in the order of starting. */
#pragma once

#include "lib/base/conf.h"

/* Any member may be NULL. Functions that return int have logged the cause when they fail. */
struct module {
	/* Its section of the configuration file: see MODULE_SECTION(). */
	const char *section;
	const struct conf_field *fields;
	void *settings;
	size_t settings_size;
	/* Judges the section as a whole, if the file has it, while the file is read. */
	conf_check_fn *check;

	/* For --check alone: tries the files that the settings name, and starts nothing. */
	int (*validate)(void);
	int (*start)(void);
	/* On SIGHUP. The settings do not change. A failure leaves what is in force. */
	int (*reload)(void);
	/* After SIGTERM, again and again until it returns true; the next module's turn follows. */
	bool (*drain)(void);
	/* In reverse order. It frees memory, and ends nothing that a later process could resume. */
	void (*stop)(void);
};

/* `variable` holds the defaults, and after loading the settings, whose strings outlive stop(). */
#define MODULE_SECTION(key, table, variable)                          \
	.section = (key), .fields = (table), .settings = &(variable), \
	.settings_size = sizeof(variable)
