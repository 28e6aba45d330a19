/* SPDX-License-Identifier: BSD-3-Clause */

/* A party's wish to start or join a call: an INVITE, or a REFER on a standing line. */
#pragma once

#include "control/calls/call.h"

/* It lasts only while it is being routed. */
struct attempt {
	struct sip_message *request;
	struct party party;
	char user[FP_URI_SIZE]; /* holds the name of a partner's user */
	const struct body_info *info; /* never NULL */
	const struct body_sdp *offer; /* may be NULL in a REFER */
	struct body_list targets; /* whom it calls, in the party's spelling; at least one */
	struct line *line; /* the standing line of a REFER, or NULL */
	bool trunk; /* the party's server enters the call, for all its users */
	uint8_t commencement; /* enum commencement */
	int8_t precedence; /* enum leg_precedence */
};

/* The groups or users that a request calls, wherever the client has put them. There may be none. */
struct body_list attempt_targets(const struct sip_message *request);

/*
 * Agrees the media and gives the party a leg in `call`, in place of any that it had. The leg is
 * LEG_CALLING until leg_answer(). A call that is not open takes its codec and keys from the
 * attempt and is opened, with this leg as its originator.
 *
 * Returns NULL if it had to refuse the attempt; a call that was not open has then been freed.
 */
struct leg *attempt_enter(struct attempt *attempt, struct call *call);
