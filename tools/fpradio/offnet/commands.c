/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the commands of a radio without a server. */
#include "tools/fpradio/offnet/commands.h"

#include <errno.h>

#include "tools/fpradio/offnet/group.h"
#include "tools/fpradio/offnet/private.h"

#define SPEECH "[talk] [say=FILE] [for=DURATION]"
#define CALLING "[confirm] [broadcast] [emergency] [imminent-peril] " SPEECH

static int read_group(struct radio *radio, struct line *line, const char *name, struct lane **lane)
{
	char uri[FP_URI_SIZE];

	if (radio_read_uri(radio, line, name, uri) < 0)
		return -EINVAL;
	*lane = lane_find(station_of(radio), uri);
	if (*lane && (*lane)->group)
		return 0;
	line_fail(line, "%s is not affiliated to %s", radio->name, name);
	return -EINVAL;
}

/* With no name, the selected call. */
static int read_talk(struct radio *radio, struct line *line, const char *name, struct talk **talk)
{
	char uri[FP_URI_SIZE];

	if (name && radio_read_uri(radio, line, name, uri) < 0)
		return -EINVAL;
	*talk = talk_find(station_of(radio), name ? uri : NULL);
	if (*talk)
		return 0;
	line_fail(line, "%s is in no %s", radio->name, name ? "such call" : "call");
	return -EINVAL;
}

static int affiliate(struct radio *radio, struct line *line)
{
	struct station *station = station_of(radio);
	struct radio_uris groups;

	if (radio_read_uris(radio, line, &groups) < 0)
		return -EINVAL;
	for (size_t i = 0; i < groups.count; i++) {
		struct lane *lane = lane_get(station, groups.items[i]);

		if (lane == private_lane(station))
			return line_fail(line, "%s is a user", lane->name);
		if (!lane->group)
			group_create(lane);
		if (station->medium->affiliate(lane, line) < 0) {
			lane_free(lane);
			return -EINVAL;
		}
	}
	return 0;
}

static int deaffiliate(struct radio *radio, struct line *line)
{
	struct lane *lane;

	for (size_t i = 0; i < line->argument_count; i++) {
		if (read_group(radio, line, line->arguments[i], &lane) < 0)
			return -EINVAL;
		group_leave(lane->group);
		lane_free(lane);
		station_changed(station_of(radio));
	}
	return 0;
}

static int discover(struct radio *radio, struct line *line)
{
	char uri[FP_URI_SIZE];

	if (line->argument_count && radio_read_uri(radio, line, line->arguments[0], uri) < 0)
		return -EINVAL;
	station_of(radio)->medium->discover(station_of(radio), line->argument_count ? uri : NULL);
	return 0;
}

static int call(struct radio *radio, struct line *line)
{
	enum monp_call_type type = line_option(line, "emergency")	 ? MONP_EMERGENCY_CALL
				   : line_option(line, "imminent-peril") ? MONP_PERIL_CALL
				   : line_option(line, "broadcast")	 ? MONP_BROADCAST_CALL
									 : MONP_BASIC_CALL;
	struct lane *lane;

	if (read_group(radio, line, line->arguments[0], &lane) < 0)
		return -EINVAL;
	group_call(lane->group, type, line_option(line, "confirm"));
	return talk_press_if_asked(group_talk(lane->group), line);
}

static int join(struct radio *radio, struct line *line)
{
	return affiliate(radio, line) < 0 ? -EINVAL : call(radio, line);
}

static int call_user(struct radio *radio, struct line *line)
{
	char uri[FP_URI_SIZE];

	if (radio_read_uri(radio, line, line->arguments[0], uri) < 0)
		return -EINVAL;
	return private_dial(station_of(radio), uri, line);
}

static int answer(struct radio *radio, struct line *line)
{
	return private_answer(station_of(radio), line);
}

static int decline(struct radio *radio, struct line *line)
{
	return private_decline(station_of(radio), line);
}

static int leave(struct radio *radio, struct line *line)
{
	struct station *station = station_of(radio);
	const struct lane *lane = private_lane(station);
	bool dialling = lane && !talk_find(station, lane->name) && !line->argument_count;
	struct talk *talk = NULL;

	if (!dialling && read_talk(radio, line, line->arguments[0], &talk) < 0)
		return -EINVAL;
	if (talk && talk->lane->group)
		group_leave(talk->lane->group);
	else
		private_hang_up(station);
	return 0;
}

