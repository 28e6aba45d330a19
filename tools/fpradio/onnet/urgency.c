/* SPDX-License-Identifier: BSD-3-Clause */
/* Emergency, imminent peril and alerts: asking for them, and hearing of them. */
#include "tools/fpradio/onnet/urgency.h"

#include <errno.h>

#include "tools/fpradio/onnet/dial.h"
#include "tools/fpradio/onnet/service.h"

enum urgency {
	URGENCY_EMERGENCY,
	URGENCY_IMMINENT_PERIL,
	URGENCY_ALERT,
};

static void report_state(struct radio *radio, const char *event, enum body_flag flag,
			 const char *name, const struct body *body)
{
	const struct body_info *info = body->info;
	const char *user = info->originated_by ?: info->calling_user;
	g_autofree char *position = NULL;

	if (flag == BODY_ABSENT)
		return;
	if (body->location && body->location->point.known)
		position = g_strdup_printf("%.4f,%.4f", body_point_latitude(body->location->point),
					   body_point_longitude(body->location->point));
	report(radio, event,
	       FIELDS(TEXT("call", name), FLAG("active", flag == BODY_TRUE), TEXT("user", user),
		      TEXT("organisation", info->organisation), TEXT("position", position)),
	       "%s in %s %s %s%s%s", event, radio_shorten(radio, name).text,
	       flag == BODY_TRUE ? "raised by" : "is over, says", radio_shorten(radio, user).text,
	       position ? " at " : "", position ?: "");
}

/* An emergency always comes with an alert indicator, which is no news when it is false. */
void urgency_notice(struct client *client, struct call *call, const struct body *body)
{
	const struct body_info *info = body->info;
	struct radio *radio = client->agent.radio;

	if (!info)
		return;

	const char *name = call ? call->voice.call : info->calling_group;

	if (call && info->emergency != BODY_ABSENT)
		call_mark_emergency(call, info->emergency == BODY_TRUE);
	if (info->alert_received == BODY_TRUE) {
		report(radio, "alert-received", FIELDS(FLAG("active", info->alert == BODY_TRUE)),
		       "the server has its alert%s", info->alert == BODY_TRUE ? "" : "'s end");
		return;
	}
	report_state(radio, "emergency", info->emergency, name, body);
	report_state(radio, "imminent-peril", info->imminent_peril, name, body);
	if (info->emergency != BODY_TRUE || info->alert == BODY_TRUE)
		report_state(radio, "alert", info->alert, name, body);
}

static void indicate(struct body_info *info, enum urgency urgency, enum body_flag flag)
{
	if (urgency == URGENCY_EMERGENCY)
		info->emergency = flag;
	else if (urgency == URGENCY_IMMINENT_PERIL)
		info->imminent_peril = flag;
	else
		info->alert = flag;
}

/* `given` has the indicators. */
static void send_about(struct client *client, const char *what, struct call *call,
		       const char *group, const struct body_info *given)
{
	struct body_info info = *given;
	struct body_location location = service_location(client, true);
	struct intent intent = {
		.what = what,
		.body = {.info = &info, .location = info.alert == BODY_TRUE ? &location : NULL},
	};

	info.request_uri = group;
	info.client_id = client->id;
	if (!call) {
		agent_send(&client->agent,
			   &(struct outgoing){"MESSAGE", what, .body = &intent.body});
		return;
	}
	info.session = call->kind;
	if (info.emergency != BODY_ABSENT)
		call_mark_emergency(call, info.emergency == BODY_TRUE);
	session_offer(call->session, call, &intent);
}

int urgency_upgrade(struct radio *radio, struct line *line)
{
	struct body_info info = {0};
	unsigned int urgency = 0;
	struct call *call;

	if (line_choice(line, line->arguments[0], "emergency|imminent-peril", &urgency) < 0 ||
	    dial_read_changeable(radio, line, line_option(line, "call"), &call) < 0 ||
	    dial_read_speech(call, line) < 0)
		return -EINVAL;
	indicate(&info, urgency, BODY_TRUE);
	if (urgency == URGENCY_EMERGENCY)
		info.alert = line_option(line, "alert") ? BODY_TRUE : BODY_FALSE;
	send_about(call->client, "upgrade", call, call->voice.call, &info);
	return 0;
}

/* In a call this is a re-INVITE; an alert, or a state that has outlasted its call, takes a MESSAGE.
 */
int urgency_cancel(struct radio *radio, struct line *line)
{
	struct client *client = client_of(radio);
	const char *name = line->arguments[1];
	const char *user = line_option(line, "user");
	struct body_info info = {0};
	char uris[2][FP_URI_SIZE];
	unsigned int urgency = 0;
	struct call *call = NULL;

	if (line_choice(line, line->arguments[0], "emergency|imminent-peril|alert", &urgency) < 0 ||
	    (name && radio_read_uri(radio, line, name, uris[0]) < 0) ||
	    (user && radio_read_uri(radio, line, user, uris[1]) < 0))
		return -EINVAL;
	if ((!name || call_find(client, uris[0])) &&
	    dial_read_changeable(radio, line, name, &call) < 0)
		return -EINVAL;
	indicate(&info, urgency, BODY_FALSE);
	info.originated_by = user ? uris[1] : NULL;
	send_about(client, "cancel", urgency == URGENCY_ALERT ? NULL : call,
		   call ? call->voice.call : uris[0], &info);
	return 0;
}

int urgency_alert(struct radio *radio, struct line *line)
{
	char group[FP_URI_SIZE];

	if (radio_read_uri(radio, line, line->arguments[0], group) < 0)
		return -EINVAL;
	send_about(client_of(radio), "alert", NULL, group, &(struct body_info){.alert = BODY_TRUE});
	return 0;
}
