/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * One dialog with a radio and one with the host, between which SDP is checked and passed on. Our
 * dataplane has no part in the call.
 *
 * Only the first offer waits for the other side. A later one is answered with what that side said
 * last and then sent on, so glare and timeouts stay within one dialog.
 */
#include "control/auth/auth.h"
#include "control/partner/private.h"
#include "control/sip/session.h"
#include "control/store/store.h"

#include <errno.h>
#include <string.h>

#define SDP_TYPE "application/sdp"
#define CONTACT_NAME "direct"

enum {
	RADIO,
	HOST,
	SIDES
};

struct side {
	struct bridge *bridge;
	struct sip_session *session;
	char *sdp; /* the latest that it sent */
	struct body_text news; /* a re-INVITE's mcptt-info that it has yet to accept */
	bool outdated; /* that has changed since it was last sent */
};

struct bridge {
	char *key; /* "GROUP DEVICE" */
	char *group;
	struct partner *partner;
	bool private_hop; /* to the radio */
	bool established;
	struct side sides[SIDES];
};

static GHashTable *bridges; /* by key */
static struct store_space *space;

static struct side *other(const struct side *side)
{
	return &side->bridge->sides[side == &side->bridge->sides[RADIO] ? HOST : RADIO];
}

/* SDP may hold keys. */
static void wipe(char *text)
{
	if (text != NULL)
		explicit_bzero(text, strlen(text));
	g_free(text);
}

static struct bridge *bridge_new(const char *key, struct partner *partner, bool private_hop)
{
	struct bridge *bridge = g_new(struct bridge, 1);

	*bridge = (struct bridge){
		.key = g_strdup(key),
		.group = g_strndup(key, strcspn(key, " ")),
		.partner = partner,
		.private_hop = private_hop,
		.sides = {{.bridge = bridge}, {.bridge = bridge}},
	};
	g_hash_table_replace(bridges, bridge->key, bridge);
	return bridge;
}

static void bridge_free(void *data)
{
	struct bridge *bridge = data;

	for (struct side *side = bridge->sides; side < bridge->sides + SIDES; side++) {
		g_clear_pointer(&side->session, sip_session_drop);
		wipe(side->sdp);
		g_free(side->news.data);
	}
	g_free(bridge->key);
	g_free(bridge->group);
	g_free(bridge);
}

/* `status` and `content` are for a side that still waits for its first answer. */
static void bridge_end(struct bridge *bridge, int status, const struct sip_content *content)
{
	for (struct side *side = bridge->sides; side < bridge->sides + SIDES; side++)
		if (side->session != NULL)
			sip_session_end(g_steal_pointer(&side->session), status, content);
	store_touch(space, bridge->key);
	g_hash_table_remove(bridges, bridge->key);
}

static struct body_text written(const struct body *body)
{
	struct body_text text;

	body_write(body, &text);
	return text;
}

/* Returns whether it has changed. That the floor was granted is true only once, so it is not kept.
 */
static bool keep_sdp(struct side *side, const struct body_sdp *sdp)
{
	g_autofree struct body_media *media =
		g_memdup2(sdp->media, sdp->media_count * sizeof(*media));
	struct body_sdp kept = *sdp;
	char *before = side->sdp;

	kept.media = media;
	for (size_t i = 0; i < kept.media_count; i++)
		media[i].floor.granted = false;
	side->sdp = written(&(struct body){.sdp = &kept}).data;
	store_touch(space, side->bridge->key);

	bool changed = g_strcmp0(before, side->sdp) != 0;

	wipe(before);
	return changed;
}

/* Returns NULL if the message's SDP may go to the other side, or else the reason for a 488. */
static const char *refuse_sdp(const struct sip_message *message, bool private_hop)
{
	const struct body_sdp *sdp = message->body->sdp;
	const char *refusal = sdp == NULL ? "there is no SDP" : NULL;

	for (size_t i = 0; refusal == NULL && i < sdp->media_count; i++) {
		if (sdp->media[i].crypto_count > 0 &&
		    !(private_hop && auth_hop_is_private(message)))
			refusal = "keys in SDP need TLS";
		else if (sdp->media[i].endpoint.port != 0)
			refusal = auth_refuse_media(message, &sdp->media[i].endpoint);
	}
	return refusal;
}

static void pass_first_response(struct side *side, const struct sip_message *response)
{
	bool from_host = side == &side->bridge->sides[HOST];
	struct body body = {.sdp = response->status >= 200 ? response->body->sdp : NULL,
			    .info = from_host ? response->body->info : NULL};

	side->bridge->established = response->status >= 200;
	sip_session_answer(
		other(side)->session, response->status,
		&(struct sip_content){.body = &body, .warning = sip_message_warning(response)});
}

