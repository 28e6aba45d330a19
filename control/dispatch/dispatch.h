/* SPDX-License-Identifier: BSD-3-Clause */

/* What a dispatcher does with whole calls. Each module observes the calls, and starts after them.
 */
#pragma once

#include "control/module.h"

/* Puts system calls on the broadcast bearers, and holds their listeners' other calls. */
extern const struct module system_call_module;

/* Participant lists, by the conference event package. */
extern const struct module conference_module;

/* Merges the running calls of groups that are regrouped. */
extern const struct module merge_module;
