/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * SIP over TLS.
 *
 * sofia-sip reads fixed file names once, and either demands a client certificate or asks for none.
 * Radios have none and cores do, on one port. So we take hold of the OpenSSL contexts as sofia-sip
 * makes them, and set them up ourselves.
 */
#include "control/sip/private.h"
#include "lib/base/log.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sofia-sip/tport_tag.h>
#include <string.h>
#include <unistd.h>

#define CIPHERS_BEFORE_1_3 "ECDHE+AESGCM:ECDHE+CHACHA20"
#define CHAIN_MAX 8

#define AT(member) CONF_AT(struct tls_settings, member)

const struct conf_field tls_fields[] = {
	{"certificate", AT(certificate), CONF_PATH, .required = true},
	{"key", AT(key), CONF_PATH, .required = true},
	{"authorities", AT(authorities), CONF_PATH},
	{0},
};

static GSList *contexts; /* sofia-sip's, one for each listener */

static int refuse_file(const char *path, const char *expected)
{
	if (access(path, R_OK) != 0)
		log_error("sip: tls: %s: %s", path, strerror(errno));
	else
		log_error("sip: tls: %s: expected %s", path, expected);
	ERR_clear_error();
	return -EINVAL;
}

/* With no file, no peer's certificate is believed: the host's public authorities never are. */
static int load_authorities(SSL_CTX *context, const char *path)
{
	SSL_CTX_set_cert_store(context, X509_STORE_new());
	SSL_CTX_set_client_CA_list(context, NULL);
	if (path != NULL && SSL_CTX_load_verify_file(context, path) != 1)
		return refuse_file(path, "certificates in PEM");
	SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
	SSL_CTX_set_verify_depth(context, CHAIN_MAX);
	return 0;
}

static int configure(SSL_CTX *context)
{
	static char no_passphrase[] = "";
	const struct tls_settings *files = &agent.settings.tls;

	SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
	SSL_CTX_set_max_proto_version(context, 0);
	SSL_CTX_set_cipher_list(context, CIPHERS_BEFORE_1_3);
	/* A resumed session would outlive a change of authorities. */
	SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
	SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
	SSL_CTX_set_num_tickets(context, 0);
	SSL_CTX_set_default_passwd_cb(context, NULL);
	SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
	if (SSL_CTX_use_certificate_chain_file(context, files->certificate) != 1)
		return refuse_file(files->certificate, "a certificate in PEM");
	if (SSL_CTX_use_PrivateKey_file(context, files->key, SSL_FILETYPE_PEM) != 1 ||
	    SSL_CTX_check_private_key(context) != 1)
		return refuse_file(files->key, "the certificate's key in PEM, with no passphrase");
	return load_authorities(context, files->authorities);
}

bool sip_verifies_certificates(void)
{
	return agent.settings.listen_tls_count > 0 && agent.settings.tls.authorities != NULL;
}

int tls_validate(void)
{
	if (agent.settings.listen_tls_count == 0)
		return 0;
	if (agent.settings.tls.certificate == NULL) {
		log_error("sip: listen-tls needs a tls section with a certificate and a key");
		return -EINVAL;
	}

	SSL_CTX *trial = SSL_CTX_new(TLS_method());
	int error = trial != NULL ? configure(trial) : -ENOMEM;

	SSL_CTX_free(trial);
	return error;
}

int tls_reload(void)
{
	int error = tls_validate();

	for (const GSList *link = contexts; error == 0 && link != NULL; link = link->next)
		error = configure(link->data);
	return error;
}

static void note_context(void *context, void *data, CRYPTO_EX_DATA *all, int index, long number,
			 void *argument)
{
	(void)data;
	(void)all;
	(void)index;
	(void)number;
	(void)argument;
	contexts = g_slist_prepend(contexts, context);
}

static int listen_on(const struct fp_endpoint *endpoint, const char *folder)
{
	char address[FP_ENDPOINT_TEXT_SIZE];
	g_autofree char *uri =
		g_strdup_printf("sips:%s;transport=tls", fp_endpoint_format(endpoint, address));

	if (nta_agent_add_tport(agent.nta, URL_STRING_MAKE(uri), TPTAG_CERTIFICATE(folder),
				TPTAG_TLS_VERSION(0),
				TPTAG_TLS_VERIFY_POLICY(TPTLS_VERIFY_SUBJECTS_OUT),
				TPTAG_QUEUESIZE(SIP_SEND_QUEUE_MAX), TPTAG_PONG2PING(1),
				TPTAG_IDENT(family_label(endpoint->family)), TAG_END()) == 0)
		return 0;
	log_error("sip: cannot listen on %s: %s", address, strerror(errno));
	return -EADDRNOTAVAIL;
}

/* sofia-sip starts only if `folder` has a cafile.pem, which configure() then replaces. */
static int listen_from(const char *folder)
{
	g_autofree char *name = g_build_filename(folder, "cafile.pem", NULL);
	g_autofree char *target = g_canonicalize_filename(agent.settings.tls.certificate, NULL);
	int error = 0;

	if (symlink(target, name) != 0) {
		log_error("sip: tls: %s: %s", name, strerror(errno));
		return -EIO;
	}

	int hook = SSL_CTX_get_ex_new_index(0, NULL, note_context, NULL, NULL);

	for (size_t i = 0; error == 0 && i < agent.settings.listen_tls_count; i++)
		error = listen_on(&agent.settings.listen_tls[i], folder);
	CRYPTO_free_ex_index(CRYPTO_EX_INDEX_SSL_CTX, hook);
	unlink(name);
	return error;
}

int tls_listen(void)
{
	g_autoptr(GError) failure = NULL;

	if (agent.settings.listen_tls_count == 0)
		return 0;

	g_autofree char *folder = g_dir_make_tmp("floorplane-XXXXXX", &failure);

	if (folder == NULL) {
		log_error("sip: tls: %s", failure->message);
		return -EIO;
	}

	int error = listen_from(folder);

	rmdir(folder);
	ERR_clear_error();
	if (error == 0 && g_slist_length(contexts) != agent.settings.listen_tls_count) {
		log_error("sip: tls: sofia-sip does not use the OpenSSL that this program does");
		return -ENOTSUP;
	}
	for (const GSList *link = contexts; error == 0 && link != NULL; link = link->next)
		tls_reap_connections(link->data);
	return error != 0 ? error : tls_reload();
}

void tls_stop(void)
{
	g_clear_pointer(&contexts, g_slist_free);
}