static void answered(void *owner, const struct sip_message *response)
{
	struct side *side = owner;
	struct bridge *bridge = side->bridge;
	bool accepted = response->status / 100 == 2;
	const char *refusal = accepted ? refuse_sdp(response, bridge->private_hop) : NULL;

	/* The other side has been told that its offer is accepted. */
	if (refusal != NULL || response->status == 488) {
		bridge_end(bridge, 488, &(struct sip_content){.reason = refusal});
		return;
	}

	bool changed = accepted && keep_sdp(side, response->body->sdp);

	if (response->status >= 200 && !side->outdated)
		g_clear_pointer(&side->news.data, g_free);
	if (!bridge->established)
		pass_first_response(side, response);
	else if (changed)
		sip_session_reoffer(other(side)->session, 0, false);
}

static void set_news(struct side *side, const struct body_info *info)
{
	g_free(side->news.data);
	side->news = written(&(struct body){.info = info});
	side->outdated = true;
}

/* Returns false if it has refused the request. */
static bool take_radio_news(struct bridge *bridge, struct sip_message *request)
{
	struct device *device = service_device_by_key(bridge->key + strlen(bridge->group) + 1);
	const struct body_info *info = request->body->info;

	if (device == NULL)
		return !sip_refuse(request, 404, 141);

	struct party party = party_of(device);

	if (!urgency_permits(request, &party, bridge->group, info, false))
		return false;
	urgency_apply(request, &party, bridge->group, info, false);

	struct body_info vouched = direct_vouch(device, bridge->group, info);

	set_news(&bridge->sides[HOST], &vouched);
	return true;
}

static void offered(void *owner, struct sip_message *request)
{
	struct side *side = owner;
	struct bridge *bridge = side->bridge;
	const struct body *body = request->body;
	const char *refusal = refuse_sdp(request, bridge->private_hop);

	if (refusal != NULL) {
		sip_reject(request, sip_fault(488, refusal));
		return;
	}
	if (body->info != NULL && side == &bridge->sides[HOST])
		set_news(other(side), body->info);
	else if (body->info != NULL && !take_radio_news(bridge, request))
		return;
	if (keep_sdp(side, body->sdp) || body->info != NULL)
		sip_session_reoffer(other(side)->session, 0, sip_message_is_urgent(request));
	sip_session_answer(side->session, 200,
			   &(struct sip_content){.type = SDP_TYPE, .text = other(side)->sdp});
}

static void offer_due(void *owner)
{
	struct side *side = owner;
	const char *sdp = other(side)->sdp, *news = side->news.data ?: "";
	struct body offer, told;

	body_read(&offer, SDP_TYPE, sdp, strlen(sdp));
	body_read(&told, side->news.content_type, news, strlen(news));
	side->outdated = false;
	sip_session_offer(
		side->session,
		&(struct sip_content){.body = &(struct body){.sdp = offer.sdp, .info = told.info}});
	body_free(&offer);
	body_free(&told);
}

/* The host explains an answer by INFO. */
static bool requested(void *owner, struct sip_message *request)
{
	struct side *side = owner;

	if (side != &side->bridge->sides[HOST] || strcmp(request->method, "INFO") != 0 ||
	    request->body->info == NULL || !side->bridge->established)
		return false;
	sip_session_send(other(side)->session, "INFO",
			 &(struct sip_content){
				 .fields = SIP_FIELDS({"Info-Package", "g.3gpp.mcptt-info"},
						      {"Content-Disposition", "Info-Package"}),
				 .body = &(struct body){.info = request->body->info},
			 });
	sip_respond(request, 200, NULL);
	return true;
}

static void confirmed(void *owner G_GNUC_UNUSED, const struct sip_message *ack G_GNUC_UNUSED)
{
}

static void changed(void *owner)
{
	store_touch(space, ((struct side *)owner)->bridge->key);
}

/* A challenge, a redirection or a failure of the other side is nothing that this one can act on. */
static void ended(void *owner, const struct sip_message *cause)
{
	struct side *side = owner;
	int status = cause != NULL ? cause->status : 0;
	bool telling = status == 403 || status == 404 || (status >= 480 && status <= 488);

	side->session = NULL;
	bridge_end(side->bridge, telling ? status : 480,
		   &(struct sip_content){.warning = telling ? sip_message_warning(cause) : 0});
}

static const struct sip_session_handlers handlers = {
	.answered = answered,
	.offered = offered,
	.confirmed = confirmed,
	.offer_due = offer_due,
	.request = requested,
	.changed = changed,
	.ended = ended,
};

