/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * fpctl capture. A client captures one call or participant, and a name may stand for several that
 * come and go, so each gets a client of its own: a tap.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/follow.h"
#include "tools/fpctl/pcapng.h"

#define TURN_MESSAGES 256 /* from one client before the next has its turn */

struct capture {
	struct ctl *ctl;
	const char *name;
	bool of_user;
	struct follow follow;
	FILE *file;
	uint64_t packets;
	uint64_t lost;
	/* The first is ctl->client, which hears of calls. The taps follow, oldest first. */
	struct fp_client *clients[FOLLOW_CLIENTS_MAX];
	uint64_t targets[FOLLOW_CLIENTS_MAX];
	size_t count;
};

/* A tap outlives its target, so that the last packets are read, until its place is needed. */
static size_t place_for(struct capture *capture, uint64_t target)
{
	for (size_t i = 1; i < capture->count; i++)
		if (capture->targets[i] == target)
			return i;
	if (capture->count == FOLLOW_CLIENTS_MAX) {
		fp_close(capture->clients[1]);
		capture->count--;
		for (size_t i = 1; i < capture->count; i++) {
			capture->clients[i] = capture->clients[i + 1];
			capture->targets[i] = capture->targets[i + 1];
		}
	}
	return capture->count;
}

static int tap(struct capture *capture, uint64_t target)
{
	const struct fp_capture command = {FP_MESSAGE(fp_capture, FP_CAPTURE),
					   .call = capture->of_user ? 0 : target,
					   .participant = capture->of_user ? target : 0};
	size_t place = place_for(capture, target);
	int error;

	if (place == capture->count) {
		if (ctl_connect(capture->ctl, &capture->clients[place], 0) < 0)
			return -1;
		capture->targets[capture->count++] = target;
	}
	error = fp_execute(capture->clients[place], &command.header);
	if (error < 0 && error != -ENOENT)
		return ctl_fail(capture->ctl, "%s", fp_error(capture->clients[place]));
	if (error == 0)
		fprintf(stderr, "Capturing %s %" PRIu64 ".\n",
			capture->of_user ? "participant" : "call", target);
	return 0;
}

static int tap_present(struct capture *capture)
{
	json_auto_t *rows = capture->of_user ? ctl_list_participants(capture->ctl, 0, capture->name)
					     : ctl_list_calls(capture->ctl, capture->name);
	json_t *row;
	size_t index;

	if (rows == NULL)
		return -1;
	if (json_array_size(rows) == 0)
		fprintf(stderr, "Waiting, since that %s.\n",
			capture->of_user ? "user is in no call" : "call is not running");
	json_array_foreach(rows, index, row)
		if (tap(capture, record_number(row, capture->of_user ? "participant" : "call")) < 0)
			return -1;
	return 0;
}

static int notice(struct capture *capture, const struct fp_call_event *event)
{
	uint64_t target = capture->of_user ? event->participant : event->call;

	if (event->change != (capture->of_user ? FP_CALL_JOINED : FP_CALL_STARTED) ||
	    !ctl_name_matches(capture->name, target, event->name))
		return 0;
	return tap(capture, target);
}

static int handle(struct capture *capture, const struct fp_header *message, bool from_tap)
{
	if (message->type == FP_CALL_EVENT)
		return notice(capture, (const struct fp_call_event *)message);
	if (message->type == FP_EVENTS_LOST && !from_tap)
		return tap_present(capture);
	if (message->type == FP_EVENTS_LOST)
		capture->lost += ((const struct fp_events_lost *)message)->count;
	if (message->type == FP_PACKET) {
		pcapng_write_packet(capture->file, (const struct fp_packet *)message);
		capture->packets++;
		capture->follow.left--;
	}
	return 0;
}

/* Gives each client a turn. Returns whether any may have more, or -1. */
static int take_turns(struct capture *capture)
{
	int more = 0;

	for (size_t i = 0; i < capture->count; i++) {
		const struct fp_header *message;
		int found = 1;

		for (int n = 0; n < TURN_MESSAGES && found > 0 && capture->follow.left > 0; n++) {
			found = fp_receive(capture->clients[i], &message, 0);
			if (found < 0)
				return ctl_fail(capture->ctl, "%s", fp_error(capture->clients[i]));
			if (found > 0 && handle(capture, message, i > 0) < 0)
				return -1;
		}
		more |= found;
	}
	return more;
}

static int record_packets(struct capture *capture)
{
	int more = tap_present(capture);

	while (more >= 0 && follow_goes_on(&capture->follow) && !ferror(capture->file)) {
		more = take_turns(capture);
		if (more == 0 && fflush(capture->file) == 0)
			follow_wait(&capture->follow, capture->clients, capture->count, UINT64_MAX);
	}
	return more < 0 || take_turns(capture) < 0 ? -1 : 0;
}

/* The file holds people's speech, so only its owner may read it. */
static int open_file(struct capture *capture, const char *path, json_t *ports)
{
	bool piped = strcmp(path, "-") == 0;
	json_t *port;
	size_t index;
	int fd;

	if (piped && isatty(STDOUT_FILENO))
		return ctl_fail(capture->ctl, "a capture is binary: name a file, or pipe it");
	fd = piped ? dup(STDOUT_FILENO)
		   : open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
	capture->file = fd < 0 ? NULL : fdopen(fd, "w");
	if (capture->file == NULL)
		return ctl_fail(capture->ctl, "cannot write %s: %s", path, strerror(errno));
	pcapng_write_header(capture->file);
	json_array_foreach(ports, index, port)
		pcapng_write_interface(capture->file, record_text(port, "name"));
	return 0;
}

static int summarise(const struct capture *capture, const char *path)
{
	if (capture->ctl->json && strcmp(path, "-") != 0)
		return ctl_print(capture->ctl,
				 json_pack("{s:I,s:I}", "packets", (json_int_t)capture->packets,
					   "lost", (json_int_t)capture->lost));
	fprintf(stderr, "Packets captured: %" PRIu64 ". Lost by the capture: %" PRIu64 ".\n",
		capture->packets, capture->lost);
	return 0;
}

static int run_capture(struct ctl *ctl, char *const arguments[])
{
	struct capture capture = {ctl, arguments[0], ctl->command == &ctl_capture_user, .count = 1};
	const char *path = arguments[1];
	json_auto_t *status = NULL;
	int error, unwritten;

	if (follow_start(ctl, &capture.follow) < 0 || follow_subscribe(ctl, FP_TOPIC_CALLS) < 0)
		return -1;
	status = ctl_get_status(ctl);
	if (status == NULL || open_file(&capture, path, json_object_get(status, "ports")) < 0)
		return -1;
	capture.clients[0] = ctl->client;
	error = record_packets(&capture);
	unwritten = ferror(capture.file);
	if (fclose(capture.file) != 0 || unwritten)
		error = ctl_fail(ctl, "cannot write %s: %s", path, strerror(errno));
	while (--capture.count > 0)
		fp_close(capture.clients[capture.count]);
	return error < 0 ? -1 : summarise(&capture, path);
}

const struct ctl_command ctl_capture_call = {
	.name = "capture call",
	.arguments = "CALL FILE|-",
	.summary = "write a call's packets as pcapng",
	.run = run_capture,
	.options = {FOLLOW_OPTIONS("packets")},
};

const struct ctl_command ctl_capture_user = {
	.name = "capture user",
	.arguments = "USER FILE|-",
	.summary = "write one user's packets as pcapng",
	.run = run_capture,
	.options = {FOLLOW_OPTIONS("packets")},
};
