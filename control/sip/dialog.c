/* SPDX-License-Identifier: BSD-3-Clause */
/* Dialogs: opening, retargeting, saving and restoring them. */
#include "control/record.h"
#include "control/sip/private.h"
#include "lib/base/clock.h"

#include <floorplane/floorplane.h>
#include <inttypes.h>
#include <string.h>

/*
 * Sending a request does not outdate a saved dialog: a restored one skips more sequence numbers
 * than can have been used since it was saved.
 */
#define SEQUENCE_SKIP 1000
#define MS_PER_SEQUENCE_NUMBER 100

#define DATAGRAM_BODY_MAX 60000 /* leaves room for the headers */

static enum sip_transport transport_of(const char *uri)
{
	if (uri != NULL && (strstr(uri, "transport=tls") != NULL || g_str_has_prefix(uri, "sips:")))
		return SIP_OVER_TLS;
	return uri != NULL && strstr(uri, "transport=tcp") != NULL ? SIP_OVER_TCP : SIP_OVER_UDP;
}

static char *contact_uri(const char *user, const char *peer)
{
	static const char *const parameters[] = {"", ";transport=tcp", ";transport=tls"};
	enum sip_transport transport = transport_of(peer);
	char address[FP_ENDPOINT_TEXT_SIZE];

	return g_strdup_printf("sip:%s@%s%s", user,
			       fp_endpoint_format(agent_address(peer, transport), address),
			       parameters[transport]);
}

static bool opened(struct dialog *dialog, const char *hop, const char *peer, char *contact)
{
	if (dialog->leg == NULL) {
		g_free(contact);
		return false;
	}
	dialog->hop = g_strdup(hop);
	dialog->peer = g_strdup(peer != NULL ? peer : "");
	dialog->contact = contact;
	agent.statistics.dialogs++;
	return true;
}

static char *address_text(su_home_t *home, const sip_addr_t *address)
{
	return g_strconcat("<", url_as_string(home, address->a_url), ">",
			   address->a_tag != NULL ? ";tag=" : NULL, address->a_tag, NULL);
}

/* sofia-sip keeps these too, but does not give them back. */
static void note_identifiers(struct dialog *dialog, const struct received *message,
			     const sip_addr_t *local, const sip_addr_t *remote)
{
	dialog->call_id = g_strdup(message->message.call_id);
	dialog->local = address_text(msg_home(message->msg), local);
	dialog->remote = address_text(msg_home(message->msg), remote);
}

bool dialog_accept(struct dialog *dialog, struct received *request, const char *user,
		   nta_request_f *callback, void *context)
{
	const struct sip_message *message = &request->message;
	const sip_t *sip = request->sip;
	su_home_t *home = msg_home(request->msg);
	sip_to_t *local = sip_to_dup(home, sip->sip_to);
	char tag[SIP_TOKEN_SIZE];

	if (message->sender.uri == NULL || local == NULL ||
	    sip_to_tag(home, local, sip_token(tag)) < 0)
		return false;
	dialog->leg = nta_leg_tcreate(agent.nta, callback, context, SIPTAG_FROM(local),
				      SIPTAG_TO(sip->sip_from), SIPTAG_CALL_ID(sip->sip_call_id),
				      NTATAG_REMOTE_CSEQ(sip->sip_cseq->cs_seq),
				      SIPTAG_CSEQ_STR("1"), TAG_END());
	if (dialog->leg == NULL)
		return false;
	nta_incoming_tag(request->transaction, tag);
	note_identifiers(dialog, request, local, sip->sip_from);
	nta_leg_server_route(dialog->leg, sip->sip_record_route, sip->sip_contact);

	bool routed = message->trusted && sip->sip_record_route != NULL;

	return opened(dialog, routed ? NULL : message->sender.hop, message->identity,
		      contact_uri(user, message->sender.hop));
}

bool dialog_start(struct dialog *dialog, const struct sip_target *target, const char *user,
		  nta_request_f *callback, void *context)
{
	const char *next = target->route != NULL ? target->route : target->uri;

	dialog->leg = client_leg(target, callback, context);
	return opened(dialog, target->hop, target->user,
		      contact_uri(user, target->hop != NULL ? target->hop : next));
}

void dialog_establish(struct dialog *dialog, const struct received *response, bool routed)
{
	const sip_t *sip = response->sip;

	nta_leg_rtag(dialog->leg, sip->sip_to->a_tag);
	note_identifiers(dialog, response, sip->sip_from, sip->sip_to);
	nta_leg_client_route(dialog->leg, sip->sip_record_route, sip->sip_contact);
	if (routed && sip->sip_record_route != NULL)
		g_clear_pointer(&dialog->hop, g_free);
}

