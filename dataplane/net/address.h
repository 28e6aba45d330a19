/* SPDX-License-Identifier: BSD-3-Clause */

/* Small questions about IP addresses. */
#pragma once

#include <floorplane/types.h>
#include <stdbool.h>
#include <string.h>

#define IPV4_ADDRESS_SIZE 4
#define IPV6_ADDRESS_SIZE 16

static inline unsigned int address_size(enum fp_family family)
{
	return family == FP_IPV4 ? IPV4_ADDRESS_SIZE : IPV6_ADDRESS_SIZE;
}

/* An address from the bytes of a packet, with port 0. */
static inline struct fp_endpoint address_from(enum fp_family family, const void *bytes)
{
	struct fp_endpoint address = {.family = family};

	memcpy(address.address, bytes, address_size(family));
	return address;
}

/* Ports are not compared. */
static inline bool address_equal(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return a->family == b->family && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

static inline bool address_is_multicast(const struct fp_endpoint *address)
{
	if (address->family == FP_IPV4)
		return (address->address[0] & 0xf0) == 0xe0;
	return address->address[0] == 0xff;
}

static inline bool address_is_unspecified(const struct fp_endpoint *address)
{
	static const uint8_t zero[IPV6_ADDRESS_SIZE];

	return memcmp(address->address, zero, sizeof(zero)) == 0;
}
