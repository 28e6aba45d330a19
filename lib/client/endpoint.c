/* SPDX-License-Identifier: BSD-3-Clause */

/* Addresses and ports as text. */
#include <arpa/inet.h>
#include <errno.h>
#include <floorplane/floorplane.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int port_parse(uint16_t *port, const char *text)
{
	size_t digits = strspn(text, "0123456789");
	unsigned long value = strtoul(text, NULL, 10);

	if (digits == 0 || digits > 5 || text[digits] != '\0' || value > UINT16_MAX)
		return -EINVAL;
	*port = (uint16_t)value;
	return 0;
}

static int address_parse(struct fp_endpoint *endpoint, const char *text, size_t length)
{
	char address[INET6_ADDRSTRLEN];
	int domain = endpoint->family == FP_IPV4 ? AF_INET : AF_INET6;

	if (length >= sizeof(address))
		return -EINVAL;
	memcpy(address, text, length);
	address[length] = '\0';
	return inet_pton(domain, address, endpoint->address) == 1 ? 0 : -EINVAL;
}

int fp_endpoint_parse(struct fp_endpoint *endpoint, const char *text)
{
	struct fp_endpoint parsed = {.family = FP_IPV6};
	const char *end, *rest;

	if (text[0] == '[') {
		end = strchr(++text, ']');
		if (end == NULL)
			return -EINVAL;
		rest = end + 1;
	} else if (strchr(text, ':') != strrchr(text, ':')) {
		end = rest = strchr(text, '\0');
	} else {
		parsed.family = FP_IPV4;
		end = rest = strchrnul(text, ':');
	}
	if (address_parse(&parsed, text, (size_t)(end - text)) < 0)
		return -EINVAL;
	if (*rest != '\0' && (*rest != ':' || port_parse(&parsed.port, rest + 1) < 0))
		return -EINVAL;
	*endpoint = parsed;
	return 0;
}

char *fp_endpoint_format(const struct fp_endpoint *endpoint, char text[FP_ENDPOINT_TEXT_SIZE])
{
	char address[INET6_ADDRSTRLEN] = "none";

	if (endpoint->family == FP_IPV4)
		inet_ntop(AF_INET, endpoint->address, address, sizeof(address));
	else if (endpoint->family == FP_IPV6)
		inet_ntop(AF_INET6, endpoint->address, address, sizeof(address));

	if (endpoint->port == 0)
		snprintf(text, FP_ENDPOINT_TEXT_SIZE, "%s", address);
	else if (endpoint->family == FP_IPV6)
		snprintf(text, FP_ENDPOINT_TEXT_SIZE, "[%s]:%u", address, endpoint->port);
	else
		snprintf(text, FP_ENDPOINT_TEXT_SIZE, "%s:%u", address, endpoint->port);
	return text;
}
