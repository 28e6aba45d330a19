/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The IOPS connectivity function of TS 23.180, for an isolated site. Radios run their calls
 * themselves; this discovers them, and has the dataplane copy their packets unread.
 * docs/off-network.md has the messages.
 */
#pragma once

#include "control/module.h"

/* Its section is `iops`. Without one it does nothing. */
extern const struct module iops_module;
