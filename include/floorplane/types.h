/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * What all messages share.
 *
 * A message is a flat struct that begins with its size and type. The same bytes cross the rings,
 * in host byte order. Later releases only append fields and enumerators, and zero always selects
 * the default, so start every message from FP_MESSAGE() and leave reserved fields alone.
 */
#ifndef FLOORPLANE_TYPES_H
#define FLOORPLANE_TYPES_H

#include <stdint.h>

#define FP_API_VERSION 1

#define FP_MESSAGE_MAX 4096 /* bytes in one message */
#define FP_BATCH_MAX 1024 /* commands in one atomic batch */
#define FP_URI_SIZE 256 /* text sizes include the terminating NUL */
#define FP_NAME_SIZE 64
#define FP_TEXT_SIZE 160
#define FP_LOCATION_SIZE 15
#define FP_DATAGRAM_MAX 2048 /* UDP payload, after reassembly */

enum fp_type {
	/* Commands. The first five and FP_FLOOR_CLAIM are also what a dump returns. */
	FP_CALL = 1,
	FP_PARTICIPANT = 2,
	FP_CELL = 3,
	FP_BEARER = 4,
	FP_BROADCAST = 5,
	FP_KEY = 6,
	FP_REMOVE = 7,
	FP_FLOOR_REQUEST = 8,
	FP_FLOOR_REVOKE = 9,
	FP_FLOOR_CLAIM = 10,
	FP_SEND = 11,
	FP_DUMP = 12,
	FP_SUBSCRIBE = 13,
	FP_CAPTURE = 14,

	/* Replies. */
	FP_RESULT = 256,
	FP_STATUS = 257,
	FP_CALL_STATUS = 258,
	FP_PARTICIPANT_STATUS = 259,
	FP_CELL_STATUS = 260,
	FP_BEARER_STATUS = 261,
	FP_SUBCHANNEL_STATUS = 262,
	FP_WORKER_STATUS = 263,
	FP_PORT_STATUS = 264,
	FP_INTERFACE_STATUS = 265,
	FP_COUNTER = 266,

	/* Events. */
	FP_EVENTS_LOST = 512,
	FP_FLOOR_EVENT = 513,
	FP_CALL_EVENT = 514,
	FP_DELIVERY_EVENT = 515,
	FP_RECEIVED = 516,
	FP_PACKET = 517,
};

struct fp_header {
	uint32_t size; /* of the whole message; a multiple of 8 */
	uint32_t type; /* enum fp_type */
	uint64_t tag; /* the caller's own; replies repeat it, and events carry 0 */
};

/* Initialises a header: struct fp_call call = {FP_MESSAGE(fp_call, FP_CALL), .id = 1}; */
#define FP_MESSAGE(name, message_type) .header = {sizeof(struct name), (message_type), 0}

enum fp_family {
	FP_NO_ADDRESS = 0,
	FP_IPV4 = 4,
	FP_IPV6 = 6,
};

struct fp_endpoint {
	uint8_t address[16]; /* network order; IPv4 takes the first 4 bytes, and the rest are 0 */
	uint16_t port;
	uint8_t family; /* enum fp_family */
	uint8_t reserved;
};

/* Urgency. It comes from signalling alone: no bit in a radio's packet can raise it. */
enum fp_rank {
	FP_RANK_NORMAL = 0,
	FP_RANK_IMMINENT_PERIL = 1,
	FP_RANK_EMERGENCY = 2,
};

/* How a participant gets the call's voice. */
enum fp_delivery {
	FP_DELIVERY_UNICAST = 0,
	FP_DELIVERY_BROADCAST = 1,
	FP_DELIVERY_HELD = 2, /* FP_PARTICIPANT_HELD, or in no call */
	FP_DELIVERY_PAUSED = 3, /* the radio asked for a stop, by media flow control */
	FP_DELIVERY_PREEMPTED = 4, /* its cell is full of calls that matter as much or more */
};

#endif
