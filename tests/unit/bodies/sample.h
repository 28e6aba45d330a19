/* SPDX-License-Identifier: BSD-3-Clause */

/* A body that has every part, with every field set. */
#pragma once

#include "lib/bodies/body.h"

extern const struct body sample_body;
