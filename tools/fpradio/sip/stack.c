/* SPDX-License-Identifier: BSD-3-Clause */
/* A SIP stack: the sockets at one address, shared by all the radios there. */
#include "tools/fpradio/sip/stack.h"

#include <errno.h>
#include <glib.h>
#include <sofia-sip/tport_tag.h>
#include <unistd.h>

#include "lib/bodies/body.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/memory.h"

#define SOCKET_BUFFER_SIZE (4 << 20)
#define SEND_QUEUE_MAX 1000

static const char *const transport_names[] = {"udp", "tcp", "tls"};
static GHashTable *stacks;

static char *host_of(const struct fp_endpoint *endpoint)
{
	struct fp_endpoint with_port = *endpoint;
	char text[FP_ENDPOINT_TEXT_SIZE];

	with_port.port = 1;
	fp_endpoint_format(&with_port, text);
	return g_strndup(text, strrchr(text, ':') - text);
}

/* sofia-sip checks the certificate against the URI's host, and connects to its maddr. */
static char *server_uri(const struct stack_settings *settings)
{
	g_autofree char *host = host_of(&settings->server);

	if (settings->transport == STACK_TLS)
		return g_strdup_printf("sip:%s:%u;transport=tls;maddr=%s", settings->server_name,
				       settings->server.port, host);
	return g_strdup_printf("sip:%s:%u;transport=%s", host, settings->server.port,
			       transport_names[settings->transport]);
}

static char *link_into(const char *folder, const char *name, const char *file)
{
	g_autofree char *target = file ? g_canonicalize_filename(file, NULL) : NULL;
	char *path = g_build_filename(folder, name, NULL);

	if (target && symlink(target, path) < 0)
		g_clear_pointer(&path, g_free);
	return path;
}

/* sofia-sip reads its certificates from one folder, under names of its own. */
static int listen_tls(nta_agent_t *agent, const char *host, const struct stack_settings *settings)
{
	g_autofree char *uri = g_strdup_printf("sips:%s:*;transport=tls", host);
	g_autofree char *folder = g_dir_make_tmp("fpradio-XXXXXX", NULL);

	if (!folder)
		return -1;

	g_autofree char *authorities = link_into(folder, "cafile.pem", settings->authorities);
	g_autofree char *own = link_into(folder, "agent.pem", settings->certificate);
	int result = -1;

	if (authorities && own)
		result = nta_agent_add_tport(
			agent, URL_STRING_MAKE(uri), TPTAG_CERTIFICATE(folder),
			TPTAG_TLS_VERIFY_POLICY(TPTLS_VERIFY_SUBJECTS_OUT | TPTLS_VERIFY_IN),
			TPTAG_QUEUESIZE(SEND_QUEUE_MAX), TAG_END());

	int error = errno;

	if (authorities)
		unlink(authorities);
	if (own)
		unlink(own);
	rmdir(folder);
	errno = error;
	return result;
}

static int listen_on(struct stack *stack, const struct stack_settings *settings)
{
	const char *transport = transport_names[settings->transport];
	g_autofree char *host = host_of(&settings->address);
	g_autofree char *uri = g_strdup_printf("sip:%s:*;transport=%s", host, transport);
	int result = stack->tls ? listen_tls(stack->agent, host, settings)
				: nta_agent_add_tport(stack->agent, URL_STRING_MAKE(uri),
						      TPTAG_UDP_RMEM(SOCKET_BUFFER_SIZE),
						      TPTAG_QUEUESIZE(SEND_QUEUE_MAX), TAG_END());

	if (result < 0)
		return -1;
	snprintf(stack->contact, sizeof(stack->contact), "%s:%s;transport=%s", host,
		 nta_agent_via(stack->agent)->v_port ?: "5060", transport);
	/* A large request is fragmented, rather than moved to a transport that was not chosen. */
	nta_agent_set_params(stack->agent, NTATAG_UDP_MTU(UINT16_MAX), TAG_END());
	return 0;
}

static int start(struct stack *stack, const struct stack_settings *settings, const char *server,
		 nta_request_f *serve)
{
	stack->tls = settings->transport == STACK_TLS;
	stack->agent =
		nta_agent_create(loop_root(), (const url_string_t *)SIP_NONE, NULL, NULL,
				 NTATAG_UA(1), NTATAG_CLIENT_RPORT(1), NTATAG_DEFAULT_PROXY(server),
				 NTATAG_MAXSIZE(2 * BODY_SIZE_MAX), TAG_END());
	if (!stack->agent || listen_on(stack, settings) < 0)
		return -1;
	stack->default_leg =
		must(nta_leg_tcreate(stack->agent, serve, NULL, NTATAG_NO_DIALOG(1), TAG_END()));
	return 0;
}

struct stack *stack_get(const struct stack_settings *settings, nta_request_f *serve)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	g_autofree char *server = server_uri(settings);
	g_autofree char *key =
		g_strjoin("\n", fp_endpoint_format(&settings->address, address), server,
			  settings->authorities ?: "", settings->certificate ?: "", NULL);

	if (!stacks)
		stacks = g_hash_table_new(g_str_hash, g_str_equal);

	struct stack *stack = g_hash_table_lookup(stacks, key);

	if (!stack) {
		stack = allocate(sizeof(*stack));
		stack->key = g_steal_pointer(&key);
		g_hash_table_insert(stacks, stack->key, stack);
	}
	if (stack->users++ == 0 && start(stack, settings, server, serve) < 0) {
		int error = errno;

		stack_put(stack);
		errno = error;
		return NULL;
	}
	return stack;
}

void stack_put(struct stack *stack)
{
	if (!stack || --stack->users)
		return;
	g_hash_table_remove(stacks, stack->key);
	if (!g_hash_table_size(stacks))
		g_clear_pointer(&stacks, g_hash_table_destroy);
	nta_leg_destroy(stack->default_leg);
	nta_agent_destroy(stack->agent);
	g_free(stack->key);
	free(stack);
}
