/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * sofia-sip 1.12 never frees the OpenSSL state of a connection, some 50 KiB each. It hangs its own
 * state, a su_home_t, on that. A child of that home tells us when the connection is over.
 */
#include "control/sip/private.h"

#include <openssl/ssl.h>

struct reaper {
	su_home_t home[1];
	SSL *connection; /* a reference of our own */
};

static int own_slot;
static bool freed;

static void note_freeing(void *connection G_GNUC_UNUSED, void *data G_GNUC_UNUSED,
			 CRYPTO_EX_DATA *all G_GNUC_UNUSED, int slot G_GNUC_UNUSED,
			 long number G_GNUC_UNUSED, void *argument G_GNUC_UNUSED)
{
	freed = true;
}

static void reap(void *home)
{
	SSL *connection = ((struct reaper *)home)->connection;

	freed = false;
	SSL_free(connection);
	if (freed)
		return; /* a later sofia-sip, which has dropped its reference */
	/* In place of the connection, it has dropped that one's references to these two. */
	SSL_CTX_up_ref(SSL_get_SSL_CTX(connection));
	BIO_up_ref(SSL_get_rbio(connection));
	SSL_free(connection);
}

static void follow(const SSL *observed, int event, int value G_GNUC_UNUSED)
{
	SSL *connection = (SSL *)observed;

	if (event != SSL_CB_HANDSHAKE_START || SSL_get_ex_data(connection, own_slot) != NULL)
		return;

	su_home_t *parent = SSL_get_ex_data(connection, own_slot - 1);
	struct reaper *reaper = parent != NULL ? su_home_clone(parent, sizeof(*reaper)) : NULL;

	if (reaper == NULL)
		return;
	reaper->connection = connection;
	SSL_up_ref(connection);
	SSL_set_ex_data(connection, own_slot, reaper);
	su_home_destructor(reaper->home, reap);
}

void tls_reap_connections(struct ssl_ctx_st *context)
{
	/* sofia-sip has just taken the slot before this one. */
	if (own_slot == 0)
		own_slot = SSL_get_ex_new_index(0, NULL, NULL, NULL, note_freeing);
	SSL_CTX_set_info_callback(context, follow);
}
