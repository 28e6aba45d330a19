/* SPDX-License-Identifier: BSD-3-Clause */

/* Which calls a bearer carries. */
#pragma once

#include "dataplane/bearer/bearer.h"

/* Maps the calls that deserve its subchannels most, unmaps the others, and closes unused areas. */
void choose_calls(struct bearer *bearer, uint64_t now_ms);
