/* SPDX-License-Identifier: BSD-3-Clause */

/* From an INVITE to the policy that it concerns, and from there into a call. */
#include "control/auth/auth.h"
#include "control/auth/security.h"
#include "control/calls/private.h"

#include <string.h>

/* Consoles and gateways that have no other codec may start a call in this one. */
#define FALLBACK_CODEC "PCMU"

static bool names_anyone(const char *uri)
{
	return group_policy(uri) != NULL || directory_user(service_directory(), uri) != NULL;
}

struct body_list attempt_targets(const struct sip_message *request)
{
	const struct body *body = request->body;
	const struct call *rejoined = call_by_session(request->uri);

	if (rejoined != NULL && rejoined->target != NULL)
		return (struct body_list){(const char *const *)&rejoined->target, 1};
	if (body->recipients != NULL && body->recipients->count > 0)
		return *body->recipients;
	if (body->info != NULL && body->info->request_uri != NULL)
		return (struct body_list){&body->info->request_uri, 1};
	return (struct body_list){&request->uri, names_anyone(request->uri)};
}

bool party_identify(struct party *party, char user[FP_URI_SIZE], struct sip_message *request)
{
	const struct body_info *info = request->body->info;
	struct device *device = service_sender(request);

	if (device != NULL) {
		*party = party_of(device);
		return true;
	}
	if (request->partner != NULL && info != NULL && info->calling_user != NULL &&
	    identity_normalise(user, info->calling_user) == 0 &&
	    auth_in_domain(user, request->partner) && remote_of(user) != NULL) {
		*party = (struct party){.remote = remote_of(user), .user = user};
		return true;
	}
	return !sip_refuse(request, 404, 141);
}

bool party_may_call_alias(const struct party *party, const struct alias *alias)
{
	for (size_t i = 0; i < alias->callers.count; i++)
		if (service_holds_alias(party->user, alias->callers.items[i]))
			return true;
	return alias->callers.count == 0 || directory_list_has(&alias->callers, party->user);
}

static bool says(const char *value, const char *word)
{
	return value != NULL && g_ascii_strncasecmp(value, word, strlen(word)) == 0;
}

enum commencement commencement_parse(const char *answer_mode, const char *private_answer_mode)
{
	if (says(private_answer_mode, "Auto"))
		return COMMENCE_FORCED;
	if (says(answer_mode, "Manual") || says(private_answer_mode, "Manual"))
		return COMMENCE_MANUAL;
	return says(answer_mode, "Auto") ? COMMENCE_AUTOMATIC : COMMENCE_AS_SET;
}

/* The alias that the party calls as, if it really holds that. A partner vouches for its own. */
static char *own_alias(const struct attempt *attempt)
{
	char id[FP_URI_SIZE];

	if (attempt->info->alias == NULL || identity_normalise(id, attempt->info->alias) < 0)
		return NULL;
	if (attempt->party.device == NULL ? auth_in_domain(id, attempt->party.remote->domain)
					  : service_holds_alias(attempt->party.user, id))
		return g_strdup(id);
	return NULL;
}

/* The codec that the party will use, or NULL. The group's own is never turned away. */
static const struct body_codec *choose_codec(const struct body_media *audio,
					     const struct call *call)
{
	const struct body_codec *own = body_media_codec(audio, call->rules->codec);

	if (call->started_ms != 0)
		return body_media_codec(audio, call->codec.name) != NULL ? &call->codec : own;
	if (own != NULL || audio == NULL || audio->codec_count == 0)
		return own;
	return call->target == NULL ? audio->codecs : body_media_codec(audio, FALLBACK_CODEC);
}

static struct party entrant(const struct attempt *attempt)
{
	return attempt->trunk ? party_of_server(attempt->party.remote) : attempt->party;
}

static struct leg *accept_invite(struct attempt *attempt, struct call *call)
{
	const struct body_codec *codec =
		choose_codec(body_sdp_find(attempt->offer, BODY_AUDIO, 0), call);

	if (codec == NULL) {
		sip_reject(attempt->request,
			   sip_fault(488, "the codec of the call is not offered"));
		return NULL;
	}

	struct party party = entrant(attempt);
	struct line *line = line_new(&party, 0);
	struct leg *leg = line->legs;

	leg->media.codec = *codec;
	leg->media.protection = call->protection;
	leg->media.protect_floor = call->rules->protect_floor;
	return line_accept(line, attempt->request, call) ? leg : NULL;
}

static struct leg *accept_refer(struct attempt *attempt, struct call *call)
{
	struct leg *leg = standing_leg_for(attempt->line, call);

	if (leg == NULL)
		sip_reject(attempt->request,
			   sip_fault(488, "the session has no idle media for this call"));
	else
		sip_respond(attempt->request, 200,
			    &(struct sip_content){.fields = SIP_FIELDS({"Refer-Sub", "false"})});
	return leg;
}

