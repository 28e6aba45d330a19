/* SPDX-License-Identifier: BSD-3-Clause */
/* The options of an on-network radio. */
#pragma once

#include "tools/fpradio/onnet/client.h"

#define SETTINGS_SYNOPSIS                                                                    \
	RADIO_OPTIONS                                                                        \
	" [server=ADDRESS:PORT] [service=URI] [address=ADDRESS|NETWORK]"                     \
	" [transport=udp|tcp|tls] [ca=FILE] [certificate=FILE] [password=TEXT] [token=JWT]"  \
	" [client-id=TEXT] [expires=1h] [cell=CELL] [position=LATITUDE,LONGITUDE]"           \
	" [answer=auto|manual] [priority=1..255] [queueing=on|off] [bearers=on|off]"         \
	" [octet-align=on|off] [ports=one|two] [sdes=SUITE] [media-key=KEY] [floor-key=KEY]" \
	" [bearer-key=KEY]"

/* `stack` points into the line and the client. Returns 0 or line_fail(). */
int settings_read(struct client *client, struct line *line, struct stack_settings *stack);

/* Reads the `position` option, if there is one. Returns 0 or line_fail(). */
int settings_read_position(struct line *line, struct body_point *position);

void settings_free(struct client *client);
