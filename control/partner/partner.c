/* SPDX-License-Identifier: BSD-3-Clause */
/* The partners of the configuration, and how their messages are recognised. */
#include "control/partner/partner.h"

#include "control/admin/admin.h"
#include "control/auth/auth.h"
#include "control/cluster/cluster.h"
#include "control/partner/private.h"
#include "lib/base/log.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <string.h>

#define PARTNERS_MAX 256
#define HOUR_MS (INT64_C(3600) * 1000)

static struct settings {
	uint32_t probe_interval_ms;
	uint32_t timeout_ms;
	const struct partner_settings *systems;
	size_t count;
} settings = {.probe_interval_ms = 1000, .timeout_ms = 5000};

static struct partner *partners;

static const char *const transports[] = {"udp", "tcp", "tls", NULL};
static const char *const media_paths[] = {"home", "direct", NULL};

static int check_domain(struct conf *conf, void *value)
{
	char *domain = *(char **)value;

	for (char *at = domain; *at != '\0'; at++) {
		if (!g_ascii_isalnum(*at) && *at != '.' && *at != '-')
			return conf_fail(conf, "expected a domain, such as partner.example");
		*at = g_ascii_tolower(*at);
	}
	return 0;
}

static int check_identity(struct conf *conf, void *value)
{
	char id[FP_URI_SIZE];

	if (identity_normalise(id, *(const char **)value) < 0)
		return conf_fail(conf, "expected a SIP URI");
	return 0;
}

static int check_system(struct conf *conf, void *value)
{
	const struct partner_settings *system = value;
	char id[FP_URI_SIZE];

	if (system->identity != NULL &&
	    (identity_normalise(id, system->identity) < 0 || !auth_in_domain(id, system->domain)))
		return conf_fail(conf, "the identity must be a SIP URI in %s", system->domain);
	if (system->transport == SIP_OVER_TLS && system->network_count > 0)
		return conf_fail(conf, "with TLS the certificate decides, so remove the networks");
	if (system->hide_users && system->media == MEDIA_DIRECT)
		return conf_fail(conf, "direct media shows the users, so hide-users needs home");
	return 0;
}

static int check_settings(struct conf *conf, void *value)
{
	const struct settings *all = value;

	if (all->timeout_ms < 2 * all->probe_interval_ms)
		return conf_fail(conf, "timeout must be at least twice probe-interval");
	for (size_t i = 0; i < all->count; i++)
		for (size_t k = 0; k < i; k++)
			if (strcmp(all->systems[i].domain, all->systems[k].domain) == 0)
				return conf_fail(conf, "%s is listed twice",
						 all->systems[i].domain);
	return 0;
}

#define SYSTEM(member) CONF_AT(struct partner_settings, member)

static const struct conf_field system_fields[] = {
	{"domain", SYSTEM(domain), CONF_STRING, .max = 200, .required = true,
	 .check = check_domain},
	{"address", SYSTEM(address), CONF_ENDPOINT, .required = true},
	{"transport", SYSTEM(transport), CONF_ENUM(transports)},
	{"identity", SYSTEM(identity), CONF_STRING},
	{"networks", CONF_LIST(struct partner_settings, networks, network_count), CONF_PREFIX},
	{"media", SYSTEM(media), CONF_ENUM(media_paths)},
	{"priority", SYSTEM(priority), CONF_NUMBER(1, UINT8_MAX)},
	{"shared-groups",
	 CONF_LIST(struct partner_settings, shared_groups.items, shared_groups.count), CONF_STRING,
	 .check = check_identity},
	{"hide-users", SYSTEM(hide_users), CONF_BOOL},
	{0},
};

static const struct partner_settings system_defaults = {.transport = SIP_OVER_TLS, .priority = 1};

static const struct conf_field fields[] = {
	{"probe-interval", CONF_AT(struct settings, probe_interval_ms), CONF_DURATION(50, HOUR_MS)},
	{"timeout", CONF_AT(struct settings, timeout_ms), CONF_DURATION(100, 2 * HOUR_MS)},
	{"systems", CONF_LIST(struct settings, systems, count), CONF_MAP(system_fields),
	 .max_items = PARTNERS_MAX, .defaults = &system_defaults, .check = check_system},
	{0},
};

struct partner *partner_after(struct partner *partner)
{
	size_t index = partner != NULL ? (size_t)(partner - partners) + 1 : 0;

	return index < settings.count ? &partners[index] : NULL;
}

struct partner *partner_by_domain(const char *domain)
{
	for (size_t i = 0; domain != NULL && i < settings.count; i++)
		if (g_ascii_strcasecmp(partners[i].remote.domain, domain) == 0)
			return &partners[i];
	return NULL;
}

struct partner *partner_hosting(const struct group *group)
{
	return group != NULL ? partner_of(remote_hosting(group)) : NULL;
}