static int select_call(struct radio *radio, struct line *line)
{
	struct talk *talk;

	if (read_talk(radio, line, line->arguments[0], &talk) < 0)
		return -EINVAL;
	g_queue_remove(&station_of(radio)->calls, talk);
	g_queue_push_head(&station_of(radio)->calls, talk);
	return 0;
}

static int ask_for_floor(struct radio *radio, struct line *line, enum button_wish wish)
{
	struct talk *talk;

	if (read_talk(radio, line, line_option(line, "call"), &talk) < 0)
		return -EINVAL;
	return talk_press_line(talk, line, line->arguments[0], wish);
}

static int say(struct radio *radio, struct line *line)
{
	return ask_for_floor(radio, line, BUTTON_SPEECH);
}

static int press(struct radio *radio, struct line *line)
{
	return ask_for_floor(radio, line, BUTTON_ANSWER);
}

static int release(struct radio *radio, struct line *line)
{
	(void)line;
	for (const GList *link = station_of(radio)->calls.head; link; link = link->next)
		if (((struct talk *)link->data)->button.down)
			talk_let_go(link->data);
	return 0;
}

static int read_state(struct radio *radio, struct line *line, const char *name, struct talk **talk,
		      enum monp_call_type *type)
{
	unsigned int peril = 0;

	if (line_choice(line, line->arguments[0], "emergency|imminent-peril", &peril) < 0 ||
	    read_talk(radio, line, name, talk) < 0)
		return -EINVAL;
	*type = peril ? MONP_PERIL_CALL : MONP_EMERGENCY_CALL;
	return peril && !(*talk)->lane->group ? line_fail(line, "only a group can be in peril") : 0;
}

static int upgrade(struct radio *radio, struct line *line)
{
	enum monp_call_type type;
	struct talk *talk;

	if (read_state(radio, line, line_option(line, "call"), &talk, &type) < 0)
		return -EINVAL;
	if (talk->lane->group)
		group_upgrade(talk->lane->group, type);
	else if (private_set_emergency(station_of(radio), true, line) < 0)
		return -EINVAL;
	return talk_press_if_asked(talk, line);
}

static int cancel(struct radio *radio, struct line *line)
{
	const char *name = line->argument_count > 1 ? line->arguments[1] : NULL;
	enum monp_call_type type;
	struct talk *talk;

	if (read_state(radio, line, name, &talk, &type) < 0)
		return -EINVAL;
	if (talk->lane->group)
		return group_cancel(talk->lane->group, type, line);
	return private_set_emergency(station_of(radio), false, line);
}

const struct command station_commands[] = {
	{"affiliate", "GROUP... [address=MULTICAST]", "take part in the calls of these groups",
	 affiliate},
	{"deaffiliate", "GROUP...", "no longer", deaffiliate},
	{"discover", "[NAME]", "look for a user or a group's members; or make oneself known",
	 discover},
	{"call", "GROUP " CALLING, "join the group's call, or start one", call},
	{"join", "GROUP [address=MULTICAST] " CALLING, "affiliate, and then call", join},
	{"private", "USER [manual] [emergency] " SPEECH, "call a user", call_user},
	{"answer", "", "take the call that rings", answer},
	{"decline", "", "refuse it", decline},
	{"leave", "[CALL]", "leave a call, or give up calling", leave},
	{"select", "CALL", "make it the call that commands mean", select_call},
	{"talk", "[FILE] [for=DURATION] [priority=N] [call=CALL]",
	 "get the floor, speak, and release it", say},
	{"press", "[FILE] [for=DURATION] [priority=N] [call=CALL]",
	 "ask for the floor, and speak until `release`", press},
	{"release", "", "give up the floor, or a place in the queue", release},
	{"upgrade", "emergency|imminent-peril [call=CALL] " SPEECH, "raise a call's rank", upgrade},
	{"cancel", "emergency|imminent-peril [CALL]", "end that state", cancel},
	{0},
};
