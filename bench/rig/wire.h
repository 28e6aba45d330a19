/* SPDX-License-Identifier: BSD-3-Clause */

/* Frames to and from the rig. Checksums are DPDK's here, so that they judge the dataplane's own. */
#pragma once

#include "bench/rig/rig.h"

#define VOICE_SIZE 73 /* RTP with one frame of AMR-WB at 23.85 kbit/s */
#define WIRE_FRAME_MAX (FP_DATAGRAM_MAX + 64)

struct datagram {
	struct fp_endpoint source;
	struct fp_endpoint destination;
	struct octets payload;
	uint8_t dscp;
};

/* Writes the frame in which a radio sends `payload` on a channel, and returns its length. */
size_t wire_write(uint8_t *frame, const struct fp_participant *radio, enum channel channel,
		  struct octets payload);

/* Fills `packet` with RTP whose every byte depends on the radio and the sequence number. */
struct octets wire_voice(uint8_t *packet, size_t size, uint64_t radio, uint16_t sequence);

/* Writes a bare floor message of 12 bytes. */
struct octets wire_floor(uint8_t *packet, uint64_t radio, enum mcpt_type type);

/* Reads an outgoing frame. Returns false unless it is whole UDP with right lengths and checksums.
 */
bool wire_read(const struct rte_mbuf *mbuf, struct datagram *datagram);

/* The ID of the rig_radio() that a datagram is for. */
uint64_t wire_radio(const struct datagram *datagram);

/* The type of a floor message, or -1 if the datagram is RTP. */
int wire_floor_type(const struct datagram *datagram);

/* Hands one frame to a worker's RX queue, and polls that worker once. */
void wire_inject(unsigned int worker, struct octets frame);

/* The same, for what a radio sends. */
void wire_send(unsigned int worker, const struct fp_participant *radio, enum channel channel,
	       struct octets payload);
