/* SPDX-License-Identifier: BSD-3-Clause */

/* IPv4 and IPv6 networks. */
#include "lib/base/prefix.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int prefix_parse(struct prefix *prefix, const char *text)
{
	char address[FP_ENDPOINT_TEXT_SIZE] = "";
	size_t address_length = strcspn(text, "/");

	if (address_length >= sizeof(address))
		return -EINVAL;
	memcpy(address, text, address_length);
	if (fp_endpoint_parse(&prefix->address, address) < 0 || prefix->address.port != 0)
		return -EINVAL;

	prefix->length = prefix->address.family == FP_IPV4 ? 32 : 128;
	if (text[address_length] == '\0')
		return 0;

	const char *digits = text + address_length + 1;
	unsigned long length = strtoul(digits, NULL, 10);
	if (*digits == '\0' || digits[strspn(digits, "0123456789")] != '\0' ||
	    length > prefix->length)
		return -EINVAL;
	prefix->length = (uint8_t)length;
	return 0;
}

char *prefix_format(const struct prefix *prefix, char text[PREFIX_TEXT_SIZE])
{
	char address[FP_ENDPOINT_TEXT_SIZE];

	snprintf(text, PREFIX_TEXT_SIZE, "%s/%u", fp_endpoint_format(&prefix->address, address),
		 prefix->length);
	return text;
}

bool prefix_contains(const struct prefix *prefix, const struct fp_endpoint *address)
{
	const uint8_t *network = prefix->address.address;
	unsigned int octets = prefix->length / 8;
	unsigned int bits = prefix->length % 8;

	if (address->family != prefix->address.family ||
	    memcmp(address->address, network, octets) != 0)
		return false;
	return bits == 0 || (address->address[octets] ^ network[octets]) >> (8 - bits) == 0;
}

bool prefixes_contain(const struct prefix *prefixes, size_t count,
		      const struct fp_endpoint *address)
{
	for (size_t i = 0; i < count; i++) {
		if (prefix_contains(&prefixes[i], address))
			return true;
	}
	return false;
}
