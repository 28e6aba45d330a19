/* SPDX-License-Identifier: BSD-3-Clause */
/* Addresses that media is never sent to, whatever the policy. */
#pragma once

#include <floorplane/types.h>
#include <stdbool.h>

/* False for no address, and for unspecified, loopback, multicast and reserved ones. */
bool address_is_unicast(const struct fp_endpoint *address);

/* Whether the kernel of this host has the address. */
bool address_is_local(const struct fp_endpoint *address);

/* The ports play no part. */
bool address_equal(const struct fp_endpoint *a, const struct fp_endpoint *b);
