/* SPDX-License-Identifier: BSD-3-Clause */
/* The configuration file, of which each module owns one section. */
#pragma once

#include "control/module.h"

/*
 * Fills the settings of `modules`, a list that ends with NULL. Returns the owner of their strings,
 * or NULL with `error` filled and the settings unchanged.
 */
struct conf *config_load(const char *path, const struct module *const *modules,
			 struct text_error *error);
