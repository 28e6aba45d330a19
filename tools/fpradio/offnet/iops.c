/* SPDX-License-Identifier: BSD-3-Clause */
/* Is discovered by the connectivity function, and uses the paths that it gives. */
#include "tools/fpradio/offnet/iops.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <jansson.h>

#include "lib/codec/mcmc.h"
#include "tools/fpradio/address.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/offnet/commands.h"
#include "tools/fpradio/offnet/group.h"
#include "tools/fpradio/offnet/private.h"

#define IOPS_PORT 8810
#define GROUP_SUFFIX ";iops" /* of a group's name on a bearer */
#define RETRY_MS 500
#define TRIES 20

struct iops {
	struct udp *udp; /* for discovery, and for every call */
	struct fp_endpoint local;
	struct fp_endpoint server;
	uint64_t cell;
	uint32_t expires_ms;
	json_t *watched; /* the last that was heard of each name, or null */
	json_t *urgent; /* the answers to our requests for priority, or NULL */

	json_int_t sequence;
	unsigned int tries; /* of the present request; 0 once it is answered */
	struct timer timer;
	work_id work;

	json_int_t bearer;
	struct tuner general_purpose;
};

static struct iops *iops_of(const struct station *station)
{
	return station->link;
}

static void settle(struct iops *iops, bool succeeded)
{
	work_end(iops->work, succeeded);
	iops->work = 0;
}

static bool reach(struct lane *lane)
{
	return lane->to[TRAFFIC_SIGNALLING].port;
}

/* Ends whatever waits for the function. */
static void fail(struct station *station)
{
	settle(iops_of(station), false);
	for (const GList *link = station->lanes.head; link; link = link->next) {
		struct lane *lane = link->data;

		if (lane->group && !reach(lane))
			group_leave(lane->group);
	}
}

static json_t *compose(const struct station *station)
{
	const struct iops *iops = iops_of(station);
	json_t *groups = json_array(), *peers = json_array(), *urgent = json_array();
	json_t *watch = json_array(), *value;
	char cell[FP_CELL_TEXT_SIZE];
	const char *name;

	for (const GList *link = station->lanes.head; link; link = link->next) {
		const struct lane *lane = link->data;

		if (lane->group || lane == private_lane(station))
			json_array_append_new(lane->group ? groups : peers,
					      json_string(lane->name));
		if (lane->urgent)
			json_array_append_new(urgent, json_string(lane->name));
	}
	json_object_foreach(iops->watched, name, value)
		json_array_append_new(watch, json_string(name));
	return json_pack("{sI ss sI so so so so ss* sI}", "sequence", iops->sequence, "user",
			 station->radio->user, "expires_ms", (json_int_t)iops->expires_ms, "groups",
			 groups, "peers", peers, "urgent", urgent, "watch", watch, "cell",
			 iops->cell ? fp_cell_format(iops->cell, cell) : NULL, "bearer",
			 iops->bearer);
}

/* It never gives up, since the site may come back; but a command that waits for it does. */
static void send_request(void *context)
{
	struct station *station = context;
	struct iops *iops = iops_of(station);
	json_t *request = compose(station);
	char *text = must(json_dumps(request, JSON_COMPACT));

	udp_send(iops->udp, &iops->server, text, strlen(text));
	free(text);
	json_decref(request);
	timer_start(&iops->timer, RETRY_MS, send_request, station);
	if (++iops->tries == TRIES) {
		report(station->radio, "error", NO_FIELDS, "the IOPS function does not answer");
		fail(station);
	}
}

/* A command that causes a change lasts until the answer. */
static void changed(struct station *station)
{
	struct iops *iops = iops_of(station);
	work_id work = work_begin();

	if (work) {
		settle(iops, true);
		iops->work = work;
	}
	iops->sequence++;
	iops->tries = 0;
	send_request(station);
}

static int affiliate(struct lane *lane, struct line *line)
{
	if (line_option(line, "address"))
		return line_fail(line, "the IOPS function chooses a group's address");
	changed(lane->station);
	return 0;
}

