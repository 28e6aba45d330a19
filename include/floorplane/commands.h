/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * What a client asks of the dataplane. Each command gets one struct fp_result.
 *
 * Objects live under the caller's own non-zero IDs and outlast the client that made them. Sending
 * an object creates it or replaces all its settings, so a repeated command changes nothing.
 */
#ifndef FLOORPLANE_COMMANDS_H
#define FLOORPLANE_COMMANDS_H

#include <floorplane/types.h>

enum fp_floor_mode {
	FP_FLOOR_SINGLE = 0, /* one talker at a time */
	FP_FLOOR_CUT_IN = 1, /* the latest request always wins */
	FP_FLOOR_DUAL = 2, /* an overriding talker speaks beside the first */
	FP_FLOOR_MULTI = 3, /* up to max_talkers at once */
	FP_FLOOR_NONE = 4, /* no floor control: everyone's RTP is forwarded */
	FP_FLOOR_RELAY = 5, /* the FP_PARTICIPANT_ARBITRATOR, another server, decides */
	FP_FLOOR_OPAQUE = 6, /* datagrams on either channel are copied unread, as for IOPS */
};

enum fp_call_flag {
	FP_CALL_QUEUEING = 1 << 0,
	FP_CALL_BROADCAST = 1 << 1, /* only the FP_PARTICIPANT_ORIGINATOR may talk */
	FP_CALL_SYSTEM = 1 << 2,
	FP_CALL_TEMPORARY_GROUP = 1 << 3,
	FP_CALL_ACKNOWLEDGED = 1 << 4, /* ask for a Floor Ack of each Floor Granted */
	FP_CALL_OVERRIDE_GRACE = 1 << 5, /* an overridden talker has T3 to finish */
	FP_CALL_END_TO_END = 1 << 6, /* media is SRTP under keys that the server lacks */
	FP_CALL_MIXED_PROTECTION = 1 << 7, /* legs with and without media keys may meet */
	FP_CALL_UNICAST_ONLY = 1 << 8, /* never choose a broadcast bearer */
	FP_CALL_LOCAL_FILTER = 1 << 9, /* FP_FLOOR_RELAY: settle local contention first */
};

/* The timers and counters of TS 24.380. Zero selects the default in brackets. */
struct fp_floor_timers {
	uint32_t t1_ms; /* end of RTP [4,000] */
	uint32_t t2_ms; /* stop talking [30,000] */
	uint32_t t3_ms; /* grace after Floor Revoke [3,000] */
	uint32_t t4_ms; /* inactivity [30,000] */
	uint32_t t7_ms; /* repeat Floor Idle [1,000] */
	uint32_t t8_ms; /* repeat Floor Revoke [1,000] */
	uint32_t t20_ms; /* repeat Floor Granted [1,000] */
	uint32_t retry_after_ms; /* wait imposed on a talker who ran past T2 [none] */
	uint16_t c7; /* Floor Idle messages in all [10] */
	uint16_t c20; /* Floor Granted messages in all [3] */
	uint32_t reserved;
};

struct fp_call {
	struct fp_header header;
	uint64_t id;
	uint32_t flags; /* enum fp_call_flag */
	uint8_t mode; /* enum fp_floor_mode */
	uint8_t rank; /* enum fp_rank: sets DSCP, scheduling and the Floor Indicator */
	uint8_t priority; /* among calls of one rank, for bearers and cells; 255 is highest */
	uint8_t override_priority; /* a request at or above this pre-empts a lower one; 0: never */
	uint16_t max_talkers; /* FP_FLOOR_MULTI [2] */
	uint16_t queue_limit; /* [16] */
	uint32_t reserved;
	struct fp_floor_timers timers;
	char group[FP_URI_SIZE]; /* shown to operators; a call needs one to use a bearer */
};

enum fp_participant_flag {
	FP_PARTICIPANT_QUEUEING = 1 << 0, /* negotiated mc_queueing */
	FP_PARTICIPANT_RECEIVE_ONLY = 1 << 1,
	FP_PARTICIPANT_ORIGINATOR = 1 << 2,
	FP_PARTICIPANT_ANONYMOUS = 1 << 3, /* Floor Taken omits identity, alias and location */
	FP_PARTICIPANT_HIDE_LOCATION = 1 << 4,
	FP_PARTICIPANT_RELEASE_13 = 1 << 5, /* send no field that such a client chokes on */
	FP_PARTICIPANT_HELD = 1 << 6, /* gets floor messages, but no voice */
	FP_PARTICIPANT_SUPERVISOR = 1 << 7, /* may revoke a talker and cancel others' requests */
	FP_PARTICIPANT_PARTNER = 1 << 8, /* a server that speaks for many users, by Track Info */
	FP_PARTICIPANT_ARBITRATOR = 1 << 9, /* the controlling server of an FP_FLOOR_RELAY call */
	FP_PARTICIPANT_SECURE_MEDIA = 1 << 10, /* hop-by-hop SRTP; nothing passes without keys */
	FP_PARTICIPANT_SECURE_FLOOR = 1 << 11, /* hop-by-hop SRTCP, likewise */
	/* Joining is a floor request. It acts only when the participant enters the call. */
	FP_PARTICIPANT_IMPLICIT_REQUEST = 1 << 12,
};

