/* SPDX-License-Identifier: BSD-3-Clause */

/* Requests to the control process: one line of JSON each way. */
#include <errno.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include "tools/fpctl/ctl.h"

static int dial(struct ctl *ctl, int timeout_s)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	const struct timeval timeout = {.tv_sec = timeout_s};
	size_t length = g_strlcpy(address.sun_path, ctl->control_socket, sizeof(address.sun_path));
	int peer;

	if (length >= sizeof(address.sun_path))
		return ctl_fail(ctl, "%s is too long for a socket's path", ctl->control_socket);
	peer = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (peer < 0)
		return ctl_fail(ctl, "cannot make a socket: %s", strerror(errno));
	setsockopt(peer, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout));
	setsockopt(peer, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout));
	if (connect(peer, (struct sockaddr *)&address, sizeof(address)) == 0)
		return peer;
	ctl_fail(ctl, "cannot reach the control process at %s: %s", ctl->control_socket,
		 strerror(errno));
	close(peer);
	return -1;
}

static json_t *read_reply(struct ctl *ctl, int peer, int timeout_s)
{
	g_autoptr(GString) line = g_string_new(NULL);
	json_error_t error;
	char chunk[4096];
	ssize_t length;
	json_t *reply;

	do {
		length = recv(peer, chunk, sizeof(chunk), 0);
		if (length < 0 && errno == EAGAIN)
			ctl_fail(ctl, "the control process did not answer within %d s", timeout_s);
		else if (length <= 0)
			ctl_fail(ctl,
				 "the control process closed the connection without an answer");
		if (length <= 0)
			return NULL;
		g_string_append_len(line, chunk, length);
	} while (chunk[length - 1] != '\n');
	reply = json_loads(line->str, 0, &error);
	if (reply == NULL)
		ctl_fail(ctl, "the control process's answer is not JSON: %s", error.text);
	return reply;
}

static json_t *exchange(struct ctl *ctl, json_t *request, int timeout_s)
{
	int peer = dial(ctl, timeout_s);
	char *text, *line;
	json_t *reply;

	if (peer < 0)
		return NULL;
	text = json_dumps(request, JSON_COMPACT);
	line = g_strconcat(text, "\n", NULL);
	/* If this fails, the refusal or the hang-up is there to be read. */
	send(peer, line, strlen(line), MSG_NOSIGNAL);
	reply = read_reply(ctl, peer, timeout_s);
	g_free(line);
	free(text);
	close(peer);
	return reply;
}

json_t *ctl_ask(struct ctl *ctl, json_t *request, int timeout_s)
{
	json_auto_t *reply = NULL;
	json_t *result;

	if (request == NULL) {
		ctl_fail(ctl, "an argument is not UTF-8");
		return NULL;
	}
	reply = exchange(ctl, request, timeout_s);
	json_decref(request);
	result = json_object_get(reply, "result");
	if (reply != NULL && result == NULL)
		ctl_fail(ctl, "%s",
			 json_string_value(json_object_get(reply, "error")) ?: "it was refused");
	return json_incref(result);
}

int ctl_relay(struct ctl *ctl, json_t *request)
{
	json_t *result = ctl_ask(ctl, request, CTL_TIMEOUT_S);

	return result == NULL ? -1 : ctl_print(ctl, result);
}