static void discover(struct station *station, const char *name)
{
	if (name)
		json_object_set_new(iops_of(station)->watched, name, json_null());
	changed(station);
}

/* Packets take the function's path whatever an SDP says, so these only fill the SDP's lines. */
static struct ports offer(struct lane *lane)
{
	struct fp_endpoint own = iops_of(lane->station)->local;

	return (struct ports){{own, own}};
}

static bool tune(struct lane *lane, const struct ports *ports)
{
	(void)lane;
	(void)ports;
	return true;
}

static void send_datagram(struct lane *lane, enum traffic traffic, struct octets datagram)
{
	if (reach(lane))
		udp_send(iops_of(lane->station)->udp, &lane->to[traffic], datagram.data,
			 datagram.length);
}

static bool read_bearer_control(const struct datagram *datagram, struct mcmc_message *message)
{
	struct octets rest = {datagram->data, datagram->length};
	struct rtcp_packet packet;

	return rtcp_next(&rest, &packet) > 0 && packet.kind == RTCP_MCMC &&
	       mcmc_decode(&packet, message) == 0;
}

static void leave_subchannel(struct lane *lane)
{
	tuner_stop(&lane->tuners[TRAFFIC_VOICE]);
	tuner_stop(&lane->tuners[TRAFFIC_FLOOR]);
}

static void on_subchannel(void *context, struct datagram *datagram)
{
	struct lane *lane = context;
	struct mcmc_message message;

	if (!read_bearer_control(datagram, &message))
		lane_input(lane, datagram, true);
	else if (message.type == MCMC_UNMAP)
		leave_subchannel(lane);
}

static void join_subchannel(struct lane *lane, const struct mcmc_subchannel *subchannel)
{
	struct fp_endpoint address = {.family = subchannel->ipv6 ? FP_IPV6 : FP_IPV4};
	const uint16_t ports[] = {subchannel->media_port, subchannel->floor_port};
	struct radio *radio = lane->station->radio;

	if (lane->tuners[TRAFFIC_VOICE].channel && lane->subchannel == subchannel->media_port)
		return;
	leave_subchannel(lane);
	lane->subchannel = subchannel->media_port;
	memcpy(address.address, subchannel->address, sizeof(address.address));
	for (enum traffic traffic = 0; traffic < TRAFFIC_SIGNALLING && ports[traffic]; traffic++) {
		address.port = ports[traffic];
		tuner_start(&lane->tuners[traffic], &address, &iops_of(lane->station)->server,
			    on_subchannel, lane);
	}
	report(radio, "mapped", FIELDS(TEXT("call", lane->name)), "receives %s by broadcast",
	       radio_shorten(radio, lane->name).text);
}

static void on_general_purpose(void *context, struct datagram *datagram)
{
	struct station *station = context;
	struct mcmc_message message;
	char name[FP_URI_SIZE];

	if (!read_bearer_control(datagram, &message) || message.type != MCMC_MAP ||
	    !(message.fields & MCMC_SUBCHANNEL) ||
	    !station_read_uri(station, message.group, name) ||
	    !g_str_has_suffix(name, GROUP_SUFFIX))
		return;
	name[strlen(name) - strlen(GROUP_SUFFIX)] = '\0';

	struct lane *lane = lane_find(station, name);

	if (lane && lane->group)
		join_subchannel(lane, &message.subchannel);
}

/* The function sends unicast until the next request says that we listen. */
static void follow_bearer(struct station *station, json_t *bearer)
{
	struct iops *iops = iops_of(station);
	struct fp_endpoint group;
	const char *address = "";
	json_int_t id = 0;

	json_unpack(bearer, "{sI ss}", "id", &id, "address", &address);
	if (id == iops->bearer)
		return;
	tuner_stop(&iops->general_purpose);
	for (const GList *link = station->lanes.head; link; link = link->next)
		leave_subchannel(link->data);
	if (fp_endpoint_parse(&group, address) < 0 ||
	    tuner_start(&iops->general_purpose, &group, &iops->server, on_general_purpose, station))
		id = 0;
	if (id != iops->bearer) {
		iops->bearer = id;
		changed(station);
	}
}

