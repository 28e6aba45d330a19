/* SPDX-License-Identifier: BSD-3-Clause */

/* IPv4 and IPv6 networks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include <floorplane/floorplane.h>

struct prefix {
	struct fp_endpoint address; /* as written, host bits included; the port is 0 */
	uint8_t length;
};

#define PREFIX_TEXT_SIZE (FP_ENDPOINT_TEXT_SIZE + 4)

/* Reads "192.0.2.0/24", "2001:db8::3/64", or an address alone as a network of one. */
int prefix_parse(struct prefix *prefix, const char *text);

/* Writes the form that prefix_parse() reads, and returns `text`. */
char *prefix_format(const struct prefix *prefix, char text[PREFIX_TEXT_SIZE]);

/* The port plays no part, and an address of the other family never matches. */
bool prefix_contains(const struct prefix *prefix, const struct fp_endpoint *address);
bool prefixes_contain(const struct prefix *prefixes, size_t count,
		      const struct fp_endpoint *address);
