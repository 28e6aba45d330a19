/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands that start, answer, change and leave calls. */
#include "tools/fpradio/onnet/dial.h"

#include <errno.h>

#include "tools/fpradio/memory.h"
#include "tools/fpradio/onnet/service.h"
#include "tools/fpradio/onnet/standing.h"

/* A call that is being asked for. Its parts point into each other. */
struct dialling {
	struct intent intent;
	struct body_info info;
	struct body_location location;
	struct radio_uris targets;
	struct body_list recipients;
	char alias[FP_URI_SIZE];
};

static int read_any_call(struct radio *radio, struct line *line, const char *name,
			 struct call **call)
{
	char uri[FP_URI_SIZE];

	if (name && radio_read_uri(radio, line, name, uri) < 0)
		return -EINVAL;
	*call = call_find(client_of(radio), name ? uri : NULL);
	if (*call)
		return 0;
	line_fail(line, "%s is in no call%s%s", radio->name, name ? " with " : "", name ?: "");
	return -EINVAL;
}

int dial_read_call(struct radio *radio, struct line *line, const char *name, struct call **call)
{
	if (read_any_call(radio, line, name, call) < 0)
		return -EINVAL;
	if ((*call)->state != CALL_ACTIVE)
		return line_fail(line, "%s's call is not up yet", radio->name);
	if (!(*call)->session)
		return line_fail(line, "%s must `call` the system call to do more than listen",
				 radio->name);
	return 0;
}

int dial_read_changeable(struct radio *radio, struct line *line, const char *name,
			 struct call **call)
{
	if (dial_read_call(radio, line, name, call) < 0)
		return -EINVAL;
	if ((*call)->session->offer)
		return line_fail(line, "%s is still changing that call", radio->name);
	return 0;
}

int dial_read_speech(struct call *call, struct line *line)
{
	const char *path = line_option(line, "say");

	if (!path && !line_option(line, "talk") && !line_option(line, "for"))
		return 0;
	if (sender_load_line(&call->sender, line, path, false) < 0)
		return -EINVAL;
	call_press_implicitly(call);
	return 0;
}

static enum body_flag flag_of(const struct line *line, const char *name)
{
	return line_option(line, name) ? BODY_TRUE : BODY_ABSENT;
}

static int read_dialling(struct radio *radio, struct line *line, struct dialling *dialling)
{
	const char *alias = line_option(line, "as");
	struct body_info *info = &dialling->info;

	if (radio_read_uris(radio, line, &dialling->targets) < 0 ||
	    (alias && radio_read_uri(radio, line, alias, dialling->alias) < 0))
		return -EINVAL;
	dialling->recipients = (struct body_list){dialling->targets.items, dialling->targets.count};
	dialling->location = service_location(client_of(radio), true);
	info->client_id = client_of(radio)->id;
	info->alias = alias ? dialling->alias : NULL;
	info->broadcast = flag_of(line, "broadcast");
	info->imminent_peril = flag_of(line, "imminent-peril");
	info->alert = flag_of(line, "alert");
	info->emergency = flag_of(line, "emergency") ?: info->alert;
	if (info->emergency && !info->alert)
		info->alert = BODY_FALSE;
	dialling->intent.body.info = info;
	dialling->intent.body.location = info->alert == BODY_TRUE ? &dialling->location : NULL;
	return 0;
}

/* A call goes on a pre-established session if that has room, and else on a dialog of its own. */
static struct call *find_room(struct client *client, bool floor_controlled)
{
	struct call *call = standing_vacancy(client);

	if (call)
		return call;

	struct session *session = session_new(client, floor_controlled);

	call = session_add_call(session);
	if (!call)
		session_free(session);
	return call;
}

static int dial(struct radio *radio, struct line *line, const char *name,
		const struct dialling *dialling)
{
	struct call *call = call_find(client_of(radio), name);

	if (call && call->session)
		return line_fail(line, "%s is already in a call with %s", radio->name,
				 radio_shorten(radio, name).text);
	if (call)
		call_free(call); /* a listener to a system call signals, so as to talk back */
	call = find_room(client_of(radio), !line_option(line, "duplex"));
	if (!call)
		return line_fail(line, "%s has no room for a call", radio->name);
	if (dial_read_speech(call, line) < 0) {
		if (!call->session->standing)
			session_free(call->session);
		return -EINVAL;
	}
	call_name(call, name, dialling->info.session);
	call->state = CALL_CALLING;
	call->emergency = dialling->info.emergency == BODY_TRUE;
	if (call->session->standing)
		standing_call(call, &dialling->intent);
	else
		session_offer(call->session, call, &dialling->intent);
	return 0;
}

static int dial_group(struct radio *radio, struct line *line, const char *what,
		      enum body_session kind)
{
	struct dialling dialling = {.intent.what = what, .info.session = kind};

	if (read_dialling(radio, line, &dialling) < 0)
		return -EINVAL;
	if (dialling.targets.count > 1 && !dialling.info.broadcast && !line_option(line, "users"))
		return line_fail(line,
				 "several names need `broadcast`, or `users` if they are users");
	if (dialling.targets.count > 1)
		dialling.intent.body.recipients = &dialling.recipients;
	else
		dialling.info.request_uri = dialling.targets.items[0];
	return dial(radio, line, dialling.targets.items[0], &dialling);
}

