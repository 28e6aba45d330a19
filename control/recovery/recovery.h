/* SPDX-License-Identifier: BSD-3-Clause */
/* Nothing is promised that a restart would lose: calls are saved, and each 2xx waits for that. */
#pragma once

#include "control/module.h"

/* It starts after every other module that declares a space, since calls refer to their records. */
extern const struct module recovery_module;
