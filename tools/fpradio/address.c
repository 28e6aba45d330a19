/* SPDX-License-Identifier: BSD-3-Clause */
/* The options that say where a radio and its server are. */
#include "tools/fpradio/address.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "lib/base/prefix.h"
#include "tools/fpradio/radio.h"
#include "tools/fpradio/udp.h"

#define HOST_BITS_MAX 8 /* of a network, that radios take their addresses from */
#define LAB_SERVER "198.18.0.2"

static bool in_lab(void)
{
	return getenv("FP_LAB");
}

static const char *lab_network(enum fp_family family, bool untrusted)
{
	if (family == FP_IPV6)
		return untrusted ? "2001:2:0:2::/64" : "2001:2:0:1::/64";
	return untrusted ? "198.18.2.0/24" : "198.18.1.0/24";
}

int address_read_server(struct line *line, uint16_t port, struct fp_endpoint *server)
{
	const char *text = line_option(line, "server");

	if (!text && !in_lab())
		return line_fail(line, "there is no server: give --server ADDRESS, or use the lab");
	if (fp_endpoint_parse(server, text ?: LAB_SERVER) < 0)
		return line_fail(line, "\"%s\" is not an IP address, with or without a port", text);
	server->port = server->port ?: port;
	return 0;
}

/* Radios take the addresses of a network in turn, leaving out the first and the last. */
static struct fp_endpoint next_address(const struct prefix *network)
{
	struct fp_endpoint address = network->address;
	unsigned int size = address.family == FP_IPV6 ? 16 : 4;
	unsigned int count = 1U << MIN(8 * size - network->length, HOST_BITS_MAX);
	uint8_t *last = &address.address[size - 1];

	if (count > 2)
		*last = (*last & ~(count - 1)) + 1 + radio_count() % (count - 2);
	return address;
}

int address_read_own(struct line *line, const struct fp_endpoint *toward, bool untrusted,
		     struct fp_endpoint *own)
{
	const char *text = line_option(line, "address");
	char far_end[FP_ENDPOINT_TEXT_SIZE];
	struct prefix network;

	fp_endpoint_format(toward, far_end);
	if (!text && !in_lab()) {
		int error = udp_source_for(toward, own);

		return error ? line_fail(line, "cannot reach %s: %s", far_end, strerror(-error))
			     : 0;
	}
	if (prefix_parse(&network, text ?: lab_network(toward->family, untrusted)) < 0)
		return line_fail(line, "\"%s\" is not an IP address or a network", text);
	if (network.address.family != toward->family)
		return line_fail(line, "%s is not of the same family as %s", text, far_end);
	*own = next_address(&network);
	return 0;
}
