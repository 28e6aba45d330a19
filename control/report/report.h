/* SPDX-License-Identifier: BSD-3-Clause */
/* What operators see of control. */
#pragma once

#include "control/module.h"

/* Its section is `records`; without one it does nothing. It starts after the calls. */
extern const struct module records_module;

/* Its section is `metrics`. It also answers the operator's `status`. */
extern const struct module metrics_module;
