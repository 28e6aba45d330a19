/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio's standing with the server outside calls: registration, location and regroups. */
#include "tools/fpradio/onnet/service.h"

#include <errno.h>

#include "tools/fpradio/onnet/bearer.h"
#include "tools/fpradio/onnet/settings.h"
#include "tools/fpradio/onnet/urgency.h"

#define RETRY_MS 5000 /* after a refresh has failed */

static void publish_settings(struct client *client)
{
	bool manual = client->answering == ANSWER_MANUAL;
	const struct body_settings settings = {client->id,
					       manual ? BODY_ANSWER_MANUAL : BODY_ANSWER_AUTOMATIC};
	const struct body_info info = {.request_uri = client->agent.radio->user,
				       .client_id = client->id};

	agent_send(
		&client->agent,
		&(struct outgoing){"PUBLISH", "settings",
				   .headers = "Event: poc-settings\r\n" AGENT_FOREVER,
				   .body = &(struct body){.info = &info, .settings = &settings}});
}

static void report_location(struct client *client, const char *what, const char *trigger,
			    const char *id)
{
	struct body_location location = service_location(client, false);
	const struct body_info info = {.client_id = client->id};

	location.trigger = trigger;
	location.id = id;
	agent_send(
		&client->agent,
		&(struct outgoing){"MESSAGE", what,
				   .body = &(struct body){.info = &info, .location = &location}});
}

static void refresh(void *client)
{
	service_register(client);
}

static bool on_registered(void *owner, const struct message *response)
{
	struct client *client = owner;
	char address[FP_ENDPOINT_TEXT_SIZE];
	char cell[FP_CELL_TEXT_SIZE];

	if (response->status >= 300 && client->registered)
		timer_start(&client->registration_timer, RETRY_MS, refresh, client);
	if (response->status / 100 != 2)
		return false;

	const sip_expires_t *expires = response->sip->sip_expires;
	uint64_t seconds = MIN(client->expires_s, expires ? MAX(expires->ex_delta, 1) : UINT32_MAX);

	timer_start(&client->registration_timer, seconds * 1000 / 2, refresh, client);
	if (client->registered)
		return false;
	client->registered = true;
	fp_endpoint_format(&client->paths.address, address);
	fp_cell_format(client->agent.cell, cell);
	report(client->agent.radio, "registered",
	       FIELDS(TEXT("user", client->agent.radio->user), TEXT("address", address),
		      TEXT("cell", cell)),
	       "is registered from %s%s%s", address, client->agent.cell ? " in cell " : "",
	       client->agent.cell ? cell : "");
	publish_settings(client);
	if (client->position.known)
		report_location(client, "move", NULL, NULL);
	return false;
}

static void send_register(struct client *client, uint32_t expires_s)
{
	struct agent *agent = &client->agent;
	g_autofree char *registrar = g_strconcat("sip:", agent->radio->domain, NULL);
	g_autofree char *headers = g_strdup_printf("Expires: %u\r\n", expires_s);
	const struct body_info info = {.access_token = agent->token, .client_id = client->id};

	agent_disown(agent, client);
	timer_stop(&client->registration_timer);
	agent_send(agent, &(struct outgoing){.method = "REGISTER",
					     .what = expires_s ? "register" : NULL,
					     .target = registrar,
					     .headers = headers,
					     .body = &(struct body){.info = &info},
					     .answered = expires_s ? on_registered : NULL,
					     .owner = client});
}

void service_register(struct client *client)
{
	send_register(client, client->expires_s);
}

void service_unregister(struct client *client)
{
	if (!client->registered)
		return;
	client->registered = false;
	timer_stop(&client->report_timer);
	bearers_clear(client);
	send_register(client, 0);
}

int service_sign_on(struct radio *radio, struct line *line)
{
	(void)line;
	service_register(client_of(radio));
	return 0;
}

int service_sign_off(struct radio *radio, struct line *line)
{
	(void)line;
	service_unregister(client_of(radio));
	return 0;
}

struct body_location service_location(const struct client *client, bool emergency)
{
	return (struct body_location){
		.kind = BODY_LOCATION_REPORT,
		.emergency = emergency,
		.cell = client->agent.cell,
		.point = client->position,
	};
}

int service_move(struct radio *radio, struct line *line)
{
	struct client *client = client_of(radio);
	char cell[FP_CELL_TEXT_SIZE];

	if (settings_read_position(line, &client->position) < 0 ||
	    line_cell(line, line->arguments[0], &client->agent.cell) < 0)
		return -EINVAL;
	report(radio, "moved", FIELDS(TEXT("cell", fp_cell_format(client->agent.cell, cell))),
	       "is in cell %s", fp_cell_format(client->agent.cell, cell));
	report_location(client, "move", "CellChange", NULL);
	return 0;
}

static void on_period(void *context)
{
	struct client *client = context;

	report_location(client, NULL, "PeriodicReport", NULL);
	timer_start(&client->report_timer, client->report_period_s * UINT64_C(1000), on_period,
		    client);
}

/* The first period is drawn at random, so that radios switched on together do not report so. */
static void on_location(struct client *client, const struct body_location *location)
{
	uint64_t period_ms = location->period_s * UINT64_C(1000);

	if (location->kind == BODY_LOCATION_REQUEST)
		report_location(client, NULL, NULL, location->id);
	if (location->kind != BODY_LOCATION_CONFIGURATION)
		return;
	client->report_period_s = location->period_s;
	timer_stop(&client->report_timer);
	if (period_ms && (client->agent.cell || client->position.known))
		timer_start(&client->report_timer, period_ms / 2 + radio_random() % (period_ms / 2),
			    on_period, client);
}

void service_message(struct client *client, const struct body *body)
{
	struct radio *radio = client->agent.radio;
	const struct body_regroup *regroup = body->regroup;

	if (body->mbms)
		bearers_announced(client, body);
	if (body->location)
		on_location(client, body->location);
	if (regroup)
		report(radio, regroup->remove ? "ungrouped" : "regrouped",
		       FIELDS(TEXT("group", regroup->uri)), "is %s the temporary group %s",
		       regroup->remove ? "out of" : "in", radio_shorten(radio, regroup->uri).text);
	urgency_notice(client, NULL, body);
}

static void send_regroup(struct radio *radio, const char *what, const struct body_regroup *regroup)
{
	struct client *client = client_of(radio);
	const struct body_info info = {.client_id = client->id};

	agent_send(&client->agent,
		   &(struct outgoing){"MESSAGE", what,
				      .body = &(struct body){.info = &info, .regroup = regroup}});
}

int service_regroup(struct radio *radio, struct line *line)
{
	const char *like = line_option(line, "like");
	char pattern[FP_URI_SIZE];
	struct radio_uris names;

	if (radio_read_uris(radio, line, &names) < 0 ||
	    (like && radio_read_uri(radio, line, like, pattern) < 0))
		return -EINVAL;

	struct body_regroup regroup = {.uri = names.items[0],
				       .preconfigured_group = like ? pattern : NULL};

	*(line_option(line, "users") ? &regroup.users : &regroup.groups) =
		(struct body_list){names.items + 1, names.count - 1};
	send_regroup(radio, "regroup", &regroup);
	return 0;
}

int service_ungroup(struct radio *radio, struct line *line)
{
	char group[FP_URI_SIZE];

	if (radio_read_uri(radio, line, line->arguments[0], group) < 0)
		return -EINVAL;
	send_regroup(radio, "ungroup", &(struct body_regroup){.remove = true, .uri = group});
	return 0;
}
