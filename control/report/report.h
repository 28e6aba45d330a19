/* SPDX-License-Identifier: BSD-3-Clause */
/* What operators see of control. */
#pragma once

#include "control/module.h"

/* Its section is `metrics`. */
extern const struct module metrics_module;
