/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's messages as JSON. These keys are the stable output of --json. */
#pragma once

#include <floorplane/floorplane.h>
#include <jansson.h>

/* A record or an event, or NULL for a type that has no such form. */
json_t *record_json(const struct fp_header *record);

/* null for 0; a number; or decimal text above 2^53, where many JSON readers would round it. */
json_t *record_id(uint64_t id);

/* The reverse, or 0. */
uint64_t record_id_value(const json_t *id);

/* Members of such an object, with 0 and "" for what it lacks. */
uint64_t record_number(const json_t *object, const char *key);
const char *record_text(const json_t *object, const char *key);

/* The enum fp_rank of this name, or -1. */
int record_rank_value(const char *name);
