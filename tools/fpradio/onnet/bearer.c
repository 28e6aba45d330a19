/* SPDX-License-Identifier: BSD-3-Clause */
/* Broadcast bearers: announcements, listening reports, and the calls that are mapped to them. */
#include "tools/fpradio/onnet/bearer.h"

#include <errno.h>

#include "lib/codec/mcmc.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/tuner.h"

#define BEARERS_MAX 16
#define LINGER_MS 300 /* reception goes on this long, for the packets already on their way */

struct bearer {
	GList link;
	struct client *client;
	uint8_t tmgi[BODY_TMGI_SIZE];
	char name[2 * BODY_TMGI_SIZE + 1];
	struct fp_endpoint group; /* of the general purpose subchannel */
	struct voice format; /* as announced */
	struct tuner tuner;
	struct keys keys; /* for control messages */
	struct timer linger;
	bool withdrawn;
	GQueue mappings;
};

/* A call on a subchannel. On the general purpose one, it needs no tuners of its own. */
struct mapping {
	GList link;
	struct bearer *bearer;
	struct call *call;
	struct mcmc_subchannel subchannel;
	struct tuner media;
	struct tuner floor;
	struct keys keys; /* for voice that is protected end to end */
	uint64_t unmapped_ns; /* what arrives later may be another call's */
	struct timer linger;
};

static void mapping_free(struct mapping *mapping)
{
	tuner_stop(&mapping->media);
	tuner_stop(&mapping->floor);
	timer_stop(&mapping->linger);
	keys_clear(&mapping->keys);
	g_queue_unlink(&mapping->bearer->mappings, &mapping->link);
	free(mapping);
}

/* A call that only the bearer brought ends with it. */
static void mapping_end(void *context)
{
	struct mapping *mapping = context;
	struct call *call = mapping->call;

	mapping_free(mapping);
	if (!call->session) {
		call_end(call, "it is no longer broadcast");
		call_free(call);
	}
}

static void report_mapping(const struct mapping *mapping, const char *event, const char *words)
{
	const struct voice *voice = &mapping->call->voice;

	report(voice->radio, event,
	       FIELDS(TEXT("call", voice->call), TEXT("bearer", mapping->bearer->name)),
	       "%s %s bearer %s", radio_shorten(voice->radio, voice->call).text, words,
	       mapping->bearer->name);
}

static bool is_general(const struct bearer *bearer, const struct mcmc_subchannel *subchannel)
{
	return subchannel->media_port == bearer->group.port &&
	       memcmp(subchannel->address, bearer->group.address, subchannel->ipv6 ? 16 : 4) == 0;
}

static struct mapping *find_mapping(const struct bearer *bearer, const struct call *call)
{
	for (const GList *link = bearer->mappings.head; link; link = link->next)
		if (((struct mapping *)link->data)->call == call)
			return link->data;
	return NULL;
}

/* Other radios are given the same datagram, so it is opened in a copy. */
static bool open_copy(struct keys *keys, struct datagram *datagram, uint8_t copy[FP_DATAGRAM_MAX])
{
	if (keys->in)
		datagram->data = memcpy(copy, datagram->data, datagram->length);
	if (keys_open(keys, datagram))
		return true;
	totals.rejected++;
	return false;
}

static void deliver(struct mapping *mapping, const struct datagram *received)
{
	struct datagram datagram = *received;
	uint8_t copy[FP_DATAGRAM_MAX];

	if (mapping->unmapped_ns && datagram.time_ns > mapping->unmapped_ns)
		return;
	if (rtp_is_rtcp(datagram.data, datagram.length) ||
	    open_copy(&mapping->keys, &datagram, copy))
		call_input(mapping->call, &datagram, true);
}

static void on_subchannel(void *context, struct datagram *datagram);

static int tune_subchannel(struct mapping *mapping)
{
	const struct mcmc_subchannel *subchannel = &mapping->subchannel;
	const struct fp_endpoint *server = &mapping->bearer->client->server;
	struct fp_endpoint group = {.family = subchannel->ipv6 ? FP_IPV6 : FP_IPV4,
				    .port = subchannel->media_port};

	memcpy(group.address, subchannel->address, subchannel->ipv6 ? 16 : 4);

	int error = tuner_start(&mapping->media, &group, server, on_subchannel, mapping);

	group.port = subchannel->floor_port;
	if (error || !subchannel->floor_line || group.port == subchannel->media_port)
		return error;
	return tuner_start(&mapping->floor, &group, server, on_subchannel, mapping);
}

