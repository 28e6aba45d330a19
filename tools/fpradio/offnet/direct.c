/* SPDX-License-Identifier: BSD-3-Clause */
/* Carries calls straight between radios: groups by multicast, private calls by unicast. */
#include "tools/fpradio/offnet/direct.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <netinet/in.h>

#include "tools/fpradio/address.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/offnet/commands.h"
#include "tools/fpradio/offnet/group.h"
#include "tools/fpradio/offnet/private.h"

#define FIRST_MEDIA_PORT 16384
#define MEDIA_PORTS 8192

static const struct fp_endpoint discovery = {{239, 192, 0, 1}, MONP_PORT, FP_IPV4, 0};

struct direct {
	struct udp *signalling; /* sends everything but a private call's media */
	struct udp *media;
	struct fp_endpoint signalling_address;
	struct fp_endpoint media_address;
	struct tuner discovery;
};

static struct direct *direct_of(const struct station *station)
{
	return station->link;
}

static bool is_multicast(const struct fp_endpoint *address)
{
	return address->family == FP_IPV4 && address->address[0] >> 4 == 0xe;
}

static bool same_host(const struct fp_endpoint *a, const struct fp_endpoint *b)
{
	return a->family == b->family && memcmp(a->address, b->address, sizeof(a->address)) == 0;
}

/* On the interface that has the radio's address or, if none does, the one that routing picks. */
static int tune_in(struct station *station, struct tuner *tuner, const struct fp_endpoint *group,
		   udp_receiver *receive, void *context)
{
	int error = tuner_start(tuner, group, &station->address, receive, context);

	return error == -ENODEV ? tuner_start(tuner, group, group, receive, context) : error;
}

static void send_datagram(struct lane *lane, enum traffic traffic, struct octets datagram)
{
	const struct direct *direct = direct_of(lane->station);
	bool private_media = !lane->group && traffic != TRAFFIC_SIGNALLING;

	udp_send(private_media ? direct->media : direct->signalling, &lane->to[traffic],
		 datagram.data, datagram.length);
}

static void send_discovery(struct station *station, const struct fp_endpoint *to,
			   enum monp_type type, const char *name)
{
	struct monp_message message = {
		.type = type, .user = octets_of(station->radio->user), .group = octets_of(name)};
	uint8_t data[FP_DATAGRAM_MAX];

	udp_send(direct_of(station)->signalling, to, data,
		 monp_encode(&message, data, sizeof(data)));
}

static void discover(struct station *station, const char *name)
{
	send_discovery(station, &discovery, name ? MONP_WHO_IS : MONP_HERE_IS, name ?: "");
}

static bool reach(struct lane *lane)
{
	bool known = lane->to[TRAFFIC_SIGNALLING].port;

	if (!known)
		discover(lane->station, lane->name);
	return known;
}

/* Remembers where a user is. Returns its lane, or NULL if that is no other user. */
static struct lane *locate(struct station *station, struct octets user,
			   const struct fp_endpoint *source)
{
	char uri[FP_URI_SIZE];

	if (!station_read_uri(station, user, uri) || strcmp(uri, station->radio->user) == 0)
		return NULL;

	struct lane *lane = lane_get(station, uri);

	if (lane->group)
		return NULL;
	lane->to[TRAFFIC_SIGNALLING] = *source;
	return lane;
}

static void on_here_is(struct station *station, const struct monp_message *message,
		       const struct fp_endpoint *source)
{
	const struct lane *lane = locate(station, message->user, source);
	char address[FP_ENDPOINT_TEXT_SIZE], group[FP_URI_SIZE];

	if (lane)
		report(station->radio, "discovered",
		       FIELDS(TEXT("user", lane->name), FLAG("present", true),
			      TEXT("group", station_read_uri(station, message->group, group)),
			      TEXT("address", fp_endpoint_format(source, address))),
		       "%s is within reach", radio_shorten(station->radio, lane->name).text);
}

static void on_who_is(struct station *station, const struct monp_message *message,
		      const struct fp_endpoint *source)
{
	char name[FP_URI_SIZE];

	if (!station_read_uri(station, message->group, name))
		return;

	const struct lane *lane = lane_find(station, name);

	if (strcmp(name, station->radio->user) == 0)
		send_discovery(station, source, MONP_HERE_IS, "");
	else if (lane && lane->group)
		send_discovery(station, source, MONP_HERE_IS, name);
}

static void on_signalling(void *context, struct datagram *datagram)
{
	struct station *station = context;
	struct monp_message message;

	if (monp_decode((struct octets){datagram->data, datagram->length}, &message) < 0) {
		totals.rejected++;
	} else if (message.type == MONP_WHO_IS) {
		on_who_is(station, &message, &datagram->source);
	} else if (message.type == MONP_HERE_IS) {
		on_here_is(station, &message, &datagram->source);
	} else if (message.type >= MONP_PRIVATE_SETUP) {
		bool ours = octets_equal(message.originator, octets_of(station->radio->user));
		struct lane *lane = locate(station, ours ? message.user : message.originator,
					   &datagram->source);

		if (lane)
			private_input(lane, &message);
	}
}

static void on_private_media(void *context, struct datagram *datagram)
{
	struct lane *lane = private_lane(context);

	if (lane && same_host(&datagram->source, &lane->to[TRAFFIC_VOICE]))
		lane_input(lane, datagram, false);
	else
		totals.rejected++;
}

