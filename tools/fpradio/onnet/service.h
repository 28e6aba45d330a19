/* SPDX-License-Identifier: BSD-3-Clause */
/* A radio's standing with the server outside calls: registration, location and regroups. */
#pragma once

#include "tools/fpradio/onnet/client.h"

/* Registers, publishes the answer mode, and stays registered. */
void service_register(struct client *client);
void service_unregister(struct client *client);

/* A report of where the radio is. */
struct body_location service_location(const struct client *client, bool emergency);

/* Takes a MESSAGE. */
void service_message(struct client *client, const struct body *body);

/* Commands. */
int service_sign_on(struct radio *radio, struct line *line);
int service_sign_off(struct radio *radio, struct line *line);
int service_move(struct radio *radio, struct line *line);
int service_regroup(struct radio *radio, struct line *line);
int service_ungroup(struct radio *radio, struct line *line);
