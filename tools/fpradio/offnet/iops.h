/* SPDX-License-Identifier: BSD-3-Clause */
/* The IOPS mode: the off-network procedures, through the connectivity function of a site. */
#pragma once

#include "tools/fpradio/radio.h"

extern const struct radio_mode iops_mode;
