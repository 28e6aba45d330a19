/* SPDX-License-Identifier: BSD-3-Clause */

/* Pre-established sessions: the INVITE that makes one, and each REFER (TS 24.379 clause 8). */
#include "control/auth/security.h"
#include "control/calls/private.h"

#include <string.h>

#define REFER_HEADERS_MAX 32

void standing_establish(struct sip_message *request, const struct party *party)
{
	struct line *line = line_new(party, 0);

	line->standing = true;
	line->legs->media.protection = security_implied(request->body->sdp);
	if (line_accept(line, request, NULL))
		leg_enter(line->legs);
}

static bool protection_suits(const struct leg *leg, const struct call *call)
{
	uint8_t own = leg->media.protection;

	if (call->rules->protect_floor &&
	    !(security_participant_flags(leg->media.security) & FP_PARTICIPANT_SECURE_FLOOR))
		return false;
	return own == call->protection ||
	       (call->protection == PROTECTION_MIXED && own != PROTECTION_END_TO_END);
}

/* One whose Disconnect is still unacknowledged comes last, as Acknowledge names no message. */
struct leg *standing_leg_for(const struct line *line, const struct call *call)
{
	struct leg *chosen = NULL;

	if (!line->standing || line->unanswered)
		return NULL;
	for (struct leg *leg = line->legs; leg != NULL; leg = leg->next)
		if (leg->call == NULL && leg->media.floor.family != FP_NO_ADDRESS &&
		    g_ascii_strcasecmp(leg->media.codec.name, call->codec.name) == 0 &&
		    protection_suits(leg, call) && (chosen == NULL || chosen->notice != NULL))
			chosen = leg;
	return chosen;
}

/* A REFER taken apart. Its target's URI may carry the headers and body of an INVITE. */
struct referral {
	struct sip_message *request;
	GPtrArray *targets;
	char **headers; /* "name=value", unescaped */
	struct body body;
};

static const char *referral_header(const struct referral *referral, const char *name)
{
	size_t length = strlen(name);

	for (char **header = referral->headers; header != NULL && *header != NULL; header++)
		if (g_ascii_strncasecmp(*header, name, length) == 0 && (*header)[length] == '=')
			return *header + length + 1;
	return sip_message_header(referral->request, name, 0);
}

static void add_target(struct referral *referral, const char *uri)
{
	size_t length = strcspn(uri, "?");

	g_ptr_array_add(referral->targets, g_strndup(uri, length));
	if (uri[length] == '\0' || referral->headers != NULL)
		return;
	referral->headers = g_strsplit(uri + length + 1, "&", REFER_HEADERS_MAX);
	for (char **header = referral->headers; *header != NULL; header++) {
		char *plain = g_uri_unescape_string(*header, NULL) ?: g_strdup("");

		g_free(*header);
		*header = plain;
	}
}

/* Returns NULL, or why it cannot be read. */
static const char *referral_read(struct referral *referral, const char *refer_to)
{
	const struct body_list *listed = referral->request->body->recipients;

	if (g_ascii_strncasecmp(refer_to, "cid:", strlen("cid:")) != 0)
		add_target(referral, refer_to);
	else
		for (size_t i = 0; listed != NULL && i < listed->count; i++)
			add_target(referral, listed->items[i]);
	if (referral->targets->len == 0)
		return "Refer-To names no resource list";

	const char *text = referral->headers != NULL ? referral_header(referral, "body") : NULL;

	if (text != NULL && body_read(&referral->body, referral_header(referral, "Content-Type"),
				      text, strlen(text)) < 0)
		return "the body in the target's URI cannot be read";
	return NULL;
}

static void accept_refer(struct sip_message *request)
{
	sip_respond(request, 200,
		    &(struct sip_content){.fields = SIP_FIELDS({"Refer-Sub", "false"})});
}

static struct leg *leg_in(const struct line *line, const char *uri)
{
	const struct call *call = call_by_session(uri) ?: call_to(uri);

	for (struct leg *leg = line->legs; leg != NULL && call != NULL; leg = leg->next)
		if (leg->call == call)
			return leg;
	return NULL;
}

