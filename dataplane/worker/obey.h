/* SPDX-License-Identifier: BSD-3-Clause */

/* The workers' end of the order rings. */
#pragma once

#include <stdbool.h>

struct worker;

/*
 * Obeys the orders that have been posted. It stops, and returns false, while their messages would
 * overflow a backlog.
 */
bool worker_obey(struct worker *worker);
