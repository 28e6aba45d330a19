/* SPDX-License-Identifier: BSD-3-Clause */
/* The commands of floor control. */
#include "tools/fpradio/onnet/talk.h"

#include <errno.h>

#include "lib/codec/mcpt_list.h"
#include "tools/fpradio/onnet/dial.h"

static int read_call(struct radio *radio, struct line *line, struct call **call)
{
	return dial_read_call(radio, line, line_option(line, "call"), call);
}

static int press(struct radio *radio, struct line *line, enum button_wish wish)
{
	uint32_t priority = 0;
	struct call *call;

	if (read_call(radio, line, &call) < 0 ||
	    line_number(line, line_option(line, "priority"), 1, UINT8_MAX, &priority) < 0 ||
	    sender_load_line(&call->sender, line, line->arguments[0], wish == BUTTON_ANSWER) < 0)
		return -EINVAL;
	call_press(call, priority, wish);
	return 0;
}

int talk_say(struct radio *radio, struct line *line)
{
	return press(radio, line, BUTTON_SPEECH);
}

int talk_press(struct radio *radio, struct line *line)
{
	return press(radio, line, BUTTON_ANSWER);
}

/* The button that is down may be that of a call which is no longer selected. */
int talk_release(struct radio *radio, struct line *line)
{
	(void)line;
	for (const GList *link = client_of(radio)->calls.head; link; link = link->next)
		if (((struct call *)link->data)->button.down)
			call_release(link->data);
	return 0;
}

int talk_ask_position(struct radio *radio, struct line *line)
{
	struct call *call;

	if (read_call(radio, line, &call) < 0)
		return -EINVAL;
	if (call->floor.state != FLOOR_QUEUED)
		return line_fail(line, "%s is not queued", radio->name);
	floor_client_ask_position(&call->floor);
	return 0;
}

int talk_set_flow(struct radio *radio, struct line *line)
{
	unsigned int on = 0;
	struct call *call;

	if (line_choice(line, line->arguments[0], "off|on", &on) < 0 ||
	    read_call(radio, line, &call) < 0)
		return -EINVAL;
	floor_client_set_flow(&call->floor, on);
	return 0;
}

int talk_revoke(struct radio *radio, struct line *line)
{
	char user[FP_URI_SIZE];
	struct call *call;

	if (read_call(radio, line, &call) < 0 ||
	    radio_read_uri(radio, line, line->arguments[0], user) < 0)
		return -EINVAL;
	call_send_floor(call, &(struct mcpt_message){.type = MCPT_REVOKE_REQUEST,
						     .fields = MCPT_REVOKED_USER,
						     .revoked_user = octets_of(user)});
	return 0;
}

int talk_clear_queue(struct radio *radio, struct line *line)
{
	struct mcpt_list list = {0};
	struct radio_uris users;
	struct call *call;

	if (read_call(radio, line, &call) < 0 || radio_read_uris(radio, line, &users) < 0)
		return -EINVAL;
	for (size_t i = 0; i < users.count; i++)
		if (!mcpt_list_add_text(&list, octets_of(users.items[i])))
			return line_fail(line, "so many users do not fit in one message");
	call_send_floor(call,
			&(struct mcpt_message){
				.type = MCPT_QUEUED_REQUESTS,
				.fields = MCPT_PURPOSE | (users.count ? MCPT_QUEUED_USERS : 0),
				.purpose = MCPT_CANCEL_REQUEST,
				.queued_users = mcpt_list_value(&list),
			});
	return 0;
}