/* A REFER for a call that the line is in already changes its precedence or its urgency. */
static void modify(struct leg *leg, const struct attempt *attempt, const char *priority)
{
	const char *scope = call_scope(leg->call);

	if (!urgency_permits(attempt->request, &attempt->party, scope, attempt->info, true))
		return;
	urgency_apply(attempt->request, &attempt->party, scope, attempt->info, true);
	precedence_set(leg, precedence_parse(priority, leg->precedence));
	accept_refer(attempt->request);
}

static void refer_to_call(struct line *line, const struct referral *referral)
{
	static const struct body_info no_info;
	const struct body *outer = referral->request->body;
	const char *priority = referral_header(referral, "Priority");
	struct attempt attempt = {
		.request = referral->request,
		.party = line->party,
		.info = referral->body.info ?: (outer->info ?: &no_info),
		.offer = referral->body.sdp ?: outer->sdp,
		.targets = {(const char *const *)referral->targets->pdata, referral->targets->len},
		.line = line,
		.commencement = commencement_parse(referral_header(referral, "Answer-Mode"),
						   referral_header(referral, "Priv-Answer-Mode")),
		.precedence = precedence_parse(priority, PRECEDENCE_NORMAL),
	};
	const char *target = attempt.targets.items[0];
	const struct call *rejoined = call_by_session(target);
	struct leg *leg = leg_in(line, target);

	if (rejoined != NULL && rejoined->target != NULL)
		attempt.targets = (struct body_list){(const char *const *)&rejoined->target, 1};
	if (leg != NULL && attempt.info->broadcast != BODY_TRUE)
		modify(leg, &attempt, priority);
	else if (is_session_identity(attempt.targets.items[0]))
		sip_refuse(attempt.request, 404, 137);
	else
		attempt_route(&attempt);
}

static void refer_to_leave(struct line *line, struct sip_message *request, const char *uri)
{
	struct leg *leg = leg_in(line, uri);

	if (leg == NULL) {
		sip_refuse(request, 404, 137);
		return;
	}
	leg_leave(leg, END_LEFT);
	accept_refer(request);
}

static char *uri_in(const char *header)
{
	const char *bracket = strchr(header, '<');
	const char *uri = bracket != NULL ? bracket + 1 : header;

	return g_strndup(uri, strcspn(uri, ">"));
}

bool standing_refer(struct line *line, struct sip_message *request)
{
	if (!line->standing || line->unanswered)
		return false;

	g_autofree char *refer_to = uri_in(sip_message_header(request, "Refer-To", 0) ?: "cid:");
	g_autoptr(GPtrArray) targets = g_ptr_array_new_with_free_func(g_free);
	struct referral referral = {.request = request, .targets = targets};
	const char *error = referral_read(&referral, refer_to);

	if (error != NULL)
		sip_reject(request, sip_fault(400, error));
	else if (strcasestr(targets->pdata[0], ";method=BYE") != NULL)
		refer_to_leave(line, request, targets->pdata[0]);
	else
		refer_to_call(line, &referral);
	body_free(&referral.body);
	g_strfreev(referral.headers);
	return true;
}

/* Outside the dialog, a REFER goes to the Contact of one of its sender's own sessions. */
static bool on_refer(struct sip_message *request)
{
	char wanted[CALL_NAME_SIZE], name[CALL_NAME_SIZE];

	if (service_sender(request) == NULL)
		return sip_refuse(request, 404, 141);
	session_name(wanted, request->uri);
	for (const struct device *device = service_devices(service_sender(request)->user->id);
	     device != NULL; device = device->next) {
		for (const GSList *each = device_lines(device); each != NULL; each = each->next) {
			struct line *line = each->data;

			if (line->standing &&
			    strcmp(session_name(name, sip_session_contact(line->session)),
				   wanted) == 0)
				return standing_refer(line, request);
		}
	}
	return false;
}

void standing_start(void)
{
	sip_handle("REFER", NULL, on_refer);
}