void dialog_retarget(struct dialog *dialog, const struct received *request)
{
	if (request->message.sender.uri != NULL)
		nta_leg_server_route(dialog->leg, NULL, request->sip->sip_contact);
	if (dialog->hop == NULL || request->message.sender.hop == NULL)
		return;
	g_free(dialog->hop);
	dialog->hop = g_strdup(request->message.sender.hop);
}

void dialog_add_contact(const struct dialog *dialog, struct outbound *outbound)
{
	g_autofree char *value =
		g_strconcat("<", dialog->contact, ">;+g.3gpp.mcptt;" SIP_ICSI_TAG ";isfocus", NULL);

	outbound_add(outbound, "Contact", value);
}

bool dialog_can_carry(const struct dialog *dialog, const struct outbound *outbound)
{
	return outbound->text == NULL || strlen(outbound->text) <= DATAGRAM_BODY_MAX ||
	       transport_of(dialog->contact) != SIP_OVER_UDP;
}

json_t *dialog_save(const struct dialog *dialog)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};
	const sip_route_t *route = NULL;
	const sip_contact_t *target = NULL;

	nta_leg_get_route(dialog->leg, &route, &target);

	json_t *saved = json_pack(
		"{s:s, s:s, s:s, s:s*, s:s, s:s, s:s*, s:s*, s:I, s:I, s:I}", "call_id",
		dialog->call_id, "local", dialog->local, "remote", dialog->remote, "target",
		target != NULL ? url_as_string(home, target->m_url) : NULL, "peer", dialog->peer,
		"contact", dialog->contact, "hop", dialog->hop, "route", route_text(home, route),
		"sequence", (json_int_t)nta_leg_get_seq(dialog->leg), "remote_sequence",
		(json_int_t)nta_leg_get_rseq(dialog->leg), "saved_ms", (json_int_t)clock_wall_ms());

	su_home_deinit(home);
	return saved;
}

static void restore_route(struct dialog *dialog, const char *route, const char *target)
{
	su_home_t home[1] = {SU_HOME_INIT(home)};

	nta_leg_server_route(dialog->leg, route != NULL ? sip_record_route_make(home, route) : NULL,
			     target != NULL ? sip_contact_format(home, "<%s>", target) : NULL);
	su_home_deinit(home);
}

/* Another node may have saved the dialog, so only the user part of our Contact stays. */
static char *restored_contact(const json_t *saved)
{
	const char *contact = record_text(saved, "contact");
	const char *start = contact + (g_str_has_prefix(contact, "sip:") ? strlen("sip:") : 0);
	g_autofree char *user = g_strndup(start, strcspn(start, "@"));

	return contact_uri(user, contact);
}

bool dialog_restore(struct dialog *dialog, const json_t *saved, nta_request_f *callback,
		    void *context)
{
	uint64_t now = clock_wall_ms();
	uint64_t age_ms = now - MIN(now, record_number(saved, "saved_ms"));
	char sequence[24];

	if (record_text(saved, "call_id") == NULL || record_text(saved, "contact") == NULL)
		return false;
	g_snprintf(sequence, sizeof(sequence), "%" PRIu64,
		   record_number(saved, "sequence") + SEQUENCE_SKIP +
			   age_ms / MS_PER_SEQUENCE_NUMBER);
	dialog->leg = nta_leg_tcreate(agent.nta, callback, context,
				      SIPTAG_FROM_STR(record_text(saved, "local")),
				      SIPTAG_TO_STR(record_text(saved, "remote")),
				      SIPTAG_CALL_ID_STR(record_text(saved, "call_id")),
				      NTATAG_REMOTE_CSEQ(record_number(saved, "remote_sequence")),
				      SIPTAG_CSEQ_STR(sequence), TAG_END());
	if (!opened(dialog, record_text(saved, "hop"), record_text(saved, "peer"),
		    restored_contact(saved)))
		return false;
	dialog->call_id = g_strdup(record_text(saved, "call_id"));
	dialog->local = g_strdup(record_text(saved, "local"));
	dialog->remote = g_strdup(record_text(saved, "remote"));
	restore_route(dialog, record_text(saved, "route"), record_text(saved, "target"));
	return true;
}

void dialog_close(struct dialog *dialog)
{
	if (dialog->leg == NULL)
		return;
	nta_leg_destroy(dialog->leg);
	g_free(dialog->call_id);
	g_free(dialog->local);
	g_free(dialog->remote);
	g_free(dialog->hop);
	g_free(dialog->peer);
	g_free(dialog->contact);
	*dialog = (struct dialog){0};
	agent.statistics.dialogs--;
}
