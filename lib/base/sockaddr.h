/* SPDX-License-Identifier: BSD-3-Clause */

/* Between endpoints and the kernel's socket addresses. */
#pragma once

#include <floorplane/types.h>
#include <netinet/in.h>
#include <string.h>

union sockaddr_ip {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

/* Returns the length of the address. */
static inline socklen_t sockaddr_from_endpoint(union sockaddr_ip *address,
					       const struct fp_endpoint *endpoint)
{
	memset(address, 0, sizeof(*address));
	if (endpoint->family == FP_IPV6) {
		address->v6.sin6_family = AF_INET6;
		address->v6.sin6_port = htons(endpoint->port);
		memcpy(&address->v6.sin6_addr, endpoint->address, sizeof(address->v6.sin6_addr));
		return sizeof(address->v6);
	}
	address->v4.sin_family = AF_INET;
	address->v4.sin_port = htons(endpoint->port);
	memcpy(&address->v4.sin_addr, endpoint->address, sizeof(address->v4.sin_addr));
	return sizeof(address->v4);
}

/* A family other than IPv4 and IPv6 gives FP_NO_ADDRESS. */
static inline struct fp_endpoint sockaddr_to_endpoint(const struct sockaddr *any)
{
	const union sockaddr_ip *address = (const void *)any;
	struct fp_endpoint endpoint = {0};

	if (any->sa_family == AF_INET6) {
		endpoint.family = FP_IPV6;
		endpoint.port = ntohs(address->v6.sin6_port);
		memcpy(endpoint.address, &address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
	} else if (any->sa_family == AF_INET) {
		endpoint.family = FP_IPV4;
		endpoint.port = ntohs(address->v4.sin_port);
		memcpy(endpoint.address, &address->v4.sin_addr, sizeof(address->v4.sin_addr));
	}
	return endpoint;
}
