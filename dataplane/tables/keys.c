/* SPDX-License-Identifier: BSD-3-Clause */

/* Replacing and retiring SRTP channels. */

#include "dataplane/tables/keys.h"

#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"

static void key_release(void *channel)
{
	srtp_channel_destroy(channel);
}

void key_retire(struct srtp_channel *channel)
{
	reclaim_later(channel, key_release);
}

/* The key has been validated, so only memory can be lacking. */
bool key_replace(struct srtp_channel **channel, const struct fp_key *key)
{
	struct srtp_channel *successor = NULL;

	if (*channel != NULL && srtp_channel_has_key(*channel, key))
		return false;
	srtp_channel_create(&successor, key, *channel);
	key_retire(*channel);
	*channel = heap_require(successor);
	return true;
}

struct keyring keyring_renew(struct keyring keys)
{
	struct keyring renewed = {0};

	for (unsigned int use = 0; use < LEG_KEYS; use++) {
		if (keys.channels[use] == NULL)
			continue;
		srtp_channel_renew(&renewed.channels[use], keys.channels[use]);
		heap_require(renewed.channels[use]);
	}
	return renewed;
}

void keyring_retire(struct keyring keys)
{
	for (unsigned int use = 0; use < LEG_KEYS; use++)
		key_retire(keys.channels[use]);
}
