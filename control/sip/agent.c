/* SPDX-License-Identifier: BSD-3-Clause */
/* The SIP stack: its settings, its sockets and its life. */
#include "control/loop.h"
#include "control/sip/private.h"
#include "lib/base/log.h"
#include "lib/directory/directory.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <sofia-sip/su_log.h>
#include <sofia-sip/tport_tag.h>
#include <string.h>
#include <sys/random.h>

#define LISTENERS_MAX 16
#define SOCKET_BUFFER_SIZE (4 << 20)
#define DAY_MS (24 * 3600 * 1000)

struct agent agent = {
	.settings =
		{
			.t1_ms = 500,
			.session_expires_ms = 1800 * 1000,
			.min_session_expires_ms = 90 * 1000,
			.max_delay_ms = 500,
			.max_rate = 10000,
			.max_dialogs = 1000000,
		},
};

static int check_uri(struct conf *conf, void *value)
{
	const char *uri = *(const char **)value;
	char id[FP_URI_SIZE];

	if (!g_str_has_prefix(uri, "sip") || identity_normalise(id, uri) < 0)
		return conf_fail(conf, "expected a SIP URI, such as sip:mcptt@example.org");
	return 0;
}

static int check_listener(struct conf *conf, void *value)
{
	static const uint8_t any[16];
	const struct fp_endpoint *endpoint = value;

	if (memcmp(endpoint->address, any, sizeof(any)) == 0)
		return conf_fail(conf, "name one address of this host, since peers are told it");
	return 0;
}

static int check_settings(struct conf *conf, void *value)
{
	const struct agent_settings *settings = value;

	if (settings->session_expires_ms < settings->min_session_expires_ms)
		return conf_fail(conf, "session-expires is below min-session-expires");
	return 0;
}

#define AT(member) CONF_AT(struct agent_settings, member)
#define LISTENERS(member)                                                        \
	CONF_LIST(struct agent_settings, member, member##_count), CONF_ENDPOINT, \
		.max_items = LISTENERS_MAX, .check = check_listener

static const struct conf_field fields[] = {
	{"identity", AT(identity), CONF_STRING, .required = true, .check = check_uri},
	{"listen", LISTENERS(listen)},
	{"listen-tls", LISTENERS(listen_tls)},
	{"tls", AT(tls), CONF_MAP(tls_fields)},
	{"advertise", AT(advertise), CONF_ENDPOINT},
	{"proxy", AT(proxy), CONF_STRING, .check = check_uri},
	{"t1", AT(t1_ms), CONF_DURATION(10, 4000)},
	{"session-expires", AT(session_expires_ms), CONF_DURATION(2000, DAY_MS)},
	{"min-session-expires", AT(min_session_expires_ms), CONF_DURATION(2000, DAY_MS)},
	{"max-delay", AT(max_delay_ms), CONF_DURATION(10, 32000)},
	{"max-rate", AT(max_rate), CONF_NUMBER(1, 1000000)},
	{"max-dialogs", AT(max_dialogs), CONF_NUMBER(1, 100000000)},
	{0},
};

const char *sip_service_identity(void)
{
	return agent.settings.identity;
}

const struct sip_statistics *sip_statistics(void)
{
	return &agent.statistics;
}

char *sip_token(char token[SIP_TOKEN_SIZE])
{
	uint64_t bits;

	if (getrandom(&bits, sizeof(bits), 0) != sizeof(bits))
		g_error("no random numbers: %s", strerror(errno));
	g_snprintf(token, SIP_TOKEN_SIZE, "%016" G_GINT64_MODIFIER "x", bits);
	return token;
}

const struct fp_endpoint *agent_address(const char *peer, enum sip_transport transport)
{
	const struct agent_settings *settings = &agent.settings;
	bool tls = settings->listen_count == 0 ||
		   (transport == SIP_OVER_TLS && settings->listen_tls_count > 0);
	const struct fp_endpoint *listeners = tls ? settings->listen_tls : settings->listen;
	size_t count = tls ? settings->listen_tls_count : settings->listen_count;
	uint8_t family = peer != NULL && strchr(peer, '[') != NULL ? FP_IPV6 : FP_IPV4;

	if (settings->advertise.family != FP_NO_ADDRESS)
		return &settings->advertise;
	for (size_t i = 0; i < count; i++)
		if (listeners[i].family == family)
			return &listeners[i];
	return &listeners[0];
}

/* One transport at a time: with a list of them, sofia-sip 1.12 reads freed stack memory. */
static int listen_on(const struct fp_endpoint *endpoint, const char *transport)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	g_autofree char *uri = g_strdup_printf("sip:%s;transport=%s",
					       fp_endpoint_format(endpoint, address), transport);

	if (nta_agent_add_tport(agent.nta, URL_STRING_MAKE(uri), TPTAG_UDP_RMEM(SOCKET_BUFFER_SIZE),
				TPTAG_UDP_WMEM(SOCKET_BUFFER_SIZE),
				TPTAG_QUEUESIZE(SIP_SEND_QUEUE_MAX), TPTAG_PONG2PING(1),
				TPTAG_IDENT(family_label(endpoint->family)), TAG_END()) == 0)
		return 0;
	log_error("sip: cannot listen on %s: %s", address, strerror(errno));
	return -EADDRNOTAVAIL;
}

