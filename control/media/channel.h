/* SPDX-License-Identifier: BSD-3-Clause */
/* The connection to the dataplane: it reconnects, queues commands, and matches their results. */
#pragma once

#include "control/barrier.h"

#include <floorplane/floorplane.h>

struct channel_handlers {
	void (*connected)(void);
	/* The commands that were waiting fail with -EPIPE after this. */
	void (*lost)(void);
	void (*event)(const struct fp_header *event);
};

/* `path` may be NULL for the default. Both arguments must last until channel_close(). */
void channel_open(const char *path, const struct channel_handlers *handlers);
void channel_close(void);

/* Commands between these two form one batch. They nest. */
void channel_begin(void);
void channel_commit(void);

/* These need a connection: call them only between `connected` and `lost`. */
void channel_send(const struct fp_header *command, struct barrier *barrier);
void channel_query(enum fp_dump_subject subject, uint64_t id, fp_record_fn *record, void *context,
		   struct barrier *barrier);

/* Commands without a result yet, and commands that have failed. */
size_t channel_waiting(void);
uint64_t channel_refused(void);
