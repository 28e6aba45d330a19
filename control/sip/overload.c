/* SPDX-License-Identifier: BSD-3-Clause */
/* Whether there is room for new work: by the configured limits, and by how far behind we are. */
#include "control/sip/private.h"
#include "lib/base/clock.h"

#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>

/* Listeners open before any connection does, so their descriptors are low ones. */
#define DESCRIPTORS_SEARCHED 1024

static struct {
	GHashTable *sockets; /* a UDP listener, to its descriptor */
	uint64_t rate_debt_ns; /* the time until which admitted requests have used up max-rate */
	uint64_t late_since_ms; /* when requests began to wait too long, or 0 */
} load;

static bool is_bound_to(int fd, const su_addrinfo_t *wanted)
{
	su_sockaddr_t address;
	socklen_t size = sizeof(address);
	int type = 0;

	if (getsockname(fd, &address.su_sa, &size) < 0 ||
	    su_cmp_sockaddr(&address, (const su_sockaddr_t *)wanted->ai_addr) != 0)
		return false;
	size = sizeof(type);
	return getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &size) == 0 && type == SOCK_DGRAM;
}

/* sofia-sip does not give out its descriptors. The first query turns on time stamps. */
void overload_start(void)
{
	struct timeval stamp;

	load.sockets = g_hash_table_new(NULL, NULL);
	for (tport_t *listener = tport_primaries(nta_agent_tports(agent.nta)); listener != NULL;
	     listener = tport_next(listener)) {
		for (int fd = 0; tport_is_udp(listener) && fd < DESCRIPTORS_SEARCHED; fd++) {
			if (is_bound_to(fd, tport_get_address(listener))) {
				ioctl(fd, SIOCGSTAMP, &stamp);
				g_hash_table_insert(load.sockets, listener, GINT_TO_POINTER(fd));
				break;
			}
		}
	}
}

void overload_stop(void)
{
	g_clear_pointer(&load.sockets, g_hash_table_destroy);
	memset(&load, 0, sizeof(load));
}

/* One stall is no overload: requests must have been late throughout twice max-delay. */
static bool is_behind(tport_t *transport)
{
	uint64_t limit_ms = agent.settings.max_delay_ms;
	struct timeval arrival;
	void *fd;

	if (!g_hash_table_lookup_extended(load.sockets, transport, NULL, &fd) ||
	    ioctl(GPOINTER_TO_INT(fd), SIOCGSTAMP, &arrival) < 0)
		return false;
	if (clock_wall_ms() <=
	    (uint64_t)arrival.tv_sec * 1000 + arrival.tv_usec / 1000 + limit_ms) {
		load.late_since_ms = 0;
		return false;
	}
	if (load.late_since_ms == 0)
		load.late_since_ms = clock_ms();
	return clock_ms() - load.late_since_ms >= 2 * limit_ms;
}

/* Allows a burst of one second's worth. */
static bool within_rate(void)
{
	uint64_t now = clock_ns();
	uint64_t debt = MAX(load.rate_debt_ns, now) + NS_PER_SECOND / agent.settings.max_rate;

	if (debt - now > NS_PER_SECOND)
		return false;
	load.rate_debt_ns = debt;
	return true;
}

bool overload_refuses(const struct received *request)
{
	sip_method_t method = request->sip->sip_request->rq_method;
	bool opens_dialog = method == sip_method_invite || method == sip_method_subscribe;
	tport_t *transport = nta_incoming_transport(agent.nta, request->transaction, request->msg);
	bool behind = is_behind(transport);

	tport_unref(transport);
	if (sip_message_is_urgent(&request->message) || method == sip_method_options)
		return false;
	return behind || (opens_dialog && agent.statistics.dialogs >= agent.settings.max_dialogs) ||
	       !within_rate();
}
