/* SPDX-License-Identifier: BSD-3-Clause */
/* UDP sockets for voice and floor control, polled together so that thousands stay cheap. */
#pragma once

#include <floorplane/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>

struct datagram {
	uint8_t *data; /* the receiver may change it in place */
	size_t length;
	struct fp_endpoint source;
	uint64_t time_ns; /* when the kernel received it */
};

struct udp;

/* May close any socket, its own included. */
typedef void udp_receiver(void *context, struct datagram *datagram);

/* Binds `*local`; if its port is 0, fills in the one chosen. Returns 0 or a negative errno. */
int udp_open(struct udp **udp, struct fp_endpoint *local, udp_receiver *receive, void *context);

/* Receives a multicast group on the interface that leads to `toward`, or that has that address. */
int udp_join(struct udp **udp, const struct fp_endpoint *group, const struct fp_endpoint *toward,
	     udp_receiver *receive, void *context);

/* Accepts NULL. */
void udp_close(struct udp *udp);

/* Returns 0 or a negative errno. */
int udp_send(struct udp *udp, const struct fp_endpoint *to, const void *data, size_t length);

/* For socket options. */
int udp_descriptor(const struct udp *udp);

/* The source address that the routing table gives for a destination, with port 0. */
int udp_source_for(const struct fp_endpoint *destination, struct fp_endpoint *source);

/* Frees what the sockets shared, once all are closed. */
void udp_finish(void);
