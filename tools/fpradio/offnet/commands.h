/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands of a radio without a server. */
#pragma once

#include "tools/fpradio/radio.h"

extern const struct command station_commands[];
