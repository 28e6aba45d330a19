/* SPDX-License-Identifier: BSD-3-Clause */
/* The off-network mode. IP multicast stands in for the ProSe radio link. */
#pragma once

#include "tools/fpradio/radio.h"

extern const struct radio_mode off_network_mode;
