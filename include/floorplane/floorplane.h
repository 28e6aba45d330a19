/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * libfloorplane: a client of the floorplane dataplane.
 *
 * Functions that return int give a negative errno on failure; -EPIPE means that the dataplane has
 * gone. A client belongs to one thread at a time.
 */
#ifndef FLOORPLANE_FLOORPLANE_H
#define FLOORPLANE_FLOORPLANE_H

#include <floorplane/commands.h>
#include <floorplane/events.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FP_DEFAULT_SOCKET "/run/floorplane/dataplane.sock"

struct fp_client;

enum fp_connect_flag {
	FP_READ_ONLY = 1 << 0, /* only FP_DUMP and FP_SUBSCRIBE are accepted */
};

/* Attaches to the dataplane at `path`; if NULL, at $FLOORPLANE_SOCKET or FP_DEFAULT_SOCKET. */
int fp_connect(struct fp_client **client, const char *path, unsigned int flags);

/* Detaches. What the client created stays. NULL is allowed. */
void fp_close(struct fp_client *client);

/*
 * A descriptor for an event loop. It is readable when fp_receive() has something to report; call
 * that until it returns 0 before waiting again, and also after fp_execute() or fp_query().
 */
int fp_fd(const struct fp_client *client);

/*
 * Queues commands as one batch, of which all or none take effect, and does not wait. Returns
 * -EAGAIN, having queued nothing, if the ring is full. The results come from fp_receive().
 */
int fp_submit(struct fp_client *client, const struct fp_header *const commands[], size_t count);

/*
 * Waits up to timeout_ms (-1: for ever) for a result, record or event. Returns 1, or 0 if none
 * came. The message is valid until the next call on this client, and fields that an older
 * dataplane does not send read as zero.
 */
int fp_receive(struct fp_client *client, const struct fp_header **message, int timeout_ms);

/*
 * Submits one command and returns its result's error; fp_error() then gives the cause. Whatever
 * else arrives meanwhile is kept for fp_receive().
 */
int fp_execute(struct fp_client *client, const struct fp_header *command);

typedef void fp_record_fn(const struct fp_header *record, void *context);

/* Runs a dump like fp_execute(), calling `record` for each record. It must not use the client. */
int fp_query(struct fp_client *client, enum fp_dump_subject subject, uint64_t id,
	     fp_record_fn *record, void *context);

/* Why the latest call on this client failed. Never NULL. */
const char *fp_error(const struct fp_client *client);

/* Finds the dataplane's address for a radio at `remote`, as SDP must give it. The port is 0. */
int fp_local_address(struct fp_client *client, const struct fp_endpoint *remote,
		     struct fp_endpoint *local);

#define FP_ENDPOINT_TEXT_SIZE 56

/* Reads "192.0.2.1:4000" or "[2001:db8::1]:4000", or an address alone, whose port is 0. */
int fp_endpoint_parse(struct fp_endpoint *endpoint, const char *text);

/* Writes the form that fp_endpoint_parse() reads, and returns `text`. */
char *fp_endpoint_format(const struct fp_endpoint *endpoint, char text[FP_ENDPOINT_TEXT_SIZE]);

#define FP_CELL_TEXT_SIZE 24

/*
 * Reads a cell's global identity, "MCC-MNC-CELL", as in "001-01-000001a". CELL has 7 hexadecimal
 * digits in an ECGI and 9 in an NCGI. The resulting ID is never 0.
 */
int fp_cell_parse(uint64_t *cell, const char *text);

/* Writes that form, "unknown" for 0, or a decimal number for any other ID, and returns `text`. */
char *fp_cell_format(uint64_t cell, char text[FP_CELL_TEXT_SIZE]);

#ifdef __cplusplus
}
#endif

#endif
