/* SPDX-License-Identifier: BSD-3-Clause */

/* What workers tell the table writer. Reports name objects by ID, since those may have gone. */
#pragma once

#include "dataplane/net/host.h"
#include "dataplane/tables/participant.h"

struct worker;

enum report_kind {
	REPORT_LATCH,
	REPORT_PAUSE,
	REPORT_FLOOR,
	/* Outsiders can cause many of those below, so they may fill only half of the ring. */
	REPORT_SIGHTING,
	REPORT_RECEIVED, /* an RTCP APP message for a client */
	REPORT_FRAME, /* for a capture */
	REPORT_KINDS
};

struct report {
	enum report_kind kind;
	uint32_t serial; /* of the participant */
	uint64_t participant;
	uint64_t time_us;
	union {
		struct {
			struct fp_endpoint signalled;
			uint16_t port;
			uint8_t channel;
		} latch;
		bool paused;
		struct fp_floor_event floor;
		struct sighting sighting;
		struct {
			struct rte_mbuf *mbuf; /* the writer frees it */
			uint64_t call;
			uint8_t port;
			bool outbound;
		} packet;
	};
};

/* Sends a report about `participant`, which may be NULL. Returns false if it was lost. */
bool report_send(struct worker *worker, const struct participant *participant,
		 struct report *report);

/* Sends a REPORT_RECEIVED or REPORT_FRAME with a copy of `bytes`. */
void report_bytes(struct worker *worker, struct report *report, struct octets bytes);

/* Reports a frame of a leg that is being captured. */
void report_frame(struct worker *worker, const struct leg *leg, unsigned int port,
		  struct octets frame, bool outbound);
