/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The operator's socket. A request is one line, {"command": "end-call", "call": "..."}, and so is
 * its reply: {"result": ...} or {"error": "the cause"}. Only root and members of the process's own
 * user or group are served.
 */
#pragma once

#include "control/module.h"

#include <jansson.h>

#define ADMIN_DEFAULT_SOCKET "/run/floorplane/control.sock"

struct admin_request;

/* Must end in one admin_reply() or admin_fail(), now or later, even if the client has gone. */
typedef void admin_command_fn(struct admin_request *request);

/* Its section is `admin`. */
extern const struct module admin_module;

/* `name` is a literal in kebab-case. */
void admin_register(const char *name, admin_command_fn *run);

/* The whole request object. */
json_t *admin_arguments(const struct admin_request *request);

/* A required text argument. If it is missing, this fails the request and returns NULL. */
const char *admin_text(struct admin_request *request, const char *name);

/* Takes over the reference to `result`. */
void admin_reply(struct admin_request *request, json_t *result);

void admin_fail(struct admin_request *request, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
