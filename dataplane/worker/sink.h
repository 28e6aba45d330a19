/* SPDX-License-Identifier: BSD-3-Clause */

/* Carrying out what the floor logic decides. */
#pragma once

#include "dataplane/tables/call.h"

struct worker;

/* Its context is the worker. */
extern const struct floor_sink worker_floor_sink;

/* Tells a bearer that has just taken up a call how the floor stands. */
void sink_announce(struct worker *worker, struct call *call, const struct leg *bearer);