/* Which source ports are believed. The source address must always be the endpoint's. */
enum fp_latching {
	FP_LATCH_NEVER = 0, /* only the signalled port */
	FP_LATCH_FIRST = 1, /* the port of the first valid packet, from then on */
	FP_LATCH_FOLLOW = 2, /* the port of the latest valid packet */
};

/* A participant's ports on the dataplane, as offsets from its local_port. */
#define FP_PORT_RTP 0
#define FP_PORT_RTCP 1
#define FP_PORT_FLOOR 2
#define FP_PORT_STRIDE 4

/*
 * One radio in one call. Packets are told apart by source address and local port, then by source
 * port, then by floor_ssrc_in. So radios at different addresses may share a local port, and radios
 * behind one address need different local ports only if they latch.
 */
struct fp_participant {
	struct fp_header header;
	uint64_t id;
	uint64_t call; /* may change; 0 is no call, as in an idle pre-established session */
	uint64_t cell; /* see fp_cell_parse(); 0 if unknown. A change is a handover */
	uint64_t bearer; /* the broadcast bearer that it reports listening to, or 0 */
	struct fp_endpoint media;
	struct fp_endpoint floor; /* of the same family; FP_NO_ADDRESS without floor control */
	uint32_t flags; /* enum fp_participant_flag */
	uint16_t local_port; /* a multiple of FP_PORT_STRIDE, from 1,024 up */
	uint8_t priority; /* its highest floor priority, and that of a request that names none */
	uint8_t rank; /* enum fp_rank of its floor requests */
	uint32_t floor_ssrc_in; /* for calls that share ports: the SSRC in its floor messages */
	uint32_t floor_ssrc_out; /* and the SSRC that it expects in ours; 0 for any */
	uint8_t latching; /* enum fp_latching */
	uint8_t reserved[7];
	uint8_t location_length;
	uint8_t location[FP_LOCATION_SIZE]; /* value of the Location field: type, then data */
	char identity[FP_URI_SIZE]; /* MCPTT ID */
	char alias[FP_URI_SIZE]; /* functional alias, or empty */
};

enum fp_cell_flag {
	FP_CELL_PINNED = 1 << 0, /* to `worker`; otherwise the dataplane chooses */
};

/* Settings for a cell. A cell needs none to be used. */
struct fp_cell {
	struct fp_header header;
	uint64_t id;
	uint32_t flags; /* enum fp_cell_flag */
	uint32_t worker;
	uint32_t capacity; /* unicast streams; 0 for no limit */
	uint32_t reserved;
};

#define FP_BEARER_CELLS_MAX 256

enum fp_bearer_flag {
	FP_BEARER_SECURE_FLOOR = 1 << 0, /* SRTCP; no control message is sent without a key */
};

/*
 * A broadcast bearer. Its general purpose subchannel is `group`, and subchannel n, from 1 to
 * `capacity`, uses the same address at port + n * FP_PORT_STRIDE + FP_PORT_RTP or FP_PORT_FLOOR.
 * A system call takes the general purpose subchannel itself, which every radio already receives.
 */
struct fp_bearer {
	struct fp_header header;
	uint64_t id;
	struct fp_endpoint group; /* multicast */
	struct fp_endpoint tunnel; /* the BM-SC's MB2-U end; FP_NO_ADDRESS for native multicast */
	uint8_t tmgi[6];
	uint16_t capacity; /* calls at once [8] */
	uint32_t flags; /* enum fp_bearer_flag */
	uint32_t start_listeners; /* a call takes a subchannel at this many listeners [4] */
	uint32_t stop_listeners; /* and gives it up below this many [half of that, rounded up] */
	uint32_t overlap_ms; /* unicast goes on this long after the first Map [600] */
	uint32_t t15_ms; /* silence before Unmap [30,000] */
	uint32_t t16_ms; /* repeat Map [500] */
	uint32_t t17_ms; /* repeat Unmap [200] */
	uint16_t c17; /* Unmap messages in all [3] */
	uint16_t cell_count;
	uint64_t cells[FP_BEARER_CELLS_MAX];
};

