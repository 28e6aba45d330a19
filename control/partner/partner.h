/* SPDX-License-Identifier: BSD-3-Clause */
/* Calls and affiliations that cross to another MCPTT system. docs/partners.md has the flows. */
#pragma once

#include "control/module.h"

/* Its section is `partners`. It starts before the service, to see partners' requests first. */
extern const struct module partner_module;