static bool has_part_in_listed(const struct partner *partner, const struct group *group)
{
	if (group == NULL || group->partner != NULL)
		return partner_hosting(group) == partner;
	for (size_t i = 0; i < group->member_count; i++)
		if (group->members[i].kind == MEMBER_REMOTE &&
		    auth_in_domain(group->members[i].id, partner->remote.domain))
			return true;
	return false;
}

bool partner_has_part_in(const struct partner *partner, const struct group *group)
{
	if (group == NULL || !group->temporary)
		return has_part_in_listed(partner, group);
	for (size_t i = 0; i < group->constituents.count; i++)
		if (has_part_in_listed(partner, service_group(group->constituents.items[i])))
			return true;
	return false;
}

static const struct remote *find_remote(const char *domain)
{
	const struct partner *partner = partner_by_domain(domain);

	return partner != NULL ? &partner->remote : NULL;
}

static bool is_from(const struct partner_settings *system, const struct sip_message *message)
{
	struct prefix own = {system->address, system->address.family == FP_IPV4 ? 32 : 128};

	if (system->transport == SIP_OVER_TLS)
		return auth_is_certified(message, system->domain);
	return prefixes_contain(&own, 1, &message->source) ||
	       prefixes_contain(system->networks, system->network_count, &message->source);
}

static struct auth_partner recognise(const struct sip_message *message)
{
	for (size_t i = 0; i < settings.count; i++)
		if (is_from(partners[i].settings, message))
			return (struct auth_partner){partners[i].remote.domain,
						     partners[i].remote.target.hop};
	return (struct auth_partner){0};
}

/* Over TLS the hop names the domain, which is what the partner's certificate is checked for. */
static char *hop_to(const struct partner_settings *system)
{
	char address[FP_ENDPOINT_TEXT_SIZE];

	fp_endpoint_format(&system->address, address);
	if (system->transport != SIP_OVER_TLS)
		return g_strdup_printf("sip:%s;transport=%s", address,
				       transports[system->transport]);
	*strrchr(address, ':') = '\0';
	return g_strdup_printf("sip:%s:%u;maddr=%s;transport=tls", system->domain,
			       system->address.port, address);
}

static char *identity_of(const struct partner_settings *system)
{
	char id[FP_URI_SIZE];

	return identity_normalise(id, system->identity) == 0
		       ? g_strdup(id)
		       : g_strconcat("sip:mcptt@", system->domain, NULL);
}

static void list_partners(struct admin_request *request)
{
	json_t *list = json_array();

	for (size_t i = 0; i < settings.count; i++) {
		const struct partner *partner = &partners[i];

		json_array_append_new(
			list, json_pack("{ss ss ss ss sI sI sI}", "domain", partner->remote.domain,
					"link", partner->up ? "up" : "down", "transport",
					transports[partner->settings->transport], "media",
					media_paths[partner->settings->media], "losses",
					(json_int_t)partner->losses, "visitors",
					(json_int_t)g_hash_table_size(partner->visitors),
					"direct_calls", (json_int_t)bridges_count(partner)));
	}
	admin_reply(request, list);
}

static int validate(void)
{
	if (settings.count > 0 && cluster_node_name() != NULL) {
		log_error("partners: a node of a cluster cannot have partners");
		return -EINVAL;
	}
	for (size_t i = 0; i < settings.count; i++) {
		const struct partner_settings *system = &settings.systems[i];

		if (auth_in_domain(sip_service_identity(), system->domain)) {
			log_error("partners: %s is this system's own domain", system->domain);
			return -EINVAL;
		}
		if (system->transport == SIP_OVER_TLS && !sip_verifies_certificates()) {
			log_error("partners: %s uses TLS, which needs listen-tls and tls with "
				  "authorities in the sip section",
				  system->domain);
			return -EINVAL;
		}
	}
	return 0;
}

static int start(void)
{
	if (validate() < 0)
		return -EINVAL;
	partners = g_new0(struct partner, settings.count);
	for (size_t i = 0; i < settings.count; i++) {
		const struct partner_settings *system = &settings.systems[i];

		partners[i].settings = system;
		partners[i].remote = (struct remote){
			.domain = system->domain,
			.target = {.user = identity_of(system), .hop = hop_to(system)},
			.address = system->address,
		};
	}
	auth_set_partners(recognise);
	calls_set_remotes(find_remote);
	admin_register("partners", list_partners);
	links_start(settings.probe_interval_ms, settings.timeout_ms);
	outboxes_start();
	affiliations_start();
	visitors_start();
	emergencies_start();
	regroups_start();
	bridges_start();
	routes_start();
	trunks_start();
	return 0;
}

static void stop(void)
{
	routes_stop();
	bridges_stop();
	regroups_stop();
	visitors_stop();
	affiliations_stop();
	outboxes_stop();
	links_stop();
	for (size_t i = 0; i < settings.count; i++)
		sip_target_clear(&partners[i].remote.target);
	g_clear_pointer(&partners, g_free);
}

const struct module partner_module = {
	MODULE_SECTION("partners", fields, settings),
	.check = check_settings,
	.validate = validate,
	.start = start,
	.stop = stop,
};
