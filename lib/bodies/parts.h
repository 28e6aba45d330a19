/* SPDX-License-Identifier: BSD-3-Clause */

/* The reader and writer of each kind of part. Readers skip what they do not understand. */
#pragma once

#include "lib/bodies/xml.h"

typedef void part_read_fn(struct body *body, const xmlNode *root);
typedef void part_write_fn(const struct body *body, GString *out);

part_read_fn read_info, read_recipients, read_settings, read_presence, read_location, read_mbms,
	read_conference, read_regroup;

part_write_fn write_sdp, write_info, write_recipients, write_settings, write_presence,
	write_location, write_mbms, write_conference, write_regroup;

/* Returns NULL, or why the description is refused. */
const char *read_sdp(struct body *body, const char *data, size_t length);

/* Appends the form that body_crypto_parse() reads. */
void write_crypto(const struct body_crypto *crypto, GString *out);

/* The digits of a cell's global identity, as fp_cell_format() writes them. */
struct cell_digits {
	char mcc[4];
	char mnc[4];
	char identity[10];
};

bool cell_split(uint64_t cell, struct cell_digits *digits);

/* Returns 0 if the digits are no cell's. */
uint64_t cell_join(const struct cell_digits *digits);
