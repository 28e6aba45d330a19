/* SPDX-License-Identifier: BSD-3-Clause */
/* The protection of one leg's media and floor control: what SDP agrees, and the keys for it. */
#pragma once

#include "control/barrier.h"
#include "lib/directory/directory.h"

#include <jansson.h>

/* What a call asks of a leg. */
struct security_terms {
	enum group_protection media;
	bool floor; /* floor control must be protected */
	bool private_hop; /* keys may travel in SDP: see auth_hop_is_private() */
	const struct body_crypto
		*key; /* from the directory: the user's, else the group's, or NULL */
};

/* A leg holds a pointer, which stays NULL while it is in clear. All below accept that. */
struct security;

/* The protection of a call that has no group, as its first offer implies. */
enum group_protection security_implied(const struct body_sdp *offer);

/* FP_CALL_END_TO_END, FP_CALL_MIXED_PROTECTION or 0. */
uint32_t security_call_flags(enum group_protection protection);

/*
 * Prepares our first offer on a leg. Returns NULL, or why this peer cannot be invited. Later offers
 * need only security_describe().
 */
const char *security_offer(struct security **security, const struct security_terms *terms);

/*
 * Takes the peer's lines from an offer or an answer, first or later; `floor` may be NULL. Returns
 * NULL, or the reason for a 488, and then nothing has changed.
 */
const char *security_accept(struct security **security, const struct security_terms *terms,
			    const struct body_media *audio, const struct body_media *floor);

/* Sets `secure` and `crypto` in our lines, which then point into `security`. `floor` may be NULL.
 */
void security_describe(const struct security *security, struct body_media *audio,
		       struct body_media *floor);

/* FP_PARTICIPANT_SECURE_MEDIA and FP_PARTICIPANT_SECURE_FLOOR. The latter rules out floor_ssrc. */
uint32_t security_participant_flags(const struct security *security);

/* Call it after each media_put_participant() that follows security_accept(), in one batch. */
void security_put_keys(const struct security *security, uint64_t participant,
		       struct barrier *barrier);

/* From now on, gives each bearer the directory's key for its TMGI. */
void security_keep_bearers_keyed(void);

/* For the store; the record holds the keys. NULL stands for NULL both ways. */
json_t *security_save(const struct security *security);
struct security *security_load(const json_t *record);

/* Wipes and frees. */
void security_free(struct security *security);
