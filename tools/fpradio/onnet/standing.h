/* SPDX-License-Identifier: BSD-3-Clause */
/* Calls on a pre-established session: REFER, Connect and Disconnect (TS 24.379 clause 8). */
#pragma once

#include "tools/fpradio/onnet/session.h"

/* The vacant call of the radio's pre-established session, or NULL. */
struct call *standing_vacancy(const struct client *client);

/* Asks for the call that `call` has been named for. It begins with the server's Connect. */
void standing_call(struct call *call, const struct intent *intent);

/* Leaves the call and keeps the session. */
void standing_leave(struct call *call);

/* Takes an RTCP_MCPC packet. */
void standing_input(struct call *call, const struct rtcp_packet *packet);