static void set_path(struct lane *lane, const char *path)
{
	struct fp_endpoint to = {0};

	if (!path || fp_endpoint_parse(&to, path) < 0) {
		memset(lane->to, 0, sizeof(lane->to));
		return;
	}

	bool arrived = lane->to[TRAFFIC_VOICE].port != to.port;

	lane->to[TRAFFIC_VOICE] = to;
	to.port += FP_PORT_FLOOR;
	lane->to[TRAFFIC_FLOOR] = lane->to[TRAFFIC_SIGNALLING] = to;
	if (arrived && lane->group)
		group_arrive(lane->group);
}

static void follow_paths(struct station *station, json_t *paths)
{
	char uri[FP_URI_SIZE];
	const char *name;
	json_t *path;

	json_object_foreach(paths, name, path)
		if (station_read_uri(station, octets_of(name), uri))
			lane_get(station, uri);
	for (const GList *link = station->lanes.head; link; link = link->next) {
		struct lane *lane = link->data;

		set_path(lane, json_string_value(json_object_get(paths, lane->name)));
	}
}

static void report_watched(struct radio *radio, const char *name, const json_t *state)
{
	json_int_t members = json_integer_value(state);

	if (json_is_integer(state))
		report(radio, "discovered", FIELDS(TEXT("group", name), NUMBER("members", members)),
		       "%s has %lld members within reach", radio_shorten(radio, name).text,
		       members);
	else
		report(radio, "discovered",
		       FIELDS(TEXT("user", name), FLAG("present", json_is_true(state))),
		       "%s is %s reach", radio_shorten(radio, name).text,
		       json_is_true(state) ? "within" : "out of");
}

static void follow_watched(struct station *station, json_t *watched)
{
	json_t *known = iops_of(station)->watched, *state;
	const char *name;

	json_object_foreach(watched, name, state) {
		const json_t *before = json_object_get(known, name);

		if (before && !json_equal(before, state)) {
			json_object_set(known, name, state);
			report_watched(station->radio, name, state);
		}
	}
}

static void follow_urgent(struct station *station, json_t *urgent)
{
	struct iops *iops = iops_of(station);
	const char *name;
	json_t *granted;

	json_object_foreach(urgent, name, granted)
		if (!json_equal(granted, json_object_get(iops->urgent, name)))
			report(station->radio, "priority",
			       FIELDS(TEXT("call", name), FLAG("granted", json_is_true(granted))),
			       "is %s priority for %s", json_is_true(granted) ? "given" : "refused",
			       radio_shorten(station->radio, name).text);
	json_decref(iops->urgent);
	iops->urgent = json_incref(urgent);
}

/* What is refused is given up, and so is not asked for again. Returns whether there was any. */
static bool follow_refusals(struct station *station, json_t *refusals)
{
	const char *name;
	json_t *reason;

	json_object_foreach(refusals, name, reason) {
		struct lane *lane = lane_find(station, name);
		const char *text = json_string_value(reason) ?: "refused";

		if (lane && lane == private_lane(station)) {
			private_abort(station, text);
		} else if (lane && lane->group) {
			report(station->radio, "refused",
			       FIELDS(TEXT("call", name), TEXT("reason", text)),
			       "is refused %s: %s", radio_shorten(station->radio, name).text, text);
			group_leave(lane->group);
			lane_free(lane);
			changed(station);
		}
	}
	return json_object_size(refusals) > 0;
}

