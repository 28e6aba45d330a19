/* SPDX-License-Identifier: BSD-3-Clause */

/* What every daemon reports about itself. */
#pragma once

#include "lib/metrics/page.h"

/* The version, CPU time, resident memory and jemalloc's figures. The server adds these itself. */
void metrics_process(struct metrics_page *page);