static void open_for(struct call *call, const struct attempt *attempt, const struct leg *leg)
{
	const struct body_media *audio = body_sdp_find(attempt->offer, BODY_AUDIO, 0);

	call->codec = leg->media.codec;
	call->initiator_alias = own_alias(attempt);
	if (attempt->offer != NULL)
		call->key_mgmt =
			g_strdup(attempt->offer->key_mgmt ?: (audio ? audio->key_mgmt : NULL));
	call_open(call);
}

/* Speech is not transcoded, so those who joined in the fallback codec make way. */
static void change_codec(struct call *call, const struct leg *newcomer)
{
	call->codec = newcomer->media.codec;
	call_note_change(call);
	CALL_FOREACH_LEG(leg, call)
		if (leg != newcomer)
			leg_leave(leg, END_DISPLACED);
}

static bool requests_floor(const struct attempt *attempt, const struct leg *leg)
{
	const struct body_media *floor = body_sdp_find(attempt->offer, BODY_FLOOR, 0);

	return leg->call->floor_control && leg->media.floor.family != FP_NO_ADDRESS &&
	       (floor != NULL ? floor->floor : leg->media.options).implicit_request;
}

struct leg *attempt_enter(struct attempt *attempt, struct call *call)
{
	bool starts = call->started_ms == 0;
	struct party party = entrant(attempt);
	struct leg *former = call_leg_of(call, &party);
	struct leg *leg =
		attempt->line != NULL ? accept_refer(attempt, call) : accept_invite(attempt, call);

	if (leg == NULL) {
		if (starts)
			call_end(call, END_FAILED);
		return NULL;
	}
	if (starts)
		open_for(call, attempt, leg);
	leg_attach(leg, call, LEG_CALLING);
	leg->alias = attempt->trunk ? NULL : own_alias(attempt);
	leg->precedence = attempt->precedence;
	leg->requesting = requests_floor(attempt, leg);
	if (starts || (former != NULL && former == call->originator)) {
		call->originator = leg;
		leg->flags |= FP_PARTICIPANT_ORIGINATOR;
	}
	if (former != NULL)
		leg_leave(former, END_DISPLACED);
	if (g_ascii_strcasecmp(leg->media.codec.name, call->codec.name) != 0)
		change_codec(call, leg);
	return leg;
}

/* What the target names counts for more than the session type that a client gives. */
static bool is_for_group(const struct attempt *attempt)
{
	const char *target = attempt->targets.items[0];
	enum body_session session = attempt->info->session;
	const struct group *group = service_group(target);

	/* A temporary group may stand in for a partner's alias, which takes private calls too. */
	if (group != NULL)
		return session != BODY_SESSION_PRIVATE || !group->temporary ||
		       remote_hosting(group) == NULL;
	if (directory_user(service_directory(), target) != NULL && attempt->targets.count == 1)
		return false;
	return session == BODY_SESSION_PREARRANGED || session == BODY_SESSION_CHAT ||
	       attempt->info->broadcast == BODY_TRUE;
}

void attempt_route(struct attempt *attempt)
{
	for (const GSList *each = calls.observers; each != NULL; each = each->next) {
		const struct call_observer *observer = each->data;

		if (observer->route != NULL && observer->route(attempt))
			return;
	}
	if (attempt->info->session > BODY_SESSION_FIRST_TO_ANSWER)
		sip_respond(attempt->request, 403,
			    &(struct sip_content){
				    .warning = 100,
				    .reason = "function not allowed due to its session type",
			    });
	else if (is_for_group(attempt))
		group_attempt(attempt);
	else
		private_attempt(attempt);
}

static void call_nobody(struct attempt *attempt)
{
	enum body_session session = attempt->info->session;

	if (session == BODY_SESSION_NONE && attempt->party.device != NULL)
		standing_establish(attempt->request, &attempt->party);
	else if (session == BODY_SESSION_PREARRANGED || session == BODY_SESSION_CHAT)
		sip_refuse(attempt->request, 404, 113);
	else
		sip_refuse(attempt->request, 403, 145);
}

static bool on_invite(struct sip_message *request)
{
	static const struct body_info no_info;
	const struct call *rejoined = call_by_session(request->uri);
	struct attempt attempt = {
		.request = request,
		.info = request->body->info ?: &no_info,
		.offer = request->body->sdp,
		.commencement =
			commencement_parse(sip_message_header(request, "Answer-Mode", 0),
					   sip_message_header(request, "Priv-Answer-Mode", 0)),
		.precedence = precedence_parse(sip_message_header(request, "Priority", 0),
					       PRECEDENCE_NORMAL),
	};

	if (!party_identify(&attempt.party, attempt.user, request))
		return true;
	if (is_session_identity(request->uri) && (rejoined == NULL || rejoined->target == NULL))
		return sip_refuse(request, 404, 137);
	attempt.targets = attempt_targets(request);
	if (attempt.targets.count == 0)
		call_nobody(&attempt);
	else
		attempt_route(&attempt);
	return true;
}

void attempts_start(void)
{
	sip_handle("INVITE", NULL, on_invite);
}