static void map_call(struct bearer *bearer, struct call *call,
		     const struct mcmc_subchannel *subchannel)
{
	const struct body_crypto *key = bearer->client->paths.media_key;
	struct mapping *mapping = allocate(sizeof(*mapping));

	*mapping = (struct mapping){
		.link.data = mapping, .bearer = bearer, .call = call, .subchannel = *subchannel};
	g_queue_push_head_link(&bearer->mappings, &mapping->link);

	int error = key ? keys_share(&mapping->keys, key) : 0;

	if (!error && !is_general(bearer, subchannel))
		error = tune_subchannel(mapping);
	if (error)
		client_fail(bearer->client, "cannot receive a subchannel: %s", strerror(-error));
	else
		report_mapping(mapping, "mapped", "is on");
}

/* The general purpose subchannel carries no call but a system call, which needs no signalling. */
static struct call *begin_system_call(const struct bearer *bearer, const char *group)
{
	struct call *call = call_new(bearer->client);

	call->voice = bearer->format;
	call->path.floor_controlled = true;
	call_name(call, group, BODY_SESSION_PREARRANGED);
	call_begin(call);
	call_mark_system(call);
	return call;
}

static void on_map(struct bearer *bearer, const char *group,
		   const struct mcmc_subchannel *subchannel)
{
	struct call *call = call_find(bearer->client, group);
	struct mapping *mapping = call ? find_mapping(bearer, call) : NULL;

	if (mapping && !mapping->unmapped_ns &&
	    mapping->subchannel.media_port == subchannel->media_port)
		return;
	if (mapping)
		mapping_free(mapping);
	if (!call && is_general(bearer, subchannel))
		call = begin_system_call(bearer, group);
	if (call)
		map_call(bearer, call, subchannel);
}

static void on_unmap(const struct bearer *bearer, const char *group, uint64_t time_ns)
{
	struct mapping *mapping = find_mapping(bearer, call_find(bearer->client, group));

	if (!mapping || mapping->unmapped_ns)
		return;
	mapping->unmapped_ns = time_ns;
	timer_start(&mapping->linger, mapping->media.channel ? LINGER_MS : 0, mapping_end, mapping);
	report_mapping(mapping, "unmapped", "is off");
}

static void take_control(struct bearer *bearer, const struct datagram *datagram)
{
	struct octets rest = {datagram->data, datagram->length};
	struct mcmc_message message;
	struct rtcp_packet packet;
	char group[FP_URI_SIZE];

	while (rtcp_next(&rest, &packet) > 0) {
		if (packet.kind != RTCP_MCMC || mcmc_decode(&packet, &message) < 0 ||
		    !call_read_uri(message.group, group))
			continue;
		if (message.type == MCMC_MAP && (message.fields & MCMC_SUBCHANNEL))
			on_map(bearer, group, &message.subchannel);
		else if (message.type == MCMC_UNMAP)
			on_unmap(bearer, group, datagram->time_ns);
	}
}

/* `mapping` may be NULL. It gets the datagram first, since a Map could replace it. */
static void receive(struct bearer *bearer, struct mapping *mapping, struct datagram datagram)
{
	bool control = rtp_is_rtcp(datagram.data, datagram.length);
	uint8_t copy[FP_DATAGRAM_MAX];

	if (control && !open_copy(&bearer->keys, &datagram, copy))
		return;
	if (mapping)
		deliver(mapping, &datagram);
	if (control)
		take_control(bearer, &datagram);
}

static void on_subchannel(void *context, struct datagram *datagram)
{
	struct mapping *mapping = context;

	receive(mapping->bearer, mapping, *datagram);
}

static void on_general(void *context, struct datagram *datagram)
{
	struct bearer *bearer = context;
	const GList *link = bearer->mappings.head;

	while (link && !is_general(bearer, &((struct mapping *)link->data)->subchannel))
		link = link->next;
	receive(bearer, link ? link->data : NULL, *datagram);
}

static void switch_off(struct bearer *bearer)
{
	while (bearer->mappings.head)
		mapping_end(g_queue_peek_head(&bearer->mappings));
	tuner_stop(&bearer->tuner);
	timer_stop(&bearer->linger);
}

static void bearer_free(struct bearer *bearer)
{
	switch_off(bearer);
	keys_clear(&bearer->keys);
	agent_disown(&bearer->client->agent, bearer);
	g_queue_unlink(&bearer->client->bearers, &bearer->link);
	free(bearer);
}

static void report_listening(const struct bearer *bearer, bool listening)
{
	report(bearer->client->agent.radio, listening ? "listening" : "not-listening",
	       FIELDS(TEXT("bearer", bearer->name)), "%s to bearer %s",
	       listening ? "listens" : "no longer listens", bearer->name);
}

static void on_lingered(void *context)
{
	struct bearer *bearer = context;

	report_listening(bearer, false);
	if (bearer->withdrawn)
		bearer_free(bearer);
	else
		switch_off(bearer);
}

/* Make before break: reception ends only after the server has gone back to unicast. */
static bool on_reported(void *owner, const struct message *response)
{
	struct bearer *bearer = owner;

	if (response->status < 200)
		return false;
	if (!bearer->client->on_bearers)
		timer_start(&bearer->linger, LINGER_MS, on_lingered, bearer);
	else if (response->status < 300)
		report_listening(bearer, true);
	return false;
}