/* Multicast brings back what we send. */
static void on_group(void *context, struct datagram *datagram)
{
	struct lane *lane = context;
	const struct fp_endpoint *own = &direct_of(lane->station)->signalling_address;

	if (memcmp(&datagram->source, own, sizeof(*own)) != 0)
		lane_input(lane, datagram, false);
}

/* Radios that were given no address for a group agree on one in 239.193.0.0/16. */
static struct fp_endpoint default_address(const char *group)
{
	uint32_t hash = voice_digest(octets_of(group));

	return (struct fp_endpoint){{239, 193, hash >> 8, hash}, 0, FP_IPV4, 0};
}

static int affiliate(struct lane *lane, struct line *line)
{
	const char *text = line_option(line, "address");
	struct fp_endpoint address = default_address(lane->name);
	struct tuner *tuner = &lane->tuners[TRAFFIC_SIGNALLING];

	if (text && (fp_endpoint_parse(&address, text) < 0 || !is_multicast(&address)))
		return line_fail(line, "\"%s\" is not an IPv4 multicast address", text);
	address.port = address.port ?: MONP_PORT;
	if (!same_host(&address, &lane->to[TRAFFIC_SIGNALLING]))
		group_leave(lane->group);
	lane->to[TRAFFIC_SIGNALLING] = address;
	tuner_stop(tuner);

	int error = tune_in(lane->station, tuner, &address, on_group, lane);

	if (error)
		return line_fail(line, "cannot receive the group: %s", strerror(-error));
	group_arrive(lane->group);
	return 0;
}

static struct ports offer(struct lane *lane)
{
	struct fp_endpoint own = direct_of(lane->station)->media_address;
	struct ports ports = {{own, own}};

	if (lane->group) {
		ports.of[TRAFFIC_VOICE] = ports.of[TRAFFIC_FLOOR] = lane->to[TRAFFIC_SIGNALLING];
		ports.of[TRAFFIC_VOICE].port = FIRST_MEDIA_PORT + radio_random() % MEDIA_PORTS /
									  FP_PORT_STRIDE *
									  FP_PORT_STRIDE;
		ports.of[TRAFFIC_FLOOR].port = ports.of[TRAFFIC_VOICE].port + FP_PORT_FLOOR;
	}
	return ports;
}

/* An SDP may choose ports, but cannot have voice sent anywhere but to the group or the caller. */
static bool tune(struct lane *lane, const struct ports *ports)
{
	bool tuned = true;

	for (enum traffic traffic = 0; ports && traffic < TRAFFIC_SIGNALLING; traffic++)
		if (!same_host(&ports->of[traffic], &lane->to[TRAFFIC_SIGNALLING]))
			return false;
	for (enum traffic traffic = 0; traffic < TRAFFIC_SIGNALLING; traffic++) {
		tuner_stop(&lane->tuners[traffic]);
		lane->to[traffic] = ports ? ports->of[traffic] : (struct fp_endpoint){0};
		if (ports && lane->group)
			tuned &= tune_in(lane->station, &lane->tuners[traffic], &lane->to[traffic],
					 on_group, lane) == 0;
	}
	return tuned;
}

/* A second radio at one address takes any port, which discovery then makes known. */
static int open_signalling(struct station *station, struct direct *direct)
{
	struct fp_endpoint *local = &direct->signalling_address;

	*local = station->address;
	local->port = MONP_PORT;
	if (udp_open(&direct->signalling, local, on_signalling, station) == 0)
		return 0;
	local->port = 0;
	return udp_open(&direct->signalling, local, on_signalling, station);
}

static int open_sockets(struct station *station, struct direct *direct)
{
	int error = open_signalling(station, direct);
	int hops = 255;

	direct->media_address = station->address;
	error = error
			?: udp_open(&direct->media, &direct->media_address, on_private_media,
				    station);
	error = error ?: tune_in(station, &direct->discovery, &discovery, on_signalling, station);
	if (!error && setsockopt(udp_descriptor(direct->signalling), IPPROTO_IP, IP_MULTICAST_TTL,
				 &hops, sizeof(hops)) < 0)
		error = -errno;
	return error;
}

static int open_direct(struct station *station, struct line *line)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	station->link = allocate(sizeof(struct direct));
	if (address_read_own(line, &discovery, false, &station->address) < 0)
		return -EINVAL;

	int error = open_sockets(station, station->link);

	if (error)
		return line_fail(line, "cannot use the address %s: %s",
				 fp_endpoint_format(&station->address, text), strerror(-error));
	return 0;
}

static void close_direct(struct station *station)
{
	struct direct *direct = direct_of(station);

	if (!direct)
		return;
	tuner_stop(&direct->discovery);
	udp_close(direct->signalling);
	udp_close(direct->media);
	free(direct);
}

static int open_radio(struct radio *radio, struct line *line)
{
	static const struct medium medium = {
		.pace_ms = 40,
		.open = open_direct,
		.close = close_direct,
		.affiliate = affiliate,
		.discover = discover,
		.reach = reach,
		.offer = offer,
		.tune = tune,
		.send = send_datagram,
	};

	return station_open(radio, line, &medium);
}

const struct radio_mode off_network_mode = {
	.name = "off-network",
	.synopsis = STATION_OPTIONS,
	.commands = station_commands,
	.open = open_radio,
	.sign_off = station_leave_all,
	.close = station_close,
};
