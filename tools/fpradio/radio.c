/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio, whichever way it reaches the others, and the set of all radios in the process. */
#include "tools/fpradio/radio.h"

#include <errno.h>
#include <search.h>
#include <sofia-sip/hostdomain.h>
#include <sofia-sip/url.h>

#include "tools/fpradio/audio/clip.h"
#include "tools/fpradio/audio/recorder.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/offnet/direct.h"
#include "tools/fpradio/offnet/iops.h"
#include "tools/fpradio/onnet/client.h"

#define DEFAULT_DOMAIN "example.org"

const struct radio_mode *const radio_modes[] = {
	&on_network_mode,
	&off_network_mode,
	&iops_mode,
	NULL,
};

static struct radio *radios[RADIOS_MAX];
static size_t count;
static void *by_name;

/* A radio begins with its name, so a name serves as the key. */
static int compare_names(const void *a, const void *b)
{
	return strcasecmp(a, b);
}

struct radio *radio_find(const char *name)
{
	struct radio **found = tfind(name, &by_name, compare_names);

	return found ? *found : NULL;
}

size_t radio_count(void)
{
	return count;
}

struct radio *radio_at(size_t index)
{
	return radios[index];
}

const struct radio_mode *radio_mode_of(struct line *line)
{
	const char *name = line_option(line, "mode");

	for (const struct radio_mode *const *mode = radio_modes; *mode; mode++)
		if (!name || strcasecmp(name, (*mode)->name) == 0)
			return *mode;
	line_fail(line, "there is no mode \"%s\"; see --help", name);
	return NULL;
}

bool radio_mode_has_option(const struct radio_mode *mode, const char *key)
{
	char pattern[RADIO_NAME_SIZE];

	snprintf(pattern, sizeof(pattern), "[%s=", key);
	return strstr(mode->synopsis, pattern);
}

const struct command *radio_mode_command(const struct radio_mode *mode, const char *verb)
{
	for (const struct command *command = mode->commands; command->verb; command++)
		if (strcasecmp(command->verb, verb) == 0)
			return command;
	return NULL;
}

static bool is_sip_uri(const char *uri)
{
	char copy[FP_URI_SIZE];
	url_t url;

	snprintf(copy, sizeof(copy), "%s", uri);
	return url_d(&url, copy) == 0 &&
	       (url.url_type == url_tel || ((url.url_type == url_sip || url.url_type == url_sips) &&
					    url.url_host && host_is_valid(url.url_host)));
}

/* Nothing that could end a SIP header or its angle brackets gets in. */
const char *radio_uri(const struct radio *radio, const char *name, char uri[FP_URI_SIZE])
{
	bool whole = strchr(name, ':');
	bool has_domain = whole || strchr(name, '@');
	int length = snprintf(uri, FP_URI_SIZE, "%s%s%s%s", whole ? "" : "sip:", name,
			      has_domain ? "" : "@", has_domain ? "" : radio->domain);

	for (const unsigned char *at = (const unsigned char *)uri; *at; at++)
		if (*at <= ' ' || *at >= 0x7f || strchr("<>\"\\", *at))
			return NULL;
	return name[0] && length < FP_URI_SIZE && is_sip_uri(uri) ? uri : NULL;
}

int radio_read_uri(const struct radio *radio, struct line *line, const char *name,
		   char uri[FP_URI_SIZE])
{
	if (!radio_uri(radio, name, uri))
		return line_fail(line, "\"%.80s\" is not a name or a SIP URI", name);
	return 0;
}

int radio_read_uris(const struct radio *radio, struct line *line, struct radio_uris *uris)
{
	uris->count = line->argument_count;
	uris->items[uris->count] = NULL;
	for (size_t i = 0; i < uris->count; i++) {
		if (radio_read_uri(radio, line, line->arguments[i], uris->texts[i]) < 0)
			return -EINVAL;
		uris->items[i] = uris->texts[i];
	}
	return 0;
}

struct short_name radio_shorten(const struct radio *radio, const char *uri)
{
	struct short_name name;

	if (!uri || !uri[0])
		uri = "someone";
	snprintf(name.text, sizeof(name.text), "%s", strncmp(uri, "sip:", 4) == 0 ? uri + 4 : uri);

	char *at = strchr(name.text, '@');

	if (at && strcasecmp(at + 1, radio->domain) == 0)
		*at = '\0';
	return name;
}

int radio_read_clip(const struct radio *radio, struct line *line, const char *path,
		    struct clip **clip)
{
	const char *cause = NULL;

	if (path && path[0])
		*clip = clip_get(path, &cause);
	else
		*clip = radio->speech ? radio->speech : clip_get(NULL, &cause);
	return *clip ? 0 : line_fail(line, "cannot read %s: %s", path, cause);
}

uint32_t radio_random(void)
{
	return arc4random();
}

static int identify(struct radio *radio, struct line *line)
{
	const char *user = line_option(line, "user");
	const char *domain = line_option(line, "domain");
	const char *at = user ? strchr(user, '@') : NULL;
	char uri[FP_URI_SIZE];

	if (!domain)
		domain = at ? at + 1 : DEFAULT_DOMAIN;
	radio->domain = duplicate(domain);
	if (radio_read_uri(radio, line, user ? user : radio->name, uri) < 0)
		return -EINVAL;
	radio->user = duplicate(uri);
	return 0;
}

/* "{}" in the path stands for the radio's name, so that one line can give many their own file. */
static int start_recording(struct radio *radio, struct line *line)
{
	const char *pattern = line_option(line, "record");
	char path[LINE_SIZE + RADIO_NAME_SIZE];
	const char *cause = NULL;

	if (!pattern)
		return 0;

	const char *hole = strstr(pattern, "{}");

	if (hole)
		snprintf(path, sizeof(path), "%.*s%s%s", (int)(hole - pattern), pattern,
			 radio->name, hole + 2);
	else
		snprintf(path, sizeof(path), "%s", pattern);
	radio->recorder = recorder_open(path, &cause);
	return radio->recorder ? 0 : line_fail(line, "cannot write %s: %s", path, cause);
}

static bool destroy(struct radio *radio)
{
	if (radio->state)
		radio->mode->close(radio);

	const char *cause = radio->recorder ? recorder_close(radio->recorder) : NULL;

	if (cause)
		report(radio, "error", NO_FIELDS, "the recording is incomplete: %s", cause);
	journal_clear(&radio->journal);
	free(radio->user);
	free(radio->domain);
	free(radio);
	return !cause;
}

int radio_create(const char *name, struct line *line)
{
	const struct radio_mode *mode = radio_mode_of(line);

	if (!mode)
		return -EINVAL;
	if (radio_find(name))
		return line_fail(line, "there is already a radio %s", name);
	if (count == RADIOS_MAX)
		return line_fail(line, "there are already %d radios", RADIOS_MAX);

	struct radio *radio = allocate(sizeof(*radio));

	snprintf(radio->name, sizeof(radio->name), "%s", name);
	radio->mode = mode;
	if (identify(radio, line) < 0 ||
	    radio_read_clip(radio, line, line_option(line, "speech"), &radio->speech) < 0 ||
	    start_recording(radio, line) < 0 || mode->open(radio, line) < 0) {
		destroy(radio);
		return -EINVAL;
	}
	must(tsearch(radio, &by_name, compare_names));
	radios[count++] = radio;
	return 0;
}

bool radios_destroy(void)
{
	bool complete = true;

	for (size_t i = 0; i < count; i++) {
		tdelete(radios[i], &by_name, compare_names);
		complete &= destroy(radios[i]);
	}
	count = 0;
	return complete;
}
