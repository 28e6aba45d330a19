/* SPDX-License-Identifier: BSD-3-Clause */
/* UDP sockets for voice and floor control, polled together so that thousands stay cheap. */
#include "tools/fpradio/udp.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/sockaddr.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/memory.h"

#define READY_MAX 512 /* sockets read before SIP and timers get their turn */
#define BATCH 32
#define DISCARD_PORT 9

struct udp {
	int fd; /* -1 once closed */
	udp_receiver *receive;
	void *context;
	struct udp *next_closed;
};

struct slot {
	uint8_t data[FP_DATAGRAM_MAX];
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
	union sockaddr_ip source;
	struct iovec vector;
};

static int poller = -1;
static struct watch poller_watch;
static struct udp *closed; /* the round in progress may still name these */

static uint64_t arrival_time(struct msghdr *header)
{
	struct cmsghdr *control = CMSG_FIRSTHDR(header);
	struct timespec stamp;

	if (!control || control->cmsg_type != SCM_TIMESTAMPNS)
		return clock_read_ns(CLOCK_REALTIME);
	memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
	return stamp.tv_sec * NS_PER_SECOND + stamp.tv_nsec;
}

static void read_socket(struct udp *udp)
{
	static struct slot slots[BATCH];
	struct mmsghdr messages[BATCH];

	for (int i = 0; i < BATCH; i++) {
		slots[i].vector = (struct iovec){slots[i].data, sizeof(slots[i].data)};
		messages[i].msg_hdr = (struct msghdr){
			.msg_name = &slots[i].source,
			.msg_namelen = sizeof(slots[i].source),
			.msg_iov = &slots[i].vector,
			.msg_iovlen = 1,
			.msg_control = slots[i].control,
			.msg_controllen = sizeof(slots[i].control),
		};
	}

	int count = recvmmsg(udp->fd, messages, BATCH, 0, NULL);

	for (int i = 0; i < count && udp->fd >= 0; i++) {
		struct datagram datagram = {slots[i].data, messages[i].msg_len,
					    sockaddr_to_endpoint(&slots[i].source.any),
					    arrival_time(&messages[i].msg_hdr)};

		udp->receive(udp->context, &datagram);
	}
}

static void free_closed(void)
{
	while (closed) {
		struct udp *udp = closed;

		closed = udp->next_closed;
		free(udp);
	}
}

static void read_sockets(void *unused)
{
	struct epoll_event ready[READY_MAX];
	int count = epoll_wait(poller, ready, READY_MAX, 0);

	(void)unused;
	for (int i = 0; i < count; i++) {
		struct udp *udp = ready[i].data.ptr;

		if (udp->fd >= 0)
			read_socket(udp);
	}
	free_closed();
}

static int start_polling(struct udp *udp)
{
	struct epoll_event event = {.events = EPOLLIN, .data.ptr = udp};

	if (poller < 0) {
		poller = epoll_create1(EPOLL_CLOEXEC);
		if (poller < 0 || watch_start(&poller_watch, poller, read_sockets, NULL) < 0)
			return -1;
	}
	return epoll_ctl(poller, EPOLL_CTL_ADD, udp->fd, &event);
}

static int bind_socket(struct udp **result, struct fp_endpoint *local, unsigned int group_interface,
		       udp_receiver *receive, void *context)
{
	struct udp *udp = allocate(sizeof(*udp));
	union sockaddr_ip address;
	socklen_t length = sockaddr_from_endpoint(&address, local);
	int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int shared = group_interface != 0;
	int on = 1;

	*udp = (struct udp){.fd = fd, .receive = receive, .context = context};
	if (local->family == FP_IPV6)
		address.v6.sin6_scope_id = group_interface;
	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &shared, sizeof(shared)) < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)) < 0 ||
	    bind(fd, &address.any, length) < 0 || getsockname(fd, &address.any, &length) < 0 ||
	    start_polling(udp) < 0) {
		int error = -errno;

		udp_close(udp);
		return error;
	}
	*local = sockaddr_to_endpoint(&address.any);
	*result = udp;
	return 0;
}

int udp_open(struct udp **udp, struct fp_endpoint *local, udp_receiver *receive, void *context)
{
	return bind_socket(udp, local, 0, receive, context);
}

/* Returns the index of the interface with that address, or 0. */
static unsigned int interface_of(const struct fp_endpoint *local)
{
	struct ifaddrs *list;
	unsigned int index = 0;

	if (getifaddrs(&list) < 0)
		return 0;
	for (const struct ifaddrs *entry = list; entry && !index; entry = entry->ifa_next) {
		if (!entry->ifa_addr)
			continue;

		struct fp_endpoint own = sockaddr_to_endpoint(entry->ifa_addr);

		if (own.family == local->family &&
		    memcmp(own.address, local->address, sizeof(own.address)) == 0)
			index = if_nametoindex(entry->ifa_name);
	}
	freeifaddrs(list);
	return index;
}

int udp_join(struct udp **udp, const struct fp_endpoint *group, const struct fp_endpoint *toward,
	     udp_receiver *receive, void *context)
{
	struct fp_endpoint local = *group;
	struct fp_endpoint source = {0};
	struct group_req request = {0};
	int error = udp_source_for(toward, &source);

	if (error)
		return error;
	request.gr_interface = interface_of(&source);
	if (!request.gr_interface)
		return -ENODEV;
	error = bind_socket(udp, &local, request.gr_interface, receive, context);
	if (error)
		return error;
	sockaddr_from_endpoint((union sockaddr_ip *)&request.gr_group, group);
	if (setsockopt((*udp)->fd, group->family == FP_IPV6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       MCAST_JOIN_GROUP, &request, sizeof(request)) < 0) {
		error = -errno;
		udp_close(*udp);
		*udp = NULL;
	}
	return error;
}

void udp_close(struct udp *udp)
{
	if (!udp)
		return;
	if (udp->fd >= 0)
		close(udp->fd);
	udp->fd = -1;
	udp->next_closed = closed;
	closed = udp;
}

int udp_send(struct udp *udp, const struct fp_endpoint *to, const void *data, size_t length)
{
	union sockaddr_ip address;
	socklen_t size = sockaddr_from_endpoint(&address, to);

	return sendto(udp->fd, data, length, 0, &address.any, size) < 0 ? -errno : 0;
}

int udp_descriptor(const struct udp *udp)
{
	return udp->fd;
}

int udp_source_for(const struct fp_endpoint *destination, struct fp_endpoint *source)
{
	struct fp_endpoint probe = *destination;
	union sockaddr_ip address;

	probe.port = DISCARD_PORT;

	socklen_t length = sockaddr_from_endpoint(&address, &probe);
	int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	int error = 0;

	if (fd < 0)
		return -errno;
	if (connect(fd, &address.any, length) < 0 || getsockname(fd, &address.any, &length) < 0)
		error = -errno;
	*source = sockaddr_to_endpoint(&address.any);
	source->port = 0;
	close(fd);
	return error;
}

void udp_finish(void)
{
	free_closed();
	watch_stop(&poller_watch);
	if (poller >= 0)
		close(poller);
	poller = -1;
}
