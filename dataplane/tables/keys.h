/* SPDX-License-Identifier: BSD-3-Clause */

/* The writer's handling of SRTP channels, which workers may be using. */
#pragma once

#include "dataplane/tables/leg.h"

struct keyring {
	struct srtp_channel
		*channels[LEG_KEYS]; /* by enum fp_key_use; NULL where there is no key */
};

/* Puts a channel for `key` in *channel, and retires the old. Returns false if it has that key. */
bool key_replace(struct srtp_channel **channel, const struct fp_key *key);

/* Destroys a channel once no worker can reach it. NULL is ignored. */
void key_retire(struct srtp_channel *channel);

/* New channels under the same keys. */
struct keyring keyring_renew(struct keyring keys);

void keyring_retire(struct keyring keys);
