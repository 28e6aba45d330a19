/* SPDX-License-Identifier: BSD-3-Clause */
/* The options of an on-network radio. */
#include "tools/fpradio/onnet/settings.h"

#include <errno.h>
#include <math.h>
#include <unistd.h>

#include "tools/fpradio/address.h"
#include "tools/fpradio/memory.h"

#define SIP_PORT 5060
#define SIP_TLS_PORT 5061
#define SYSTEM_AUTHORITIES "/etc/ssl/certs/ca-certificates.crt"
#define TOKEN_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-.=+/~"

static int read_file(struct line *line, const char *path)
{
	if (path && access(path, R_OK) < 0)
		return line_fail(line, "cannot read %s: %s", path, strerror(errno));
	return 0;
}

static int read_stack(struct client *client, struct line *line, struct stack_settings *stack)
{
	const char *service = client->agent.service;
	/* A radio that can prove who it is goes on the lab's untrusted network. */
	bool proves = client->agent.password || client->agent.token;
	unsigned int transport = STACK_UDP;

	if (line_choice(line, line_option(line, "transport"), "udp|tcp|tls", &transport) < 0 ||
	    address_read_server(line, transport == STACK_TLS ? SIP_TLS_PORT : SIP_PORT,
				&client->server) < 0 ||
	    address_read_own(line, &client->server, proves, &client->paths.address) < 0)
		return -EINVAL;
	*stack = (struct stack_settings){
		.address = client->paths.address, .server = client->server, .transport = transport};
	if (transport != STACK_TLS)
		return 0;
	stack->server_name = (strchr(service, '@') ?: strchr(service, ':')) + 1;
	stack->authorities = line_option(line, "ca") ?: SYSTEM_AUTHORITIES;
	stack->certificate = line_option(line, "certificate");
	return read_file(line, stack->authorities) ?: read_file(line, stack->certificate);
}

static int read_identity(struct client *client, struct line *line)
{
	const char *token = line_option(line, "token");
	g_autofree char *uuid = g_uuid_string_random();
	g_autofree char *id = g_strconcat("urn:uuid:", uuid, NULL);
	char service[FP_URI_SIZE];

	if (token && (!token[0] || token[strspn(token, TOKEN_CHARACTERS)]))
		return line_fail(line, "token= is not an access token");
	if (radio_read_uri(client->agent.radio, line, line_option(line, "service") ?: "mcptt",
			   service) < 0)
		return -EINVAL;
	client->agent.service = duplicate(service);
	client->agent.password = duplicate(line_option(line, "password"));
	client->agent.token = duplicate(token);
	client->id = duplicate(line_option(line, "client-id") ?: id);
	return 0;
}

/* The message never repeats the key. */
static int read_key(struct line *line, const char *option, struct body_crypto **key)
{
	const char *text = line_option(line, option);

	if (!text)
		return 0;
	*key = allocate(sizeof(**key));
	if (body_crypto_parse(*key, text) < 0)
		return line_fail(line, "%s= is not \"SUITE inline:BASE64\" as in SDP", option);
	return 0;
}

static int read_keys(struct client *client, struct line *line)
{
	const char *name = line_option(line, "sdes");
	int suite = name ? protect_suite_find(name) : 0;

	if (suite < 0)
		return line_fail(line, "\"%s\" is not a suite, such as AEAD_AES_128_GCM", name);
	client->paths.sdes = name;
	client->paths.suite = suite;
	if (read_key(line, "media-key", &client->paths.media_key) < 0 ||
	    read_key(line, "floor-key", &client->paths.floor_key) < 0)
		return -EINVAL;
	return read_key(line, "bearer-key", &client->bearer_key);
}

/* `choices` are the words for false and true. */
static int read_switch(struct line *line, const char *option, const char *choices, bool *value)
{
	unsigned int choice = *value;
	int error = line_choice(line, line_option(line, option), choices, &choice);

	*value = choice;
	return error;
}

static int read_habits(struct client *client, struct line *line)
{
	struct path_settings *paths = &client->paths;
	uint32_t priority = UINT8_MAX; /* the server lowers it to the user's own */
	uint32_t expires_ms = 3600 * 1000;
	unsigned int answering = ANSWER_AUTO;

	paths->queueing = true;
	client->on_bearers = true;
	if (line_number(line, line_option(line, "priority"), 1, UINT8_MAX, &priority) < 0 ||
	    line_duration(line, line_option(line, "expires"), &expires_ms) < 0 ||
	    line_choice(line, line_option(line, "answer"), "auto|manual", &answering) < 0 ||
	    read_switch(line, "queueing", "off|on", &paths->queueing) < 0 ||
	    read_switch(line, "bearers", "off|on", &client->on_bearers) < 0 ||
	    read_switch(line, "octet-align", "off|on", &paths->octet_aligned) < 0 ||
	    read_switch(line, "ports", "two|one", &paths->one_port) < 0)
		return -EINVAL;
	paths->priority = priority;
	client->expires_s = MAX(expires_ms / 1000, 1);
	client->answering = answering;
	return 0;
}

int settings_read_position(struct line *line, struct body_point *position)
{
	const char *text = line_option(line, "position");
	char *comma;
	char *end = NULL;

	if (!text)
		return 0;

	double latitude = strtod(text, &comma);
	double longitude = *comma == ',' ? strtod(comma + 1, &end) : NAN;

	if (comma == text || !(fabs(latitude) <= 90 && fabs(longitude) <= 180) ||
	    end == comma + 1 || !end || *end)
		return line_fail(line, "\"%s\" is not a position in degrees, such as 51.5,-0.12",
				 text);
	*position = body_point_from_degrees(latitude, longitude);
	return 0;
}

int settings_read(struct client *client, struct line *line, struct stack_settings *stack)
{
	if (read_identity(client, line) < 0 || read_habits(client, line) < 0 ||
	    read_keys(client, line) < 0 || settings_read_position(line, &client->position) < 0 ||
	    line_cell(line, line_option(line, "cell"), &client->agent.cell) < 0)
		return -EINVAL;
	return read_stack(client, line, stack);
}

static void free_key(struct body_crypto *key)
{
	if (key)
		explicit_bzero(key, sizeof(*key));
	free(key);
}

void settings_free(struct client *client)
{
	free_key(client->paths.media_key);
	free_key(client->paths.floor_key);
	free_key(client->bearer_key);
	free(client->id);
}
