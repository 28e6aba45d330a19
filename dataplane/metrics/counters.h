/* SPDX-License-Identifier: BSD-3-Clause */

/* The counters that `fpctl stats` shows, as families of metrics. */
#pragma once

#include "lib/metrics/page.h"

#define FAMILY(name) "floorplane_dataplane_" name
#define NUMBER_TEXT_SIZE sizeof("18446744073709551615")

/* A counter becomes the family NAME_total, and the drops one family with the label `reason`. */
void counters_write(struct metrics_page *page);
