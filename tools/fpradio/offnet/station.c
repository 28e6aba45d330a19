/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio without a server: its settings, its lanes, and what arrives on them. */
#include "tools/fpradio/offnet/station.h"

#include <errno.h>

#include "tools/fpradio/memory.h"
#include "tools/fpradio/offnet/group.h"
#include "tools/fpradio/offnet/private.h"

#define REFRESH_MAX_MS UINT16_MAX

static int read_settings(struct station *station, struct line *line)
{
	if (line_number(line, line_option(line, "priority"), 1, PEER_PRIORITY_PERIL - 1,
			&station->priority) < 0 ||
	    line_choice(line, line_option(line, "answer"), "auto|manual", &station->manual_answer) <
		    0 ||
	    line_choice(line, line_option(line, "queueing"), "off|on", &station->queueing) < 0 ||
	    line_choice(line, line_option(line, "cancel-any"), "off|on", &station->cancel_any) <
		    0 ||
	    line_duration(line, line_option(line, "pace"), &station->pace_ms) < 0 ||
	    line_duration(line, line_option(line, "refresh"), &station->refresh_ms) < 0 ||
	    line_duration(line, line_option(line, "hang-time"), &station->hang_time_ms) < 0 ||
	    line_duration(line, line_option(line, "max-talk"), &station->max_talk_ms) < 0)
		return -EINVAL;
	if (station->pace_ms < 5 || station->pace_ms > 5000)
		return line_fail(line, "pace must be from 5ms to 5s");
	if (station->refresh_ms < station->pace_ms || station->refresh_ms > REFRESH_MAX_MS)
		return line_fail(line, "refresh must be from the pace to 65s");
	return 0;
}

int station_open(struct radio *radio, struct line *line, const struct medium *medium)
{
	struct station *station = allocate(sizeof(*station));

	*station = (struct station){
		.radio = radio,
		.medium = medium,
		.priority = 1,
		.pace_ms = medium->pace_ms,
		.refresh_ms = 10000,
		.hang_time_ms = 600000,
		.max_talk_ms = 30000,
		.queueing = true,
	};
	radio->state = station;
	return read_settings(station, line) < 0 ? -EINVAL : medium->open(station, line);
}

void station_leave_all(struct radio *radio)
{
	struct station *station = station_of(radio);

	private_hang_up(station);
	for (const GList *link = station->lanes.head; link; link = link->next)
		if (((struct lane *)link->data)->group)
			group_leave(((struct lane *)link->data)->group);
}

void station_close(struct radio *radio)
{
	struct station *station = station_of(radio);

	private_free(station);
	while (station->lanes.head)
		lane_free(g_queue_peek_head(&station->lanes));
	station->medium->close(station);
	free(station);
}

void station_changed(struct station *station)
{
	if (station->medium->changed)
		station->medium->changed(station);
}

const char *station_read_uri(const struct station *station, struct octets text,
			     char uri[FP_URI_SIZE])
{
	char copy[FP_URI_SIZE];

	if (text.length == 0 || text.length >= sizeof(copy) || memchr(text.data, 0, text.length) ||
	    !memchr(text.data, ':', text.length))
		return NULL;
	*octets_copy((uint8_t *)copy, text) = '\0';
	return radio_uri(station->radio, copy, uri);
}

struct lane *lane_find(const struct station *station, const char *name)
{
	for (const GList *link = station->lanes.head; link; link = link->next)
		if (strcmp(((struct lane *)link->data)->name, name) == 0)
			return link->data;
	return NULL;
}

static void displace_lane(struct station *station)
{
	for (const GList *link = station->lanes.head; link; link = link->next) {
		struct lane *lane = link->data;

		if (!lane->group && lane != private_lane(station)) {
			lane_free(lane);
			return;
		}
	}
}

struct lane *lane_get(struct station *station, const char *name)
{
	struct lane *lane = lane_find(station, name);

	if (lane)
		return lane;
	if (station->lanes.length >= STATION_LANES_MAX)
		displace_lane(station);
	lane = allocate(sizeof(*lane));
	lane->station = station;
	lane->last_call_id = UINT32_MAX;
	g_strlcpy(lane->name, name, sizeof(lane->name));
	g_queue_push_tail(&station->lanes, lane);
	return lane;
}

void lane_free(struct lane *lane)
{
	group_free(lane->group);
	for (enum traffic traffic = 0; traffic < TRAFFIC_KINDS; traffic++)
		tuner_stop(&lane->tuners[traffic]);
	g_queue_remove(&lane->station->lanes, lane);
	free(lane);
}

void lane_set_urgent(struct lane *lane, bool urgent)
{
	if (lane->urgent == urgent)
		return;
	lane->urgent = urgent;
	station_changed(lane->station);
}

void lane_signal(struct lane *lane, const struct monp_message *message)
{
	uint8_t data[FP_DATAGRAM_MAX];
	int length = monp_encode(message, data, sizeof(data));

	if (length > 0)
		lane->station->medium->send(lane, TRAFFIC_SIGNALLING,
					    (struct octets){data, length});
}

void lane_input(struct lane *lane, const struct datagram *datagram, bool by_bearer)
{
	struct octets data = {datagram->data, datagram->length};
	struct monp_message message;

	if (!monp_is_signalling(data)) {
		struct talk *talk = talk_find(lane->station, lane->name);

		if (talk)
			talk_input(talk, datagram, by_bearer);
	} else if (monp_decode(data, &message) < 0) {
		totals.rejected++;
	} else if (!lane->group) {
		private_input(lane, &message);
	} else if (octets_equal(message.group, octets_of(lane->name))) {
		group_input(lane->group, &message);
	}
}