int dial_join(struct radio *radio, struct line *line)
{
	return dial_group(radio, line, "join", BODY_SESSION_CHAT);
}

int dial_call(struct radio *radio, struct line *line)
{
	return dial_group(radio, line, "call", BODY_SESSION_PREARRANGED);
}

int dial_private(struct radio *radio, struct line *line)
{
	struct dialling dialling = {.intent.what = "private"};

	if (read_dialling(radio, line, &dialling) < 0)
		return -EINVAL;

	bool first = dialling.targets.count > 1 || line_option(line, "first-to-answer");

	dialling.info.session = first ? BODY_SESSION_FIRST_TO_ANSWER : BODY_SESSION_PRIVATE;
	dialling.info.call_to_alias = flag_of(line, "alias");
	dialling.intent.body.recipients = &dialling.recipients;
	if (line_option(line, "force"))
		dialling.intent.headers = "Priv-Answer-Mode: Auto\r\n";
	else if (!first)
		dialling.intent.headers = line_option(line, "manual") ? "Answer-Mode: Manual\r\n"
								      : "Answer-Mode: Auto\r\n";
	return dial(radio, line, dialling.targets.items[0], &dialling);
}

int dial_rejoin(struct radio *radio, struct line *line)
{
	const struct client *client = client_of(radio);
	struct dialling dialling = {.intent = {.what = "rejoin", .target = client->last_session}};

	if (!client->last_session)
		return line_fail(line, "%s has left no call", radio->name);
	if (read_dialling(radio, line, &dialling) < 0)
		return -EINVAL;
	dialling.info.session = BODY_SESSION_PREARRANGED;
	dialling.info.request_uri = client->last_call;
	return dial(radio, line, client->last_call, &dialling);
}

int dial_establish(struct radio *radio, struct line *line)
{
	uint32_t calls = 1;

	if (line_number(line, line_option(line, "calls"), 1, SESSION_CALLS_MAX, &calls) < 0)
		return -EINVAL;

	struct session *session = session_new(client_of(radio), true);

	session->standing = true;
	while (session->count < calls) {
		if (!session_add_call(session)) {
			session_free(session);
			return line_fail(line, "%s has no room for a session", radio->name);
		}
	}
	session_offer(session, NULL, &(struct intent){.what = "establish"});
	return 0;
}

static int read_ringing(struct radio *radio, struct line *line, struct call **call)
{
	for (const GList *link = client_of(radio)->calls.head; link; link = link->next) {
		*call = link->data;
		if ((*call)->state == CALL_RINGING)
			return 0;
	}
	line_fail(line, "nobody is calling %s", radio->name);
	return -EINVAL;
}

int dial_answer(struct radio *radio, struct line *line)
{
	struct call *call;

	if (read_ringing(radio, line, &call) < 0)
		return -EINVAL;
	session_answer(call);
	return 0;
}

int dial_decline(struct radio *radio, struct line *line)
{
	struct call *call;

	if (read_ringing(radio, line, &call) < 0)
		return -EINVAL;
	session_hang_up(call->session);
	return 0;
}

int dial_leave(struct radio *radio, struct line *line)
{
	struct call *call;

	if (read_any_call(radio, line, line->arguments[0], &call) < 0)
		return -EINVAL;
	if (!call->session)
		return line_fail(line, "%s cannot leave a system call on a bearer", radio->name);
	if (call->session->standing)
		standing_leave(call);
	else
		session_hang_up(call->session);
	return 0;
}

int dial_end(struct radio *radio, struct line *line)
{
	char group[FP_URI_SIZE];
	const struct body_info info = {.request_uri = group,
				       .client_id = client_of(radio)->id,
				       .request_type = "group-call-release"};

	if (radio_read_uri(radio, line, line->arguments[0], group) < 0)
		return -EINVAL;
	agent_send(&client_of(radio)->agent,
		   &(struct outgoing){"MESSAGE", "end", .body = &(struct body){.info = &info}});
	return 0;
}

int dial_select(struct radio *radio, struct line *line)
{
	struct call *call;

	if (read_any_call(radio, line, line->arguments[0], &call) < 0)
		return -EINVAL;
	call_select(call);
	return 0;
}

int dial_prioritise(struct radio *radio, struct line *line)
{
	static const char *const headers[] = {"Priority: urgent\r\n", "Priority: normal\r\n",
					      "Priority: non-urgent\r\n"};
	unsigned int choice = 0;
	struct call *call;

	if (line_choice(line, line->arguments[0], "urgent|normal|non-urgent", &choice) < 0 ||
	    dial_read_changeable(radio, line, line_option(line, "call"), &call) < 0)
		return -EINVAL;

	const struct body_info info = {.request_uri = call->voice.call};

	session_offer(
		call->session, call,
		&(struct intent){"prioritise", .headers = headers[choice], .body.info = &info});
	return 0;
}

int dial_rekey(struct radio *radio, struct line *line)
{
	struct call *call;

	if (dial_read_changeable(radio, line, line->arguments[0], &call) < 0)
		return -EINVAL;
	if (path_rekey(&call->path) < 0)
		return line_fail(line, "%s has no SDES keys in that call", radio->name);
	session_offer(call->session, call, &(struct intent){.what = "rekey"});
	return 0;
}
