/* SPDX-License-Identifier: BSD-3-Clause */

/* Talking to the dataplane. On failure these return -1 or NULL, after ctl_fail(). */
#pragma once

#include "tools/fpctl/ctl.h"
#include "tools/fpctl/records.h"

/* Opens ctl->client, unless it is open. The functions below do so themselves. */
int ctl_attach(struct ctl *ctl);

/* Opens a client besides ctl->client. */
int ctl_connect(struct ctl *ctl, struct fp_client **client, unsigned int flags);

int ctl_query(struct ctl *ctl, enum fp_dump_subject subject, uint64_t id, fp_record_fn *record,
	      void *context);

/* Runs commands as one batch. */
int ctl_execute(struct ctl *ctl, const struct fp_header *const commands[], size_t count);

/* The first record of a dump becomes a row, and the status that follows it completes that row. */
struct ctl_list {
	enum fp_dump_subject subject;
	uint64_t id;
	enum fp_type first;
	enum fp_type status; /* or 0 */
	bool (*wanted)(const struct fp_header *first, const void *argument); /* NULL: all are */
	const void *argument;
};

json_t *ctl_list(struct ctl *ctl, const struct ctl_list *list);

/* Calls, or only those of this ID or group. */
json_t *ctl_list_calls(struct ctl *ctl, const char *name);

/* Participants of a call, or with 0 of any; all, or only those of this ID or identity. */
json_t *ctl_list_participants(struct ctl *ctl, uint64_t call, const char *name);

json_t *ctl_list_claims(struct ctl *ctl, uint64_t call);
json_t *ctl_list_cells(struct ctl *ctl);

/* The status, with its lists "workers", "ports" and "interfaces". */
json_t *ctl_get_status(struct ctl *ctl);

/* The one running call of this ID or group, and its ID. */
json_t *ctl_get_call(struct ctl *ctl, const char *name, uint64_t *id);

/* Whether `name` is this ID in decimal, or this URI with or without its "sip:". */
bool ctl_name_matches(const char *name, uint64_t id, const char *uri);

/* Orders rows by a member that is a number or text. */
void ctl_sort(json_t *rows, const char *key, bool descending);
