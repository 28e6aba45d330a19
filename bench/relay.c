/* SPDX-License-Identifier: BSD-3-Clause */

/* The least that a relay on kernel sockets can do: one sendmmsg() for each packet that comes. */
#include <arpa/inet.h>
#include <err.h>
#include <floorplane/floorplane.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "lib/base/daemon.h"

#define LISTENERS_MAX 1024 /* what one sendmmsg() takes */

static struct sockaddr_in parse_address(const char *text)
{
	struct sockaddr_in address = {.sin_family = AF_INET};
	struct fp_endpoint endpoint;

	if (fp_endpoint_parse(&endpoint, text) < 0 || endpoint.family != FP_IPV4)
		errx(EXIT_FAILURE, "%s is no IPv4 address and port", text);
	memcpy(&address.sin_addr, endpoint.address, sizeof(address.sin_addr));
	address.sin_port = htons(endpoint.port);
	return address;
}

static _Noreturn void relay(int fd, struct mmsghdr *copies, unsigned int count, struct iovec *voice)
{
	for (;;) {
		ssize_t length = recv(fd, voice->iov_base, FP_DATAGRAM_MAX, 0);

		if (length < 0)
			err(EXIT_FAILURE, "cannot receive");
		voice->iov_len = length;
		if (sendmmsg(fd, copies, count, 0) < 0)
			err(EXIT_FAILURE, "cannot send");
	}
}

int main(int argc, char **argv)
{
	static struct sockaddr_in listeners[LISTENERS_MAX];
	static struct mmsghdr copies[LISTENERS_MAX];
	static char packet[FP_DATAGRAM_MAX];
	struct iovec voice = {packet, 0};
	int count = argc - 2;

	if (count < 1 || count > LISTENERS_MAX)
		errx(EXIT_FAILURE, "give its own ADDRESS:PORT, then those of 1 to %d listeners",
		     LISTENERS_MAX);
	for (int i = 0; i < count; i++) {
		listeners[i] = parse_address(argv[i + 2]);
		copies[i].msg_hdr = (struct msghdr){.msg_name = &listeners[i],
						    .msg_namelen = sizeof(listeners[i]),
						    .msg_iov = &voice,
						    .msg_iovlen = 1};
	}

	struct sockaddr_in own = parse_address(argv[1]);
	int fd = socket(AF_INET, SOCK_DGRAM, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&own, sizeof(own)) < 0)
		err(EXIT_FAILURE, "cannot listen at %s", argv[1]);
	daemon_ready();
	relay(fd, copies, count, &voice);
}
