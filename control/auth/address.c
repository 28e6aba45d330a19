/* SPDX-License-Identifier: BSD-3-Clause */
/* Addresses that media is never sent to, whatever the policy. */
#include "control/auth/address.h"

#include "lib/base/clock.h"
#include "lib/base/prefix.h"
#include "lib/base/sockaddr.h"

#include <ifaddrs.h>
#include <string.h>

#define LOCAL_MAX 256
#define LOCAL_REFRESH_MS 10000

static const struct prefix special[] = {
	{{.family = FP_IPV4, .address = {0}}, 8},
	{{.family = FP_IPV4, .address = {127}}, 8},
	{{.family = FP_IPV4, .address = {169, 254}}, 16},
	{{.family = FP_IPV4, .address = {224}}, 3}, /* multicast, reserved and broadcast */
	{{.family = FP_IPV6, .address = {0}}, 64}, /* unspecified, loopback and IPv4-mapped */
	{{.family = FP_IPV6, .address = {0xfe, 0x80}}, 10},
	{{.family = FP_IPV6, .address = {0xff}}, 8},
};

static struct {
	struct fp_endpoint addresses[LOCAL_MAX];
	size_t count;
	uint64_t stale_ms;
} local;

bool address_is_unicast(const struct fp_endpoint *address)
{
	return address->family != FP_NO_ADDRESS &&
	       !prefixes_contain(special, sizeof(special) / sizeof(special[0]), address);
}

bool address_equal(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return a->family == b->family && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

static void note_local(const struct sockaddr *socket)
{
	struct fp_endpoint address = sockaddr_to_endpoint(socket);

	if (address.family && local.count < LOCAL_MAX)
		local.addresses[local.count++] = address;
}

static void refresh_local(void)
{
	struct ifaddrs *list;

	local.stale_ms = clock_ms() + LOCAL_REFRESH_MS;
	if (getifaddrs(&list))
		return;
	local.count = 0;
	for (const struct ifaddrs *entry = list; entry; entry = entry->ifa_next)
		if (entry->ifa_addr)
			note_local(entry->ifa_addr);
	freeifaddrs(list);
}

bool address_is_local(const struct fp_endpoint *address)
{
	if (clock_ms() >= local.stale_ms)
		refresh_local();
	for (size_t i = 0; i < local.count; i++)
		if (address_equal(&local.addresses[i], address))
			return true;
	return false;
}
