/* SPDX-License-Identifier: BSD-3-Clause */
/* Turns a struct sip_content into header lines and a body. */
#include "control/sip/private.h"

#include <floorplane/floorplane.h>
#include <stdlib.h>
#include <string.h>

#define WARNING_FIRST 100

/* TS 24.379 table 4.4.2-2, as far as this server uses it. */
static const char *const warnings[] = {
	[100] = "function not allowed",
	[101] = "service authorisation failed",
	[102] = "too many simultaneous affiliations",
	[103] = "maximum simultaneous MCPTT group calls reached",
	[104] = "isfocus not assigned",
	[105] = "subscription not allowed in a broadcast group call",
	[106] = "user not authorised to join chat group",
	[107] = "user not authorised to make private calls",
	[108] = "user not authorised to make chat group calls",
	[109] = "user not authorised to make prearranged group calls",
	[110] = "user declined the call invitation",
	[111] = "group call proceeded without all required group members",
	[112] = "group call abandoned due to required group members not part of the group session",
	[113] = "group document does not exist",
	[115] = "group is disabled",
	[116] = "user is not part of the MCPTT group",
	[117] = "the group identity indicated in the request is a prearranged group",
	[118] = "the group identity indicated in the request is a chat group",
	[119] = "user is not authorised to initiate the group call",
	[120] = "user is not affiliated to this group",
	[121] = "user is not authorised to join the group call",
	[122] = "too many participants",
	[123] = "MCPTT session already exists",
	[125] = "user not authorised to make private call with automatic commencement",
	[126] = "user not authorised to make private call with manual commencement",
	[127] = "user not authorised to be called in private call",
	[137] = "the indicated group call does not exist",
	[138] = "subscription of conference events not allowed",
	[140] = "unable to decrypt XML content",
	[141] = "user unknown to the participating function",
	[142] = "unable to determine the controlling function",
	[143] = "not authorised to force auto answer",
	[144] = "user not authorised to call this particular user",
	[145] = "unable to determine called party",
	[148] = "group is regrouped",
	[149] = "SIP INFO request pending",
	[150] = "invalid combinations of data received in MIME body",
	[153] = "user not authorised to call any of the users requested in the first-to-answer call",
	[156] = "user not authorised to originate a first-to-answer call",
	[159] = "user not authorised to be called by this originating user",
	[160] = "user not authorised to request creation of a regroup",
	[161] = "user not authorised to request removal of a regroup",
	[163] = "the group identity indicated in the request does not exist",
	[164] = "maximum number of service authorizations reached",
	[165] = "group ID for regroup already in use",
	[166] = "a constituent group is in an emergency state",
	[167] = "call is not allowed on the preconfigured group",
	[169] = "user is not authorised to remove regroup in an emergency state",
	[201] = "user not authorised to change the functional alias status",
};

void outbound_add(struct outbound *outbound, const char *name, const char *value)
{
	if (value == NULL)
		return;
	g_string_append(outbound->headers, name);
	g_string_append(outbound->headers, ": ");
	for (; *value != '\0'; value++)
		g_string_append_c(outbound->headers, g_ascii_iscntrl(*value) ? ' ' : *value);
	g_string_append(outbound->headers, "\r\n");
}

void outbound_add_service(struct outbound *outbound)
{
	g_autofree char *identity = g_strdup_printf("<%s>", sip_service_identity());

	outbound_add(outbound, "P-Asserted-Identity", identity);
	outbound_add(outbound, "P-Asserted-Service", SIP_ICSI);
	outbound_add(outbound, "Accept-Contact", "*;+g.3gpp.mcptt;require;explicit");
	outbound_add(outbound, "Accept-Contact", "*;" SIP_ICSI_TAG ";require;explicit");
}

static void add_warning(struct outbound *outbound, int number, const char *reason)
{
	const char *at = strchr(sip_service_identity(), '@');
	const char *host = at != NULL ? at + 1 : strchr(sip_service_identity(), ':') + 1;
	g_autoptr(GString) value = g_string_new(NULL);

	if (reason == NULL && number > 0 && (size_t)number < G_N_ELEMENTS(warnings))
		reason = warnings[number];
	g_string_printf(value, "399 %.*s \"", (int)strcspn(host, ";"), host);
	if (number > 0)
		g_string_append_printf(value, "%d%s", number, reason != NULL ? " " : "");
	for (; reason != NULL && *reason != '\0'; reason++)
		g_string_append_c(value, *reason == '"' || *reason == '\\' ? '\'' : *reason);
	g_string_append_c(value, '"');
	outbound_add(outbound, "Warning", value->str);
}

int sip_message_warning(const struct sip_message *message)
{
	const sip_t *sip = received_of(message)->sip;

	if (sip == NULL || sip->sip_warning == NULL || sip->sip_warning->w_text == NULL)
		return 0;

	uint64_t number = g_ascii_strtoull(sip->sip_warning->w_text, NULL, 10);

	return number >= WARNING_FIRST && number < 1000 ? (int)number : 0;
}

static void add_body(struct outbound *outbound, const struct body *body)
{
	struct body_text text;

	body_write(body, &text);
	if (text.content_type[0] == '\0') {
		free(text.data);
		return;
	}
	outbound->type = g_strdup(text.content_type);
	outbound->text = text.data;
}

struct outbound *outbound_new(const struct sip_content *content)
{
	struct outbound *outbound = g_new0(struct outbound, 1);

	outbound->headers = g_string_sized_new(512);
	if (content == NULL)
		return outbound;
	for (const struct sip_field *field = content->fields; field && field->name; field++)
		outbound_add(outbound, field->name, field->value);
	if (content->warning != 0 || content->reason != NULL)
		add_warning(outbound, content->warning, content->reason);
	if (content->body != NULL) {
		add_body(outbound, content->body);
	} else if (content->text != NULL) {
		outbound->type = g_strdup(content->type);
		outbound->text = g_strdup(content->text);
	}
	return outbound;
}

struct outbound *outbound_copy(const struct outbound *outbound)
{
	struct outbound *copy =
		outbound_new(&(struct sip_content){.type = outbound->type, .text = outbound->text});

	g_string_assign(copy->headers, outbound->headers->str);
	return copy;
}

void outbound_free(struct outbound *outbound)
{
	if (outbound == NULL)
		return;
	/* A session description may hold keys. */
	if (outbound->text != NULL)
		explicit_bzero(outbound->text, strlen(outbound->text));
	g_string_free(outbound->headers, true);
	g_free(outbound->type);
	g_free(outbound->text);
	g_free(outbound);
}
