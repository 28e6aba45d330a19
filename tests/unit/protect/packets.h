/* SPDX-License-Identifier: BSD-3-Clause */
/* Keys and packets for the protection tests. */
#pragma once

#include "lib/protect/protect.h"

#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define SUITES 3

struct packet {
	uint8_t data[256];
	size_t length;
};

/* The arguments that the packet functions take. */
#define IN_PLACE(packet) (packet).data, &(packet).length

/* Keys with one seed are equal, and so are their MKIs. */
struct fp_key test_key(enum fp_key_use use, unsigned int suite, uint8_t seed, uint8_t mki_length);

/* A voice packet whose payload depends on its SSRC and sequence number. */
struct packet voice(uint32_t ssrc, uint16_t sequence);
struct packet floor_request(uint32_t ssrc);

uint32_t packet_u32(const struct packet *packet, size_t offset);
uint16_t packet_sequence(const struct packet *packet);

/* Checks that two packets are the same from `offset` on. */
void assert_same_from(const struct packet *a, const struct packet *b, size_t offset);

/* The bytes that malloc has handed out. */
size_t heap_in_use(void);
