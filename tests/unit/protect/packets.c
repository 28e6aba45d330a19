/* SPDX-License-Identifier: BSD-3-Clause */
/* Keys and packets for the protection tests. */
#include "tests/unit/protect/packets.h"

#include <arpa/inet.h>
#include <malloc.h>
#include <string.h>

struct fp_key test_key(enum fp_key_use use, unsigned int suite, uint8_t seed, uint8_t mki_length)
{
	struct fp_key key = {.use = use, .suite = (uint8_t)suite, .mki_length = mki_length};

	for (size_t i = 0; i < sizeof(key.key); i++)
		key.key[i] = (uint8_t)(seed + i * 7);
	memset(key.salt, seed ^ 0x5a, sizeof(key.salt));
	memset(key.mki, seed, mki_length);
	return key;
}

struct packet voice(uint32_t ssrc, uint16_t sequence)
{
	uint32_t header[] = {htonl(0x80610000 | sequence), htonl(sequence * 320U), htonl(ssrc)};
	struct packet packet = {.length = 73};

	memcpy(packet.data, header, sizeof(header));
	for (size_t i = sizeof(header); i < packet.length; i++)
		packet.data[i] = (uint8_t)(ssrc + sequence * i);
	return packet;
}

struct packet floor_request(uint32_t ssrc)
{
	uint32_t words[] = {htonl(0x80cc0003), htonl(ssrc), htonl(0x4d435054), htonl(0x00020500)};
	struct packet packet = {.length = sizeof(words)};

	memcpy(packet.data, words, sizeof(words));
	return packet;
}

uint32_t packet_u32(const struct packet *packet, size_t offset)
{
	uint32_t value;

	memcpy(&value, packet->data + offset, sizeof(value));
	return ntohl(value);
}

uint16_t packet_sequence(const struct packet *packet)
{
	return (uint16_t)packet_u32(packet, 0);
}

void assert_same_from(const struct packet *a, const struct packet *b, size_t offset)
{
	assert_int_equal(a->length, b->length);
	assert_memory_equal(a->data + offset, b->data + offset, a->length - offset);
}

size_t heap_in_use(void)
{
	return mallinfo2().uordblks;
}
