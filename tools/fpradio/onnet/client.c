/* SPDX-License-Identifier: BSD-3-Clause */
/* The on-network mode: a radio as an MCPTT client of a server. */
#include "tools/fpradio/onnet/client.h"

#include <errno.h>

#include "tools/fpradio/memory.h"
#include "tools/fpradio/onnet/bearer.h"
#include "tools/fpradio/onnet/dial.h"
#include "tools/fpradio/onnet/service.h"
#include "tools/fpradio/onnet/settings.h"
#include "tools/fpradio/onnet/subscription.h"
#include "tools/fpradio/onnet/talk.h"
#include "tools/fpradio/onnet/urgency.h"

#define SPEECH "[talk] [say=FILE] [for=DURATION]"
#define CALLING "[emergency] [alert] [as=ALIAS] " SPEECH

static const struct command commands[] = {
	{"join", "GROUP [imminent-peril] " CALLING, "join a chat group", dial_join},
	{"call", "GROUP... [users] [broadcast] [imminent-peril] " CALLING,
	 "call a pre-arranged group, a list of users, or system-call for everyone", dial_call},
	{"private", "USER... [manual] [force] [duplex] [alias] [first-to-answer] " CALLING,
	 "call a user, an alias, or the first of several to answer", dial_private},
	{"answer", "", "take the call that rings", dial_answer},
	{"decline", "", "refuse it", dial_decline},
	{"leave", "[CALL]", "leave a call, or give up calling", dial_leave},
	{"rejoin", SPEECH, "go back to the call last left", dial_rejoin},
	{"end", "GROUP", "end its call for everyone", dial_end},
	{"select", "CALL", "make it the call that commands mean", dial_select},
	{"prioritise", "urgent|normal|non-urgent [call=CALL]", "rank a call among the radio's own",
	 dial_prioritise},
	{"rekey", "[CALL]", "change the SDES keys of a call", dial_rekey},
	{"establish", "[calls=N]", "make a pre-established session, which later calls use",
	 dial_establish},
	{"participants", "[CALL]", "follow who is in a call", subscription_participants},

	{"talk", "[FILE] [for=DURATION] [priority=N] [call=CALL]",
	 "get the floor, speak, and release it", talk_say},
	{"press", "[FILE] [for=DURATION] [priority=N] [call=CALL]",
	 "ask for the floor, and speak until `release`", talk_press},
	{"release", "", "give up the floor, or a place in the queue", talk_release},
	{"position", "[call=CALL]", "ask for the place in the queue", talk_ask_position},
	{"revoke", "USER [call=CALL]", "take the floor from a talker", talk_revoke},
	{"clear-queue", "[USER...] [call=CALL]", "cancel queued requests", talk_clear_queue},
	{"media", "on|off [call=CALL]", "resume or stop a call's unicast voice", talk_set_flow},

	{"upgrade", "emergency|imminent-peril [alert] [call=CALL] " SPEECH, "raise a call's rank",
	 urgency_upgrade},
	{"alert", "GROUP", "send an emergency alert", urgency_alert},
	{"cancel", "emergency|imminent-peril|alert [GROUP] [user=USER]", "end that state",
	 urgency_cancel},

	{"affiliate", "GROUP... [user=USER]", "be called with these groups",
	 subscription_affiliate},
	{"deaffiliate", "GROUP... [user=USER]", "no longer", subscription_deaffiliate},
	{"activate", "ALIAS... [take-over]", "take functional aliases", subscription_activate},
	{"deactivate", "ALIAS...", "give them up", subscription_deactivate},
	{"watch", "NAME [aliases]", "follow the status of a user, group or alias",
	 subscription_watch},
	{"regroup", "GROUP MEMBER... [users] [like=GROUP]",
	 "make a temporary group of groups, or of users", service_regroup},
	{"ungroup", "GROUP", "remove it", service_ungroup},

	{"move", "[CELL] [position=LATITUDE,LONGITUDE]", "hand over, and report the location",
	 service_move},
	{"listen", "on|off", "use broadcast bearers, or unicast alone", bearers_listen},
	{"unregister", "", "sign off, but stay switched on", service_sign_off},
	{"register", "", "sign on again", service_sign_on},
	{0},
};

void client_fail(struct client *client, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);

	g_autofree char *cause = g_strdup_vprintf(format, arguments);

	va_end(arguments);
	report(client->agent.radio, "error", FIELDS(TEXT("cause", cause)), "%s", cause);
	work_end(work_begin(), false);
}

static int serve_message(struct client *client, nta_incoming_t *request,
			 const struct message *message)
{
	if (message->body_error)
		return 400;
	switch (message->sip->sip_request->rq_method) {
	case sip_method_invite:
		return session_invited(client, request, message);
	case sip_method_message:
		/* The answer goes first, since the message may call for a request of our own. */
		nta_incoming_treply(request, 200, "OK", TAG_END());
		nta_incoming_destroy(request);
		service_message(client, &message->body);
		return 0;
	case sip_method_options:
		return 200;
	default:
		return 501;
	}
}

/* Radios share a stack, and are told apart by the user part of their Contact. */
static int serve(nta_leg_magic_t *magic, nta_leg_t *leg, nta_incoming_t *request, const sip_t *sip)
{
	const struct radio *radio = radio_find(sip->sip_request->rq_url->url_user ?: "");
	struct message message;

	(void)magic;
	(void)leg;
	if (sip->sip_to->a_tag)
		return 481;
	if (!radio || radio->mode != &on_network_mode)
		return 404;
	message_read(&message, sip, 0);

	int status = serve_message(client_of(radio), request, &message);

	body_free(&message.body);
	return status;
}

static int open_client(struct radio *radio, struct line *line)
{
	struct client *client = allocate(sizeof(*client));
	char address[FP_ENDPOINT_TEXT_SIZE];
	struct stack_settings settings;

	radio->state = client;
	client->agent.radio = radio;
	if (settings_read(client, line, &settings) < 0)
		return -EINVAL;
	client->agent.stack = stack_get(&settings, serve);
	if (!client->agent.stack)
		return line_fail(line, "cannot use the address %s: %s",
				 fp_endpoint_format(&settings.address, address), strerror(errno));
	service_register(client);
	return 0;
}

static void sign_off(struct radio *radio)
{
	struct client *client = client_of(radio);

	for (GList *link = client->sessions.head, *next; link; link = next) {
		next = link->next;
		session_hang_up(link->data);
	}
	subscriptions_clear(client, true);
	service_unregister(client);
}

static void close_client(struct radio *radio)
{
	struct client *client = client_of(radio);

	bearers_clear(client);
	subscriptions_clear(client, false);
	while (client->sessions.head)
		session_free(g_queue_peek_head(&client->sessions));
	timer_stop(&client->registration_timer);
	timer_stop(&client->report_timer);
	agent_close(&client->agent);
	settings_free(client);
	free(client->last_call);
	free(client->last_session);
	free(client);
}

const struct radio_mode on_network_mode = {
	.name = "on-network",
	.synopsis = SETTINGS_SYNOPSIS,
	.commands = commands,
	.open = open_client,
	.sign_off = sign_off,
	.close = close_client,
};