/* Puts a call on a bearer however few participants listen there, as a system call needs. */
struct fp_broadcast {
	struct fp_header header;
	uint64_t call;
	uint64_t bearer;
};

enum fp_suite {
	FP_AEAD_AES_128_GCM = 0, /* 16-byte key, 12-byte salt */
	FP_AEAD_AES_256_GCM = 1, /* 32, 12 */
	FP_AES_CM_128_HMAC_SHA1_80 = 2, /* 16, 14 */
};

enum fp_key_use {
	FP_KEY_MEDIA_IN = 0, /* from the participant */
	FP_KEY_MEDIA_OUT = 1,
	FP_KEY_FLOOR_IN = 2,
	FP_KEY_FLOOR_OUT = 3,
	FP_KEY_BEARER = 4, /* control messages on a bearer */
};

/* A master key. A new one takes over at once; incoming packets may still use the one before. */
struct fp_key {
	struct fp_header header;
	uint64_t owner; /* a participant; for FP_KEY_BEARER, a bearer */
	uint8_t use; /* enum fp_key_use */
	uint8_t suite; /* enum fp_suite */
	uint8_t mki_length;
	uint8_t reserved[5];
	uint8_t mki[16];
	uint8_t key[32];
	uint8_t salt[16];
};

/* Removes an object; that it is absent already is no error. A call takes its participants along. */
struct fp_remove {
	struct fp_header header;
	uint32_t what; /* FP_CALL, FP_PARTICIPANT, FP_CELL, FP_BEARER or FP_BROADCAST */
	uint32_t reserved;
	uint64_t id; /* for FP_BROADCAST, the call */
	uint64_t bearer; /* FP_BROADCAST only */
};

/* Asks for the floor on a participant's behalf, as an emergency upgrade does. */
struct fp_floor_request {
	struct fp_header header;
	uint64_t participant;
};

struct fp_floor_revoke {
	struct fp_header header;
	uint64_t call;
	uint64_t participant; /* 0 for every talker */
};

/*
 * A talker or a queued request. FP_DUMP_FLOOR exports a call's claims, talkers first. Sending one
 * imports it into the call that its participant is now in, where it competes like a request.
 */
struct fp_floor_claim {
	struct fp_header header;
	uint64_t participant;
	uint32_t ssrc;
	uint32_t age_ms; /* since it was granted or queued */
	uint16_t position; /* 0 for a talker; the head of the queue is 1 */
	uint8_t priority;
	uint8_t rank; /* enum fp_rank */
	uint32_t reserved;
	char identity[FP_URI_SIZE]; /* ignored on import */
};

/* Sends an RTCP APP message, such as MCPC Connect, on a participant's floor channel. */
struct fp_send {
	struct fp_header header;
	uint64_t participant;
	uint32_t length;
	uint32_t reserved;
	uint8_t data[FP_DATAGRAM_MAX];
};

enum fp_dump_subject {
	FP_DUMP_STATUS = 0, /* fp_status, then each worker, port and interface */
	FP_DUMP_CALLS = 1, /* fp_call and fp_call_status for each; id: one call */
	FP_DUMP_PARTICIPANTS = 2, /* fp_participant and its status for each; id: of one call */
	FP_DUMP_PARTICIPANT = 3, /* the same, for the participant `id` */
	FP_DUMP_CELLS = 4, /* fp_cell and fp_cell_status for each */
	FP_DUMP_BEARERS = 5, /* fp_bearer, its status, its subchannels and its fp_broadcasts */
	FP_DUMP_FLOOR = 6, /* fp_floor_claim for each claim in the call `id` */
	FP_DUMP_COUNTERS = 7, /* fp_counter for each */
};

/*
 * Asks for records. They carry the command's tag, and its result follows the last. A long dump
 * waits for its reader and is no snapshot: it holds each object that existed throughout.
 */
struct fp_dump {
	struct fp_header header;
	uint32_t subject; /* enum fp_dump_subject */
	uint32_t reserved;
	uint64_t id; /* 0 for all */
};

enum fp_topic {
	FP_TOPIC_FLOOR = 1 << 0, /* fp_floor_event */
	FP_TOPIC_CALLS = 1 << 1, /* fp_call_event */
	FP_TOPIC_DELIVERY = 1 << 2, /* fp_delivery_event */
	FP_TOPIC_RECEIVED = 1 << 3, /* fp_received */
};

/* Chooses this client's events. A new client gets none. */
struct fp_subscribe {
	struct fp_header header;
	uint32_t topics; /* enum fp_topic */
	uint32_t reserved;
};

/* Sends this client the frames of a call or of one participant. With both 0, it stops. */
struct fp_capture {
	struct fp_header header;
	uint64_t call;
	uint64_t participant;
};

#endif
