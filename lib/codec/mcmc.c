/* SPDX-License-Identifier: BSD-3-Clause */

/* Decodes and encodes MBMS subchannel control messages. */
#include "lib/codec/mcmc.h"

#include <errno.h>

#include "lib/codec/field.h"

#define ID(field) __builtin_ctz(field)
#define PORT_SIZE 4

static size_t address_size(const struct mcmc_subchannel *subchannel)
{
	return subchannel->ipv6 ? 16 : 4;
}

static bool load_subchannel(struct mcmc_subchannel *out, struct octets value)
{
	if (value.length < 2 || value.data[1] >> 4 > 1)
		return false;

	struct mcmc_subchannel subchannel = {
		.audio_line = value.data[0] >> 4,
		.floor_line = value.data[0] & 0x0f,
		.ipv6 = value.data[1] >> 4,
	};
	size_t media = subchannel.floor_line != 0 ? 2 + PORT_SIZE : 2;

	if (value.length != media + PORT_SIZE + address_size(&subchannel))
		return false;

	uint32_t floor_port = subchannel.floor_line != 0 ? load_be32(value.data + 2) : 0;
	uint32_t media_port = load_be32(value.data + media);

	if (floor_port > UINT16_MAX || media_port > UINT16_MAX)
		return false;
	subchannel.floor_port = (uint16_t)floor_port;
	subchannel.media_port = (uint16_t)media_port;
	octets_copy(subchannel.address, octets_after(value, media + PORT_SIZE));
	*out = subchannel;
	return true;
}

static bool load_field(struct mcmc_message *message, const struct field *field)
{
	struct octets value = field->value;

	switch (field->id) {
	case ID(MCMC_SUBCHANNEL):
		return load_subchannel(&message->subchannel, value);
	case ID(MCMC_TMGI):
		if (message->fields & MCMC_TMGI || (value.length != 3 && value.length != 6))
			return false;
		message->tmgi = value;
		return true;
	case ID(MCMC_GROUP):
		message->group = value;
		return true;
	case ID(MCMC_MONITORING):
		if (value.length != 1)
			return false;
		message->monitoring = value.data[0];
		return true;
	default:
		return false;
	}
}

int mcmc_decode(const struct rtcp_packet *packet, struct mcmc_message *message)
{
	struct octets rest = packet->body;
	struct field field;
	int result;

	if (packet->subtype > MCMC_BEARER_ANNOUNCEMENT)
		return -ENOMSG;
	*message = (struct mcmc_message){.type = packet->subtype, .ssrc = packet->ssrc};
	while ((result = field_next(&rest, &field)) > 0)
		if (load_field(message, &field))
			message->fields |= 1U << field.id;
	return result;
}

static void store_subchannel(struct field_writer *writer, const struct mcmc_subchannel *subchannel)
{
	uint8_t head[2 + 2 * PORT_SIZE] = {
		(uint8_t)(subchannel->audio_line << 4 | subchannel->floor_line),
		(uint8_t)(subchannel->ipv6 << 4),
	};
	size_t length = 2;

	if (subchannel->floor_line != 0) {
		store_be32(head + length, subchannel->floor_port);
		length += PORT_SIZE;
	}
	store_be32(head + length, subchannel->media_port);
	field_put(writer, ID(MCMC_SUBCHANNEL), (struct octets){head, length + PORT_SIZE},
		  (struct octets){subchannel->address, address_size(subchannel)});
}

int mcmc_encode(const struct mcmc_message *message, uint8_t *buffer, size_t size)
{
	struct field_writer writer = field_start(buffer, size);
	const struct octets none = {0};

	if (message->fields & MCMC_GROUP)
		field_put(&writer, ID(MCMC_GROUP), message->group, none);
	if (message->fields & MCMC_TMGI)
		field_put(&writer, ID(MCMC_TMGI), message->tmgi, none);
	if (message->fields & MCMC_SUBCHANNEL)
		store_subchannel(&writer, &message->subchannel);
	if (message->fields & MCMC_MONITORING)
		field_put(&writer, ID(MCMC_MONITORING), (struct octets){&message->monitoring, 1},
			  none);
	return field_finish(&writer, "MCMC", (uint8_t)message->type, message->ssrc);
}