static char *key_of(const struct device *device, const char *group)
{
	return g_strjoin(" ", group, device_key(device), NULL);
}

static struct bridge *find(const struct device *device, const char *group)
{
	g_autofree char *key = key_of(device, group);

	return g_hash_table_lookup(bridges, key);
}

bool bridge_exists(const struct device *device, const char *group)
{
	return find(device, group) != NULL;
}

void bridge_close(const struct device *device, const char *group)
{
	struct bridge *bridge = g_hash_table_size(bridges) > 0 ? find(device, group) : NULL;

	if (bridge != NULL)
		bridge_end(bridge, 480, NULL);
}

void bridge_open(struct partner *partner, const struct device *device, const char *group,
		 struct sip_message *request, const struct sip_content *content)
{
	bool from_host = request->partner != NULL;
	bool private_hop = from_host ? device->private_hop : auth_hop_is_private(request);
	const char *refusal = refuse_sdp(request, private_hop);
	g_autofree char *key = key_of(device, group);

	if (refusal != NULL) {
		sip_reject(request, sip_fault(488, refusal));
		return;
	}
	bridge_close(device, group);

	struct bridge *bridge = bridge_new(key, partner, private_hop);
	struct side *caller = &bridge->sides[from_host ? HOST : RADIO], *callee = other(caller);

	keep_sdp(caller, request->body->sdp);
	caller->session = sip_session_accept(request, CONTACT_NAME, &handlers, caller);
	if (caller->session != NULL)
		callee->session =
			sip_session_invite(from_host ? &device->target : &partner->remote.target,
					   CONTACT_NAME, content, &handlers, callee);
	if (callee->session == NULL)
		bridge_end(bridge, 480, NULL);
}

/* A new list of the partner's bridges. */
static GSList *bridges_of(const struct partner *partner)
{
	GSList *found = NULL;
	GHashTableIter all;
	void *bridge;

	for (g_hash_table_iter_init(&all, bridges); g_hash_table_iter_next(&all, NULL, &bridge);)
		if (((struct bridge *)bridge)->partner == partner)
			found = g_slist_prepend(found, bridge);
	return found;
}

void bridges_close(const struct partner *partner)
{
	g_autoptr(GSList) all = bridges_of(partner);

	for (const GSList *each = all; each != NULL; each = each->next)
		bridge_end(each->data, 480, NULL);
}

size_t bridges_count(const struct partner *partner)
{
	g_autoptr(GSList) all = bridges_of(partner);

	return g_slist_length(all);
}

static json_t *save(const char *key)
{
	const struct bridge *bridge = g_hash_table_lookup(bridges, key);

	if (bridge == NULL || !bridge->established)
		return NULL;

	const struct side *radio = &bridge->sides[RADIO], *host = &bridge->sides[HOST];

	return json_pack("{ss sb s[so] s[so]}", "partner", bridge->partner->remote.domain,
			 "private_hop", bridge->private_hop, "radio", radio->sdp,
			 sip_session_save(radio->session), "host", host->sdp,
			 sip_session_save(host->session));
}

static int load(const char *key, json_t *record)
{
	const char *domain, *sdp[SIDES];
	json_t *sessions[SIDES];
	int private_hop;

	if (strchr(key, ' ') == NULL ||
	    json_unpack(record, "{ss sb s[so] s[so]}", "partner", &domain, "private_hop",
			&private_hop, "radio", &sdp[RADIO], &sessions[RADIO], "host", &sdp[HOST],
			&sessions[HOST]) != 0)
		return -EINVAL;

	struct bridge *bridge = bridge_new(key, partner_by_domain(domain), private_hop);

	bridge->established = true;
	for (size_t i = 0; i < SIDES; i++) {
		bridge->sides[i].sdp = g_strdup(sdp[i]);
		bridge->sides[i].session =
			sip_session_restore(sessions[i], &handlers, &bridge->sides[i]);
	}
	if (bridge->partner != NULL && bridge->sides[RADIO].session != NULL &&
	    bridge->sides[HOST].session != NULL)
		return 0;
	bridge_end(bridge, 480, NULL);
	return -ESTALE;
}

static void deaffiliated(void *context G_GNUC_UNUSED, struct device *device, const char *group)
{
	bridge_close(device, group);
}

void bridges_start(void)
{
	static const struct service_observer observer = {.deaffiliated = deaffiliated};

	bridges = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, bridge_free);
	space = store_local_space("partner_bridges", save, load);
	service_observe(&observer, NULL);
}

void bridges_stop(void)
{
	g_clear_pointer(&bridges, g_hash_table_destroy);
}
