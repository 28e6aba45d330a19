/* SPDX-License-Identifier: BSD-3-Clause */

/* The Internet checksum, in parts that can be summed in advance (RFC 1071). */
#pragma once

#include <rte_ip.h>
#include <stdint.h>

#include "dataplane/net/address.h"

/* Words are summed as they lie in memory, so a result is stored without a byte swap. */
static inline uint16_t checksum_fold(uint32_t sum)
{
	return (uint16_t)((sum + (sum >> 16 | sum << 16)) >> 16);
}

static inline uint16_t checksum_of(const void *data, size_t length)
{
	const uint8_t *bytes = data;
	uint64_t sum = 0;
	uint32_t word;

	for (; length >= sizeof(word); length -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		sum += word;
	}
	sum += rte_raw_cksum(bytes, length);
	return checksum_fold((uint32_t)(sum >> 32) + checksum_fold((uint32_t)sum));
}

static inline uint16_t checksum_of_address(const struct fp_endpoint *address)
{
	return checksum_of(address->address, sizeof(address->address));
}

/* A pseudo-header without its addresses. */
static inline uint32_t checksum_of_pseudo(uint8_t protocol, uint16_t length)
{
	return (uint32_t)rte_cpu_to_be_16(protocol) + rte_cpu_to_be_16(length);
}

/* The field of a UDP header, where 0 would mean "no checksum". */
static inline uint16_t checksum_for_udp(uint32_t sum)
{
	uint16_t checksum = (uint16_t)~checksum_fold(sum);

	return checksum != 0 ? checksum : UINT16_MAX;
}

static inline bool checksum_is_valid(uint32_t sum)
{
	return checksum_fold(sum) == UINT16_MAX;
}
