/* SPDX-License-Identifier: BSD-3-Clause */

/* RTP (RFC 3550): checking a packet, and reading and writing its header. */
#pragma once

#include "lib/codec/octets.h"

#define RTP_HEADER_SIZE 12
#define RTP_VERSION_MASK 0xc0
#define RTP_VERSION_2 0x80
#define RTP_PADDING 0x20
#define RTP_EXTENSION 0x10
#define RTP_CSRC_COUNT 0x0f
#define RTP_MARKER 0x80

enum rtp_fault {
	RTP_VALID = 0,
	RTP_TRUNCATED, /* it ends within its header, CSRC list or extension */
	RTP_BAD_VERSION,
	RTP_BAD_PADDING, /* a count of 0, or of more than the payload */
};

struct rtp_header {
	uint32_t ssrc;
	uint32_t timestamp;
	uint16_t sequence;
	uint8_t payload_type;
	bool marker;
};

/* Tells RTCP from RTP on a shared port (RFC 5761). Ask this before rtp_check(). */
static inline bool rtp_is_rtcp(const uint8_t *data, size_t length)
{
	return length >= 2 && data[1] >= 192 && data[1] <= 223;
}

/* Where the payload starts; beyond `length` if the packet is cut. The fixed header must exist. */
static inline size_t rtp_header_size(const uint8_t *data, size_t length)
{
	size_t size = RTP_HEADER_SIZE + (size_t)4 * (data[0] & RTP_CSRC_COUNT);

	if (!(data[0] & RTP_EXTENSION))
		return size;
	size += 4;
	return size > length ? size : size + (size_t)4 * load_be16(data + size - 2);
}

/* Checks all that SRTP leaves in clear: everything but the padding. */
static inline enum rtp_fault rtp_check_protected(const uint8_t *data, size_t length)
{
	if (length < RTP_HEADER_SIZE)
		return RTP_TRUNCATED;
	if (__builtin_expect(data[0] == RTP_VERSION_2, 1))
		return RTP_VALID;
	if ((data[0] & RTP_VERSION_MASK) != RTP_VERSION_2)
		return RTP_BAD_VERSION;
	return rtp_header_size(data, length) > length ? RTP_TRUNCATED : RTP_VALID;
}

static inline enum rtp_fault rtp_check(const uint8_t *data, size_t length)
{
	enum rtp_fault fault = rtp_check_protected(data, length);

	if (fault != RTP_VALID || __builtin_expect(!(data[0] & RTP_PADDING), 1))
		return fault;

	size_t padding = data[length - 1];

	if (padding == 0 || padding > length - rtp_header_size(data, length))
		return RTP_BAD_PADDING;
	return RTP_VALID;
}

/* The readers below take a packet that has passed its check. */

static inline uint16_t rtp_sequence(const uint8_t *data)
{
	return load_be16(data + 2);
}

static inline uint32_t rtp_ssrc(const uint8_t *data)
{
	return load_be32(data + 8);
}

static inline struct rtp_header rtp_read_header(const uint8_t *data)
{
	return (struct rtp_header){
		.ssrc = rtp_ssrc(data),
		.timestamp = load_be32(data + 4),
		.sequence = rtp_sequence(data),
		.payload_type = data[1] & (RTP_MARKER - 1),
		.marker = data[1] & RTP_MARKER,
	};
}

/* The payload of a clear packet, without its padding. */
static inline struct octets rtp_payload(const uint8_t *data, size_t length)
{
	size_t start = rtp_header_size(data, length);
	size_t padding = data[0] & RTP_PADDING ? data[length - 1] : 0;

	return (struct octets){data + start, length - start - padding};
}

/* Writes RTP_HEADER_SIZE bytes. */
static inline void rtp_write_header(uint8_t *data, const struct rtp_header *header)
{
	data[0] = RTP_VERSION_2;
	data[1] = (uint8_t)(header->payload_type | (header->marker ? RTP_MARKER : 0));
	store_be16(data + 2, header->sequence);
	store_be32(data + 4, header->timestamp);
	store_be32(data + 8, header->ssrc);
}
