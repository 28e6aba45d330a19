/* SPDX-License-Identifier: BSD-3-Clause */

/* Serves GET /metrics from its owner's event loop. It has no thread and never blocks. */
#pragma once

#include <floorplane/types.h>

#include "lib/metrics/page.h"

struct metrics_server;

typedef void metrics_collect_fn(struct metrics_page *page, void *context);

/* Listens on TCP at `address`. `collect` runs once for each scrape, in metrics_server_run(). */
int metrics_server_create(struct metrics_server **server, const struct fp_endpoint *address,
			  metrics_collect_fn *collect, void *context);

/* NULL is allowed. */
void metrics_server_destroy(struct metrics_server *server);

/* Call metrics_server_run() whenever this is readable. It covers the timeouts too. */
int metrics_server_fd(const struct metrics_server *server);

void metrics_server_run(struct metrics_server *server);
