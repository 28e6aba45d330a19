/* SPDX-License-Identifier: BSD-3-Clause */
/* A part of the control process. main.c lists them in the order of starting. */
#pragma once

struct yaml;

/* Any function may be NULL. Those that return int have reported the cause when they fail. */
struct module {
	/* The key of its section in the configuration file, or NULL. */
	const char *section;
	/* Reads the section, which is NULL if absent. --check runs only this: start nothing. */
	int (*configure)(const struct yaml *section);
	int (*start)(void);
	/* On SIGHUP and on an operator's request. A failure leaves what is in force. */
	int (*reload)(void);
	/* In reverse order. It frees memory, and ends nothing that a later process could resume. */
	void (*stop)(void);
};
