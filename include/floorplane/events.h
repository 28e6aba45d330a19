/* SPDX-License-Identifier: BSD-3-Clause */

/* What the dataplane sends: results, dump records and events. Skip any type that you do not know.
 */
#ifndef FLOORPLANE_EVENTS_H
#define FLOORPLANE_EVENTS_H

#include <floorplane/types.h>

/*
 * The outcome of one command. Results are never lost, and come in the order of their commands.
 *
 *   EINVAL        a field is wrong            ENOENT       it names a missing object
 *   EPERM         the client is read-only     ENOSPC       a limit is reached
 *   EADDRINUSE    its packets would be indistinguishable from another participant's
 *   ENETUNREACH   no interface leads there    EOPNOTSUPP   it needs a later dataplane
 *   ECANCELED     another command of its batch failed
 */
struct fp_result {
	struct fp_header header;
	int32_t error; /* 0, or a negative errno */
	uint32_t index; /* of the command in its batch */
	char text[FP_TEXT_SIZE]; /* the cause, for people */
};

struct fp_status {
	struct fp_header header;
	uint64_t instance; /* differs after each restart */
	uint64_t uptime_ms;
	uint64_t calls;
	uint64_t participants;
	uint64_t heap_bytes; /* allocated from jemalloc */
	uint32_t cells;
	uint32_t bearers;
	uint32_t workers;
	uint32_t clients;
	uint32_t buffers; /* packet buffers in all */
	uint32_t buffers_free;
	char version[FP_NAME_SIZE];
};

struct fp_worker_status {
	struct fp_header header;
	uint32_t worker;
	uint32_t cpu;
	uint64_t busy_ns; /* in polls that found work */
	uint64_t total_ns;
	uint64_t calls; /* whose floor it keeps */
	uint64_t participants; /* whose copies it makes */
	uint64_t rx_packets;
	uint64_t tx_packets;
	uint64_t drops;
	uint32_t cells;
	uint32_t backlog; /* packets that wait to be copied */
};

struct fp_port_status {
	struct fp_header header;
	uint32_t port;
	uint32_t speed_mbps;
	uint16_t rx_queues;
	uint16_t tx_queues;
	uint8_t link_up;
	uint8_t checksum_offload;
	uint8_t mac[6];
	uint32_t reserved;
	char name[FP_NAME_SIZE];
	char driver[FP_NAME_SIZE];
};

/* An address of the dataplane. fp_local_address() picks the one that a radio must be given. */
struct fp_interface_status {
	struct fp_header header;
	struct fp_endpoint address;
	struct fp_endpoint gateway;
	struct fp_endpoint route; /* a network reached through the gateway; one record for each */
	uint32_t port;
	uint16_t vlan;
	uint8_t prefix_length;
	uint8_t route_length;
	uint8_t gateway_resolved;
	uint8_t reserved[3];
};

struct fp_call_status {
	struct fp_header header;
	uint64_t call;
	uint64_t talker; /* the first, or 0 */
	uint64_t age_ms;
	uint64_t packets; /* of voice, accepted from talkers */
	uint32_t participants;
	uint32_t broadcast_listeners;
	uint16_t talkers;
	uint16_t queued;
	uint32_t worker; /* that keeps its floor */
	char talker_identity[FP_URI_SIZE];
};

struct fp_participant_status {
	struct fp_header header;
	uint64_t participant;
	uint64_t rx_packets;
	uint64_t rx_drops;
	struct fp_endpoint media; /* where its packets go, after latching */
	struct fp_endpoint floor;
	struct fp_endpoint local;
	uint16_t worker;
	uint8_t delivery; /* enum fp_delivery */
	uint8_t reachable; /* the next hop's MAC address is known */
	uint32_t keys; /* 1 << enum fp_key_use, for each key that is set */
	uint32_t reserved;
	char last_drop[FP_NAME_SIZE]; /* the counter that its latest dropped packet went to */
};

struct fp_cell_status {
	struct fp_header header;
	uint64_t cell;
	uint32_t worker;
	uint32_t participants;
	uint32_t unicast;
	uint32_t preempted;
};

struct fp_bearer_status {
	struct fp_header header;
	uint64_t bearer;
	uint64_t packets; /* of voice */
	uint64_t copies_saved; /* unicast copies that those replaced */
	uint32_t worker;
	uint32_t calls;
};