static void send_report(struct bearer *bearer)
{
	struct client *client = bearer->client;
	const struct body_info info = {.client_id = client->id};
	const struct body_mbms mbms = {
		.listening = client->on_bearers ? BODY_TRUE : BODY_FALSE,
		.general_purpose = true,
		.tmgis = &bearer->tmgi,
		.tmgi_count = 1,
	};

	agent_disown(&client->agent, bearer);
	agent_send(&client->agent,
		   &(struct outgoing){"MESSAGE", "listen",
				      .body = &(struct body){.info = &info, .mbms = &mbms},
				      .answered = on_reported, .owner = bearer});
}

static void switch_on(struct bearer *bearer)
{
	struct client *client = bearer->client;
	int error = 0;

	timer_stop(&bearer->linger);
	if (!bearer->tuner.channel)
		error = tuner_start(&bearer->tuner, &bearer->group, &client->server, on_general,
				    bearer);
	if (!error && client->bearer_key && !bearer->keys.in)
		error = keys_share(&bearer->keys, client->bearer_key);
	if (error)
		client_fail(client, "cannot receive bearer %s: %s", bearer->name, strerror(-error));
	else
		send_report(bearer);
}

static int compare_tmgi(const void *bearer, const void *tmgi)
{
	return memcmp(((const struct bearer *)bearer)->tmgi, tmgi, BODY_TMGI_SIZE);
}

static struct bearer *find_bearer(const struct client *client, const uint8_t *tmgi)
{
	const GList *link = g_list_find_custom(client->bearers.head, tmgi, compare_tmgi);

	return link ? link->data : NULL;
}

static struct bearer *bearer_new(struct client *client, const uint8_t *tmgi)
{
	struct bearer *bearer = allocate(sizeof(*bearer));

	*bearer = (struct bearer){
		.link.data = bearer, .client = client, .format.radio = client->agent.radio};
	memcpy(bearer->tmgi, tmgi, BODY_TMGI_SIZE);
	for (size_t i = 0; i < BODY_TMGI_SIZE; i++)
		snprintf(bearer->name + 2 * i, 3, "%02x", tmgi[i]);
	g_queue_push_tail_link(&client->bearers, &bearer->link);
	return bearer;
}

static void withdraw(struct bearer *bearer)
{
	bearer->withdrawn = true;
	agent_disown(&bearer->client->agent, bearer);
	if (bearer->tuner.channel)
		timer_start(&bearer->linger, LINGER_MS, on_lingered, bearer);
	else
		bearer_free(bearer);
}

static void take_announcement(struct client *client, const struct body_announcement *announcement,
			      const struct body_sdp *sdp)
{
	struct bearer *bearer = find_bearer(client, announcement->tmgi);
	size_t line = announcement->general_purpose_line;

	if (bearer && !announcement->area_count) {
		withdraw(bearer);
		return;
	}
	if (!announcement->area_count || !sdp || line < 1 || line > sdp->media_count ||
	    (!bearer && client->bearers.length == BEARERS_MAX))
		return;
	if (!bearer)
		bearer = bearer_new(client, announcement->tmgi);
	if (memcmp(&bearer->group, &sdp->media[line - 1].endpoint, sizeof(bearer->group)) != 0)
		switch_off(bearer);
	bearer->group = sdp->media[line - 1].endpoint;
	bearer->withdrawn = false;
	path_read_format(&bearer->format, body_sdp_find(sdp, BODY_AUDIO, 0));
	report(client->agent.radio, "announced", FIELDS(TEXT("bearer", bearer->name)), "%s", "");
	if (client->on_bearers)
		switch_on(bearer);
}

void bearers_announced(struct client *client, const struct body *body)
{
	for (size_t i = 0; i < body->mbms->announcement_count; i++)
		take_announcement(client, &body->mbms->announcements[i], body->sdp);
}

void bearers_forget_call(struct client *client, const struct call *call)
{
	for (const GList *link = client->bearers.head; link; link = link->next) {
		struct mapping *mapping = find_mapping(link->data, call);

		if (mapping)
			mapping_free(mapping);
	}
}

void bearers_clear(struct client *client)
{
	while (client->bearers.head)
		bearer_free(g_queue_peek_head(&client->bearers));
}

int bearers_listen(struct radio *radio, struct line *line)
{
	struct client *client = client_of(radio);
	unsigned int on = 0;

	if (line_choice(line, line->arguments[0], "off|on", &on) < 0)
		return -EINVAL;
	client->on_bearers = on;
	for (const GList *link = client->bearers.head; link; link = link->next) {
		struct bearer *bearer = link->data;

		if (!bearer->withdrawn && on)
			switch_on(bearer);
		else if (!bearer->withdrawn && bearer->tuner.channel)
			send_report(bearer);
	}
	return 0;
}
