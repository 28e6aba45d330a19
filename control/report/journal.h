/* SPDX-License-Identifier: BSD-3-Clause */
/* A file of JSON lines. It is written in batches, and holds only whole lines. */
#pragma once

#include <jansson.h>
#include <stdint.h>

/* Opens the file, or opens it again after it was rotated. Logs any failure. */
int journal_open(const char *path);
void journal_close(void);

/* Writes `time` and `type`, then the members of `record`, whose reference it takes over. */
void journal_write(uint64_t wall_ms, const char *type, json_t *record);

/* Lines that could not be written. */
uint64_t journal_lost(void);