/* A call that has listeners in a bearer's area. */
struct fp_subchannel_status {
	struct fp_header header;
	uint64_t bearer;
	uint64_t call;
	uint32_t listeners; /* that report listening to the bearer */
	uint32_t served; /* of those, the ones that get no unicast */
	uint16_t media_port; /* 0 while the call is not mapped */
	uint16_t floor_port;
	uint32_t reserved;
};

enum fp_scope {
	FP_SCOPE_PROCESS = 0,
	FP_SCOPE_WORKER = 1,
	FP_SCOPE_PORT = 2,
};

struct fp_counter {
	struct fp_header header;
	uint64_t value;
	uint32_t index; /* of the worker or port */
	uint8_t scope; /* enum fp_scope */
	uint8_t is_drop;
	uint16_t reserved;
	char name[FP_NAME_SIZE];
	char help[FP_TEXT_SIZE];
};

/* Events were missed about here, mostly by reading too slowly. A dump tells the present state. */
struct fp_events_lost {
	struct fp_header header;
	uint64_t count;
};

enum fp_floor_change {
	FP_FLOOR_GRANTED = 1,
	FP_FLOOR_DENIED = 2, /* cause: of Floor Deny */
	FP_FLOOR_QUEUED = 3,
	FP_FLOOR_DEQUEUED = 4, /* withdrawn or cancelled */
	FP_FLOOR_REVOKED = 5, /* cause: of Floor Revoke */
	FP_FLOOR_ENDED = 6, /* one for each FP_FLOOR_GRANTED; cause: enum fp_burst_end */
	FP_FLOOR_IDLE = 7,
	FP_FLOOR_INACTIVE = 8, /* T4 ran out, and starts again */
};

enum fp_burst_end {
	FP_END_RELEASED = 1,
	FP_END_SILENT = 2,
	FP_END_TOO_LONG = 3,
	FP_END_PREEMPTED = 4,
	FP_END_REVOKED = 5,
	FP_END_LEFT = 6,
};

struct fp_floor_event {
	struct fp_header header;
	uint64_t time_ns; /* since 1970, UTC */
	uint64_t call;
	uint64_t participant; /* 0 for FP_FLOOR_IDLE and FP_FLOOR_INACTIVE */
	uint32_t duration_ms; /* of the burst that ended, or of the wait before a grant */
	uint32_t packets; /* of the burst that ended */
	uint16_t cause;
	uint16_t position; /* in the queue */
	uint8_t change; /* enum fp_floor_change */
	uint8_t priority;
	uint8_t rank; /* enum fp_rank */
	uint8_t reserved;
};

enum fp_call_change {
	FP_CALL_STARTED = 1,
	FP_CALL_ENDED = 2,
	FP_CALL_JOINED = 3,
	FP_CALL_LEFT = 4,
	FP_CALL_RANK_CHANGED = 5,
	FP_CALL_MAPPED = 6,
	FP_CALL_UNMAPPED = 7,
};

struct fp_call_event {
	struct fp_header header;
	uint64_t time_ns;
	uint64_t call;
	uint64_t participant; /* that joined or left */
	uint64_t bearer; /* that the call was mapped to or unmapped from */
	uint8_t change; /* enum fp_call_change */
	uint8_t rank; /* enum fp_rank */
	uint8_t reserved[6];
	char name[FP_URI_SIZE]; /* the participant's identity, or else the call's group */
};

/* A participant is now served another way, by another worker, or at a newly latched port. */
struct fp_delivery_event {
	struct fp_header header;
	uint64_t time_ns;
	uint64_t call;
	uint64_t participant;
	uint16_t media_port;
	uint16_t floor_port;
	uint16_t worker;
	uint8_t delivery; /* enum fp_delivery */
	uint8_t reserved;
};

/* An RTCP APP message other than floor control, such as MCPC Acknowledge, in clear. */
struct fp_received {
	struct fp_header header;
	uint64_t participant;
	uint32_t length;
	uint32_t reserved;
	uint8_t data[FP_DATAGRAM_MAX];
};

/* A captured Ethernet frame. The message ends soon after `length` bytes: copy header.size. */
struct fp_packet {
	struct fp_header header;
	uint64_t time_ns;
	uint32_t port;
	uint16_t length;
	uint8_t outbound;
	uint8_t reserved;
	uint8_t data[FP_DATAGRAM_MAX + 256];
};

#endif
