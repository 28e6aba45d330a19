/* SPDX-License-Identifier: BSD-3-Clause */
/* What a command has set going, and so what the script must wait for before its next line. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Names the command that a piece of work belongs to; 0 if nobody waits for it. */
typedef uint64_t work_id;

/* Work begun from now on belongs to `command`. Returns whom it belonged to until now. */
work_id work_assign(work_id command);

/* Call work_end() once for each work_begin(). It ignores 0, and commands given up on. */
work_id work_begin(void);
void work_end(work_id command, bool succeeded);

/* For the script: starts a new command, and tells how that one stands. */
work_id work_open(void);
unsigned int work_pending(void);
unsigned int work_failures(void);
