/* SPDX-License-Identifier: BSD-3-Clause */
/* Calls on a pre-established session: REFER, Connect and Disconnect (TS 24.379 clause 8). */
#include "tools/fpradio/onnet/standing.h"

#include "lib/codec/mcpc.h"
#include "tools/fpradio/memory.h"

#define LIST_ID "targets@fpradio"
#define ACKNOWLEDGE_SIZE 32

struct call *standing_vacancy(const struct client *client)
{
	for (const GList *link = client->sessions.head; link; link = link->next) {
		const struct session *session = link->data;

		for (size_t i = 0; session->standing && session->confirmed && i < session->count;
		     i++)
			if (session->calls[i]->state == CALL_VACANT)
				return session->calls[i];
	}
	return NULL;
}

static bool on_referred(void *owner, const struct message *response)
{
	struct call *call = owner;

	if (response->status >= 300 && call->state == CALL_CALLING)
		call_end(call, NULL);
	return false;
}

static void refer(struct call *call, const char *what, const char *refer_to,
		  const struct body *body)
{
	g_autofree char *headers = g_strdup_printf(
		"Refer-To: <%s>\r\nRefer-Sub: false\r\nSupported: norefersub\r\n", refer_to);

	agent_send(&call->client->agent,
		   &(struct outgoing){"REFER", what, call->session->leg, .headers = headers,
				      .body = body, .answered = on_referred, .owner = call});
}

static void add_header(GString *uri, const char *name, const char *value)
{
	g_string_append_printf(uri, "%c%s=", strchr(uri->str, '?') ? '&' : '?', name);
	g_string_append_uri_escaped(uri, value, NULL, false);
}

/* The URI of a list entry carries what would be the INVITE's headers and body. */
static char *entry_for(const char *target, const struct intent *intent)
{
	GString *uri = g_string_new(target);
	g_auto(GStrv) lines = g_strsplit(intent->headers ?: "", "\r\n", -1);
	struct body_text text;

	for (char **line = lines; *line && **line; line++) {
		g_auto(GStrv) parts = g_strsplit(*line, ": ", 2);

		add_header(uri, parts[0], parts[1]);
	}
	body_write(&(struct body){.info = intent->body.info}, &text);
	add_header(uri, "Content-Type", text.content_type);
	add_header(uri, "body", text.data);
	free(text.data);
	return g_string_free(uri, false);
}

void standing_call(struct call *call, const struct intent *intent)
{
	const char *name = call->voice.call;
	const struct body_list *targets = intent->body.recipients ?: &(struct body_list){&name, 1};
	g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(g_free);

	for (size_t i = 0; i < targets->count; i++)
		g_ptr_array_add(entries, entry_for(targets->items[i], intent));
	call->set_up_work = work_begin();
	refer(call, intent->what, "cid:" LIST_ID,
	      &(struct body){
		      .recipients = &(struct body_list){(const void *)entries->pdata, entries->len},
		      .recipients_id = LIST_ID,
		      .location = intent->body.location,
	      });
}

void standing_leave(struct call *call)
{
	g_autofree char *refer_to =
		g_strconcat(call->identity ?: call->session->identity, ";method=BYE", NULL);

	call_end(call, REPORT_LEFT_FREELY);
	refer(call, "leave", refer_to, NULL);
}

static void acknowledge(struct call *call, enum mcpc_reason_code code)
{
	const struct mcpc_message message = {
		.type = MCPC_ACKNOWLEDGE,
		.ssrc = call->path.peer_options.floor_ssrc ?: call->sender.next.ssrc,
		.fields = MCPC_REASON_CODE,
		.reason_code = code,
	};
	uint8_t packet[ACKNOWLEDGE_SIZE];
	int length = mcpc_encode(&message, packet, sizeof(packet));

	if (length > 0)
		path_send(&call->path, packet, length);
}

/* The identity goes into a Refer-To header later. */
static void keep_identity(struct call *call, const struct mcpc_message *connect)
{
	char texts[2][FP_URI_SIZE];
	const char *identity = call_read_uri(connect->session, texts[0]);

	replace(&call->identity,
		identity ? radio_uri(call->voice.radio, identity, texts[1]) : NULL);
}

/* The server chooses the line for a call that we asked for, and may choose another than we did. */
static void follow_choice(struct call *chosen, const char *group)
{
	const struct session *session = chosen->session;

	for (size_t i = 0; i < session->count && chosen->state == CALL_VACANT; i++) {
		struct call *call = session->calls[i];

		if (call->state == CALL_CALLING && (!group || !strcasecmp(group, call->voice.call)))
			call_transfer(call, chosen);
	}
}

static void on_connect(struct call *call, const struct mcpc_message *connect)
{
	struct radio *radio = call->voice.radio;
	char texts[2][FP_URI_SIZE];
	const char *group = call_read_uri(connect->group, texts[0]);
	const char *caller = call_read_uri(connect->inviting_user, texts[1]);

	if (!caller)
		follow_choice(call, group);
	keep_identity(call, connect);
	if (call->state == CALL_ACTIVE)
		return;
	if (call->state == CALL_VACANT) {
		call_name(call, group ?: caller ?: "",
			  group ? BODY_SESSION_PREARRANGED : BODY_SESSION_PRIVATE);
		report(radio, "invited",
		       FIELDS(TEXT("call", call->voice.call), TEXT("caller", caller),
			      FLAG("manual", false)),
		       "is called by %s", radio_shorten(radio, caller).text);
	}
	call->path.floor_controlled = !(connect->fields & MCPC_STREAMS) || connect->streams.control;
	call_begin(call);
	call_press_answered(call);
}

/* One that names the call last left must not end the next, which may be on the same line by now. */
static void on_disconnect(struct call *call, const struct mcpc_message *disconnect)
{
	char text[FP_URI_SIZE];
	const char *identity = call_read_uri(disconnect->session, text);

	if (call->state != CALL_ACTIVE && !g_strcmp0(identity, call->client->last_session))
		return;
	follow_choice(call, NULL);
	if (call->state == CALL_CALLING)
		client_fail(call->client, "the call to %s has failed",
			    radio_shorten(call->voice.radio, call->voice.call).text);
	call_end(call, "the server has ended it");
}

void standing_input(struct call *call, const struct rtcp_packet *packet)
{
	struct mcpc_message message;

	if (!call->session->standing || mcpc_decode(packet, &message) < 0) {
		totals.rejected++;
		return;
	}
	if (message.ack_required)
		acknowledge(call, MCPC_ACCEPTED);
	if (message.type == MCPC_CONNECT)
		on_connect(call, &message);
	else if (message.type == MCPC_DISCONNECT)
		on_disconnect(call, &message);
}
