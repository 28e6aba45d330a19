/* SPDX-License-Identifier: BSD-3-Clause */

/* The state of the process, its workers, ports and counters, as records of the API. */
#pragma once

#include "dataplane/ipc/server.h"

struct bearer;

/* All of these are for the table writer. */
void status_of_process(struct fp_status *status);
void status_of_worker(unsigned int worker, struct fp_worker_status *status);
void status_of_port(unsigned int port, struct fp_port_status *status);
void status_of_bearer(const struct bearer *bearer, struct fp_bearer_status *status);

typedef void status_record_fn(const struct fp_header *record, void *context);

/* Each of these calls `record` for each of its records. */
void status_of_interface(unsigned int interface, status_record_fn *record, void *context);
void status_of_worker_counters(unsigned int worker, status_record_fn *record, void *context);
void status_of_port_counters(unsigned int port, status_record_fn *record, void *context);
void status_of_process_counters(status_record_fn *record, void *context);