static void on_status(struct station *station, json_t *status)
{
	struct iops *iops = iops_of(station);
	const char *error = json_string_value(json_object_get(status, "error"));
	json_int_t lifetime = json_integer_value(json_object_get(status, "expires_ms"));

	if (json_integer_value(json_object_get(status, "sequence")) != iops->sequence)
		return;
	if (iops->tries > 0)
		timer_start(&iops->timer, MAX(lifetime / 3, RETRY_MS / 5), send_request, station);
	iops->tries = 0;
	if (error) {
		report(station->radio, "refused", FIELDS(TEXT("reason", error)), "is refused: %s",
		       error);
		timer_start(&iops->timer, (uint64_t)RETRY_MS * TRIES, send_request, station);
		fail(station);
		return;
	}
	follow_paths(station, json_object_get(status, "paths"));
	follow_watched(station, json_object_get(status, "watch"));
	follow_urgent(station, json_object_get(status, "urgent"));
	if (follow_refusals(station, json_object_get(status, "refused")))
		settle(iops, false);
	follow_bearer(station, json_object_get(status, "bearer"));
	if (iops->tries == 0)
		settle(iops, true);
}

static struct lane *lane_from(const struct station *station, const struct fp_endpoint *source)
{
	for (const GList *link = station->lanes.head; link; link = link->next) {
		struct lane *lane = link->data;

		for (enum traffic traffic = 0; traffic < TRAFFIC_SIGNALLING; traffic++)
			if (memcmp(&lane->to[traffic], source, sizeof(*source)) == 0)
				return lane;
	}
	return NULL;
}

static void on_datagram(void *context, struct datagram *datagram)
{
	struct station *station = context;
	struct iops *iops = iops_of(station);
	struct lane *lane = lane_from(station, &datagram->source);

	if (lane) {
		lane_input(lane, datagram, false);
	} else if (memcmp(&datagram->source, &iops->server, sizeof(iops->server)) == 0) {
		json_t *status =
			json_loadb((const char *)datagram->data, datagram->length, 0, NULL);

		on_status(station, status);
		json_decref(status);
	} else if (iops->tries == 0) {
		/* It may be a caller, on a path whose notification was lost. */
		send_request(station);
	}
}

static int open_iops(struct station *station, struct line *line)
{
	struct iops *iops = allocate(sizeof(*iops));
	char text[FP_ENDPOINT_TEXT_SIZE];

	station->link = iops;
	iops->watched = json_object();
	iops->expires_ms = 30000;
	if (address_read_server(line, IOPS_PORT, &iops->server) < 0 ||
	    address_read_own(line, &iops->server, false, &station->address) < 0 ||
	    line_cell(line, line_option(line, "cell"), &iops->cell) < 0 ||
	    line_duration(line, line_option(line, "expires"), &iops->expires_ms) < 0)
		return -EINVAL;
	if (iops->expires_ms == 0)
		return line_fail(line, "expires cannot be 0");
	iops->local = station->address;

	int error = udp_open(&iops->udp, &iops->local, on_datagram, station);

	if (error)
		return line_fail(line, "cannot use the address %s: %s",
				 fp_endpoint_format(&station->address, text), strerror(-error));
	changed(station);
	return 0;
}

static void close_iops(struct station *station)
{
	struct iops *iops = iops_of(station);

	if (!iops)
		return;
	/* The last word: should it be lost, the discovery expires. */
	if (iops->udp) {
		iops->expires_ms = 0;
		changed(station);
	}
	timer_stop(&iops->timer);
	tuner_stop(&iops->general_purpose);
	udp_close(iops->udp);
	json_decref(iops->watched);
	json_decref(iops->urgent);
	free(iops);
}

static int open_radio(struct radio *radio, struct line *line)
{
	static const struct medium medium = {
		.pace_ms = 100,
		.open = open_iops,
		.close = close_iops,
		.affiliate = affiliate,
		.changed = changed,
		.discover = discover,
		.reach = reach,
		.offer = offer,
		.tune = tune,
		.send = send_datagram,
	};

	return station_open(radio, line, &medium);
}

const struct radio_mode iops_mode = {
	.name = "iops",
	.synopsis = STATION_OPTIONS " [server=ADDRESS:PORT] [cell=CELL] [expires=30s]",
	.commands = station_commands,
	.open = open_radio,
	.sign_off = station_leave_all,
	.close = station_close,
};
