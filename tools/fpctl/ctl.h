/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * What every fpctl command works with. To add one, define a struct ctl_command in a file of its
 * own and list it in commands.c.
 */
#pragma once

#include <floorplane/floorplane.h>
#include <jansson.h>
#include <stdbool.h>

#define CTL_OPTIONS_MAX 6

struct ctl;

struct ctl_option {
	const char *name;
	const char *value; /* what --help calls its value, or NULL if it takes none */
	const char *help;
};

struct ctl_command {
	const char *name; /* one or two words */
	const char *arguments; /* for --help; they are counted here, and [THIS] may be left out */
	const char *summary;
	/* `arguments` ends with NULL. Returns 0, or what ctl_fail() returned. */
	int (*run)(struct ctl *ctl, char *const arguments[]);
	bool writes; /* to the dataplane; other commands attach read-only */
	struct ctl_option options[CTL_OPTIONS_MAX];
};

/* In the order of --help, then NULL. */
extern const struct ctl_command *const ctl_commands[];

struct ctl {
	const struct ctl_command *command;
	const char *values[CTL_OPTIONS_MAX]; /* of the command's options */
	bool json;
	const char *socket;
	const char *control_socket;
	struct fp_client *client; /* NULL until it is needed */
	char error[1024];
};

/* Sets the message that fpctl ends with, and returns -1. */
int ctl_fail(struct ctl *ctl, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The value of one of the command's options: "" if it takes none, or NULL if it was not given. */
const char *ctl_option(const struct ctl *ctl, const char *name);

/* Whether `text` is a decimal number, and which. */
bool ctl_is_number(const char *text, uint64_t *number);

/* Reads a number up to `max`, or fails with a message that calls it `name`. */
int ctl_number(struct ctl *ctl, const char *name, const char *text, uint64_t max, uint64_t *number);

/* Prints `result` as --json asks, or else with render_value(). Takes over the reference. */
int ctl_print(struct ctl *ctl, json_t *result);

/* The same for a list, whose table has only these columns, separated by spaces. */
int ctl_print_table(struct ctl *ctl, json_t *rows, const char *columns);

/* Says what was done: a line, or {"message": ...}. */
int ctl_report(struct ctl *ctl, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Sends a request, which it takes over, to the control process. Returns the result or NULL. */
json_t *ctl_ask(struct ctl *ctl, json_t *request, int timeout_s);

/* ctl_ask() with the usual timeout, and ctl_print(). */
int ctl_relay(struct ctl *ctl, json_t *request);

#define CTL_TIMEOUT_S 30