int sip_listen(void)
{
	int error = 0;

	for (size_t i = 0; error == 0 && i < agent.settings.listen_count; i++)
		error = listen_on(&agent.settings.listen[i], "udp")
				?: listen_on(&agent.settings.listen[i], "tcp");
	if (error == 0)
		error = tls_listen();
	/*
	 * A peer keeps the transport that it chose: a large request is fragmented rather than moved
	 * to TCP, which a radio behind a NAT could not accept.
	 */
	nta_agent_set_params(agent.nta, NTATAG_UDP_MTU(UINT16_MAX), TAG_END());
	overload_start();
	return error;
}

__attribute__((format(printf, 2, 0))) static void log_stack(void *stream, const char *format,
							    va_list arguments)
{
	static struct log_limit limit;

	(void)stream;
	log_vwrite(&limit, LOG_LEVEL_DEBUG, format, arguments);
}

static int validate(void)
{
	if (agent.settings.listen_count + agent.settings.listen_tls_count > 0)
		return tls_validate();
	log_error("the configuration needs a sip section with an address under listen");
	return -EINVAL;
}

static int start(void)
{
	/* Clients garble Accept-Contact, which a server may ignore. */
	const unsigned int vital_headers = ~(sip_mask_response | sip_mask_proxy | sip_mask_pref);

	if (validate() < 0)
		return -EINVAL;
	su_log_redirect(NULL, log_stack, NULL);
	agent.grammar = grammar_new();
	agent.nta = nta_agent_create(
		loop_root(), (const url_string_t *)SIP_NONE, NULL, NULL, NTATAG_UA(1),
		NTATAG_MCLASS(agent.grammar), NTATAG_MERGE_482(1), NTATAG_EXTRA_100(1),
		NTATAG_PASS_100(1), NTATAG_CLIENT_RPORT(1), NTATAG_BAD_REQ_MASK(vital_headers),
		NTATAG_MAXSIZE(SIP_SIZE_MAX), NTATAG_SIP_T1(agent.settings.t1_ms),
		NTATAG_SIP_T1X64(64 * agent.settings.t1_ms), TAG_END());
	if (agent.nta != NULL)
		return server_start();
	log_error("sip: cannot start: %s", strerror(errno));
	return -ENOMEM;
}

static void stop(void)
{
	sessions_stop();
	client_stop();
	server_stop();
	overload_stop();
	pacer_stop();
	tls_stop();
	g_clear_pointer(&agent.nta, nta_agent_destroy);
	g_clear_pointer(&agent.grammar, free);
}

const struct module sip_module = {
	MODULE_SECTION("sip", fields, agent.settings),
	.check = check_settings,
	.validate = validate,
	.start = start,
	.reload = tls_reload,
	.stop = stop,
};
